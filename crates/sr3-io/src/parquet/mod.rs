//! Parquet, read a few pages of each column at a time.

mod chunk;
mod field;
mod shared;

use std::ops::ControlFlow;

use ndarray::Array2;
use parquet::basic::Compression;
use parquet::file::reader::{FileReader, SerializedFileReader};
use rayon::prelude::*;

use crate::error::{guarded, quoted};
use crate::source::{self, Bytes};
use crate::table::{Stream, Survey, Values, Visit, batches_in_a_wave};
use crate::{Error, Reading, Table};
use chunk::Chunk;
use field::Field;
use shared::Shared;

/// The cells of a batch: 2 MB of numbers, as a block of text has.
const BATCH_CELLS: usize = 1 << 18;
const DAMAGED: &str = "it is Parquet, but cut short or damaged";

pub(crate) struct Reader {
    file: SerializedFileReader<Shared>,
    fields: Vec<Field>,
    reading: Reading,
    /// The columns, with no rows yet.
    survey: Survey,
    /// The rows of each row group.
    groups: Vec<usize>,
}

impl Reader {
    pub fn new(name: &str, mut bytes: Box<dyn Bytes>, reading: &Reading) -> Result<Self, String> {
        if source::first(&mut *bytes, 4)? == b"PARE" {
            return Err("it is encrypted Parquet; save a copy that is not".into());
        }
        let shared = Shared::new(bytes)?;
        let file =
            guarded(DAMAGED, || SerializedFileReader::new(shared).map_err(|_| DAMAGED.into()))?;
        let mut notes = Vec::from_iter(reading.unused_layout_note());
        let fields = Field::all(file.metadata().file_metadata(), reading, &mut notes);
        let groups = file.metadata().row_groups();
        for column in groups.iter().flat_map(|group| group.columns()) {
            let codec = match column.compression() {
                Compression::BROTLI(_) => "Brotli",
                Compression::LZO => "LZO",
                _ => continue,
            };
            return Err(format!(
                "it is Parquet compressed with {codec}, which sr3 does not read; in Python, pandas.read_parquet(FILE).to_parquet('data.parquet') converts it"
            ));
        }
        let groups =
            groups.iter().map(|group| usize::try_from(group.num_rows()).map_err(|_| DAMAGED));
        let groups: Vec<usize> = groups.collect::<Result<_, _>>()?;
        if fields.is_empty() || groups.iter().all(|&rows| rows == 0) {
            return Err(notes
                .pop()
                .map_or("it holds no data".into(), |note| format!("it holds no data; {note}")));
        }
        let mut survey =
            Survey::new(name, fields.iter().map(|field| field.name.clone()).collect())?;
        survey
            .columns
            .iter_mut()
            .zip(&fields)
            .for_each(|(column, field)| column.declared = field.declared);
        (survey.has_header, survey.notes) = (true, notes);
        Ok(Self { file, fields, reading: reading.clone(), survey, groups })
    }

    fn batch_rows(&self) -> usize {
        BATCH_CELLS.div_ceil(self.fields.len())
    }

    /// Hands over each batch in turn.
    fn each_batch(&self, mut visit: impl FnMut(Table) -> ControlFlow<()>) -> Result<(), Error> {
        let mut done = 0;
        for (group, &rows) in self.groups.iter().enumerate() {
            let mut chunks = guarded(DAMAGED, || self.chunks(group).ok_or(DAMAGED.into()))
                .map_err(|cause| self.survey.error(cause))?;
            for start in (0..rows).step_by(self.batch_rows()) {
                let mut table =
                    self.batch(&mut chunks, self.batch_rows().min(rows - start), done)?;
                table.start_at(done);
                done += table.rows();
                if visit(table).is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn chunks(&self, group: usize) -> Option<Vec<Chunk<'_>>> {
        let group = self.file.get_row_group(group).ok()?;
        let chunk = |field| {
            Some(Chunk::new(field, group.get_column_reader(field.leaf).ok()?, &self.reading))
        };
        self.fields.iter().map(|field: &Field| chunk(field)).collect()
    }

    /// The next `rows`, after so many that are `done`.
    fn batch(&self, chunks: &mut [Chunk], rows: usize, done: usize) -> Result<Table, Error> {
        let mut table = self.blank();
        let columns =
            chunks.par_iter_mut().zip(&mut table.survey.columns).zip(&mut table.cells.codes);
        let read = columns.map(|((chunk, column), codes)| {
            guarded(DAMAGED, || chunk.read(rows, column, codes).ok_or(DAMAGED.into())).ok()
        });
        let values: Vec<Option<Vec<f64>>> = read.collect();
        if let Some(j) = values.iter().position(Option::is_none) {
            let name = quoted(&self.fields[j].name);
            return Err(table.error(format!("{DAMAGED}, in column {name} from row {done} on")));
        }
        let values: Vec<Vec<f64>> = values.into_iter().flatten().collect();
        table.cells.values =
            Values::Dense(Array2::from_shape_fn((rows, values.len()), |(i, j)| values[j][i]));
        table.survey.rows = rows;
        Ok(table)
    }
}

impl Stream for Reader {
    fn blank(&self) -> Table {
        Table::blank(self.survey.clone())
    }

    fn stated_rows(&self) -> Option<usize> {
        Some(self.groups.iter().fold(0, |sum, &rows| sum.saturating_add(rows)))
    }

    fn preview(&self) -> Result<Option<Table>, Error> {
        if self.stated_rows() <= Some(self.batch_rows()) {
            return Ok(None);
        }
        // Row groups may be too small to show what the columns hold.
        let mut head = self.blank();
        let mut appended = Ok(());
        self.each_batch(|table| {
            appended = head.append(table);
            if appended.is_ok() && head.rows() < self.batch_rows() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        appended.map(|()| Some(head))
    }

    fn each_wave(&self, visit: &mut Visit) -> Result<(), Error> {
        let mut wave = Vec::new();
        self.each_batch(|table| {
            wave.push(table);
            if wave.len() < batches_in_a_wave() {
                ControlFlow::Continue(())
            } else {
                visit(std::mem::take(&mut wave))
            }
        })?;
        if !wave.is_empty() {
            let _ = visit(wave);
        }
        Ok(())
    }
}
