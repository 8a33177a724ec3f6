//! Text with a row on each line, split by tabs, semicolons, commas, bars, spaces or `::`.

mod blocks;
mod decimals;
mod header;
mod layout;
mod preamble;
mod records;
mod rows;

use std::io::Cursor;
use std::ops::ControlFlow;

use rayon::prelude::*;

use crate::source::Bytes;
use crate::table::{Stream, Survey, Visit, batches_in_a_wave};
use crate::{Error, Reading, Table};
use blocks::{Block, Blocks};
use layout::Layout;
pub(crate) use records::{SHEET_TEXT, SHEET_UNCALCULATED};

/// Reads a text block by block, any number of times.
pub(crate) struct Reader {
    blocks: std::sync::Mutex<Blocks>,
    layout: Layout,
    reading: Reading,
    has_double_colons: bool,
    is_sheet: bool,
    /// The columns, with no rows yet.
    survey: Survey,
    notes: Vec<String>,
}

/// Makes a tab of each `::`, and keeps every offset.
fn replace_double_colons(text: &mut [u8]) {
    for at in memchr::memmem::find_iter(text, b"::").collect::<Vec<_>>() {
        text[at..at + 2].copy_from_slice(b" \t");
    }
}

impl Reader {
    pub fn new(name: &str, bytes: Box<dyn Bytes>, reading: &Reading) -> Result<Self, String> {
        Self::open(name, bytes, reading, false)
    }

    /// Reads a sheet that was written out with tabs, and with its text cells marked.
    pub fn of_sheet(name: &str, text: Vec<u8>, reading: &Reading) -> Result<Self, String> {
        let mut reading = reading.clone().separator(b'\t');
        reading.encoding = None;
        Self::open(name, Box::new(Cursor::new(text)), &reading, true)
    }

    /// Puts `notes` before the reader's own, and adds a `hint` to every error.
    pub fn annotated(mut self, notes: Vec<String>, hint: Option<String>) -> Self {
        self.notes.splice(0..0, notes);
        self.survey.hint = hint;
        self
    }

    fn open(
        name: &str,
        bytes: Box<dyn Bytes>,
        reading: &Reading,
        is_sheet: bool,
    ) -> Result<Self, String> {
        let mut blocks = Blocks::new(bytes, reading.encoding)?;
        let mut head = blocks.head()?;
        let lines = head.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii);
        let mut lines = lines.filter(|line| !matches!(line, [] | [b'#', ..])).take(20);
        let has_double_colons = reading.separator.is_none()
            && lines
                .all(|line| memchr::memmem::find(line, b"::").is_some() && !line.contains(&b'\t'));
        let mut reading = reading.clone();
        if has_double_colons {
            replace_double_colons(&mut head);
            reading.separator = Some(b'\t');
        }
        let mut layout = Layout::detect(&head, &reading, is_sheet)?;
        let mut notes = std::mem::take(&mut layout.notes);
        notes.extend(str::from_utf8(&head).is_err().then(|| rows::NOT_UTF8.into()));
        let mut survey = Survey::new(name, layout.names.clone())?;
        (survey.has_header, survey.doubt) = (layout.has_header, layout.doubt.clone());
        Ok(Self {
            blocks: blocks.into(),
            layout,
            reading,
            has_double_colons,
            is_sheet,
            survey,
            notes,
        })
    }

    fn error(&self, cause: String) -> Error {
        self.survey.error(cause)
    }

    fn with_blocks<R>(
        &self,
        task: impl FnOnce(&mut Blocks) -> Result<R, String>,
    ) -> Result<R, Error> {
        task(&mut self.blocks.lock().unwrap_or_else(|poisoned| poisoned.into_inner()))
            .map_err(|cause| self.error(cause))
    }

    fn next_blocks(&self, count: usize) -> Result<Vec<Block>, Error> {
        self.with_blocks(|blocks| {
            std::iter::from_fn(|| blocks.next(self.layout.separator).transpose())
                .take(count)
                .collect()
        })
    }
}

impl Stream for Reader {
    fn blank(&self) -> Table {
        let mut survey = self.survey.clone();
        self.notes.iter().for_each(|note| survey.note(note.clone()));
        Table::blank(survey)
    }

    fn preview(&self) -> Result<Option<Table>, Error> {
        self.with_blocks(|blocks| blocks.rewind(self.layout.start.0))?;
        let first = self.next_blocks(1)?.pop().filter(|block| !block.is_last);
        first.map(|block| self.parse(block)).transpose().map_err(|cause| self.error(cause))
    }

    /// Parses the blocks side by side, while the next ones are read.
    fn each_wave(&self, visit: &mut Visit) -> Result<(), Error> {
        let count = batches_in_a_wave();
        let mut rows = 0;
        self.with_blocks(|blocks| blocks.rewind(self.layout.start.0))?;
        let mut wave = self.next_blocks(count)?;
        while !wave.is_empty() {
            let is_last = wave.iter().any(|block| block.is_last);
            let work = || {
                let parsed: Vec<_> = wave.into_par_iter().map(|block| self.parse(block)).collect();
                let tables = parsed.into_iter().collect::<Result<Vec<_>, _>>();
                let mut tables = tables.map_err(|cause| self.error(cause))?;
                for table in &mut tables {
                    table.start_at(rows);
                    rows += table.rows();
                }
                Ok(visit(tables))
            };
            let (visited, next) = match is_last {
                true => (work(), Ok(Vec::new())),
                false => rayon::join(work, || self.next_blocks(count)),
            };
            if visited? == ControlFlow::Break(()) {
                return Ok(());
            }
            wave = next?;
        }
        if rows == 0 {
            let line = self.layout.start.1;
            return Err(self.error(format!("it has a header on line {line}, but no rows")));
        }
        Ok(())
    }
}
