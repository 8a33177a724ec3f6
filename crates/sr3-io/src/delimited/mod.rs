//! Text with a row on each line, split by tabs, semicolons, commas, bars, spaces or `::`.

mod blocks;
mod layout;
mod preamble;
mod records;
mod rows;
mod value;

use rayon::prelude::*;

use crate::source::Bytes;
use crate::table::Survey;
use crate::{Error, Reading, Table};
use blocks::{Block, Blocks};
use layout::Layout;

/// Reads a text block by block, any number of times.
pub(crate) struct Reader {
    blocks: std::sync::Mutex<Blocks>,
    layout: Layout,
    reading: Reading,
    has_double_colons: bool,
    /// The columns, with no rows yet.
    survey: Survey,
    pub notes: Vec<String>,
}

/// Makes a tab of each `::`, and keeps every offset.
fn replace_double_colons(text: &mut [u8]) {
    for at in memchr::memmem::find_iter(text, b"::").collect::<Vec<_>>() {
        text[at..at + 2].copy_from_slice(b" \t");
    }
}

impl Reader {
    pub fn new(name: &str, bytes: Box<dyn Bytes>, reading: &Reading) -> Result<Self, String> {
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
        let mut layout = Layout::detect(&head, &reading)?;
        let mut notes = std::mem::take(&mut layout.notes);
        notes.extend(str::from_utf8(&head).is_err().then(|| rows::NOT_UTF8.into()));
        let mut survey = Survey::new(name, layout.names.clone())?;
        (survey.has_header, survey.doubt) = (layout.has_header, layout.doubt.clone());
        Ok(Self { blocks: blocks.into(), layout, reading, has_double_colons, survey, notes })
    }

    fn error(&self, cause: String) -> Error {
        self.survey.error(cause)
    }

    /// Whether the text is longer than a block.
    pub fn is_long(&self) -> Result<bool, Error> {
        self.with_blocks(|blocks| {
            blocks.rewind(self.layout.start.0)?;
            Ok(blocks.next(self.layout.separator)?.is_some_and(|block| !block.is_last))
        })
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

    /// The first block as a table.
    pub fn head(&self) -> Result<Table, Error> {
        self.with_blocks(|blocks| blocks.rewind(self.layout.start.0))?;
        let table = self.next_blocks(1)?.pop().map(|block| self.parse(block));
        table.unwrap_or_else(|| Ok(self.empty_table())).map_err(|cause| self.error(cause))
    }

    /// Parses the blocks side by side, and hands over their tables in order, a few at a time.
    pub fn each_wave<E: From<Error> + Send>(
        &self,
        mut visit: impl FnMut(Vec<Table>) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let (count, mut rows) = ((2 * rayon::current_num_threads()).min(12), 0);
        self.with_blocks(|blocks| blocks.rewind(self.layout.start.0))?;
        let mut wave = self.next_blocks(count)?;
        while !wave.is_empty() {
            let is_last = wave.iter().any(|block| block.is_last);
            let work = || {
                let parsed: Vec<_> = wave.into_par_iter().map(|block| self.parse(block)).collect();
                let mut tables = parsed
                    .into_iter()
                    .collect::<Result<Vec<_>, _>>()
                    .map_err(|cause| self.error(cause))?;
                for table in &mut tables {
                    table.start_at(rows);
                    rows += table.rows();
                }
                visit(tables)
            };
            if is_last {
                work()?;
                break;
            }
            let (done, next) = rayon::join(work, || self.next_blocks(count));
            done?;
            wave = next?;
        }
        if rows == 0 {
            let cause = format!("it has a header on line {}, but no rows", self.layout.start.1);
            return Err(self.error(cause).into());
        }
        Ok(())
    }

    /// What is known before any row is read.
    pub fn blank_survey(&self) -> Survey {
        let mut survey = self.survey.clone();
        self.notes.iter().for_each(|note| survey.note(note.clone()));
        survey
    }

    /// Every row, as one table.
    pub fn whole(&self) -> Result<Table, Error> {
        let mut whole = Table { survey: self.blank_survey(), ..self.empty_table() };
        self.each_wave(|tables| tables.into_iter().try_for_each(|table| whole.append(table)))?;
        Ok(whole)
    }
}
