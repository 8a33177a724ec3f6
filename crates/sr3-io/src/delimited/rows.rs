//! From a block of records to a table.

use std::borrow::Cow;
use std::collections::HashSet;

use ndarray::Array2;

use super::blocks::Block;
use super::records::Records;
use super::{Reader, SHEET_TEXT, SHEET_UNCALCULATED};
use crate::Table;
use crate::error::quoted;
use crate::reading::Purpose;
use crate::source::{as_text, trimmed};
use crate::table::{Flaw, Place, Values};
use crate::value::{Decimal, Value, is_missing};

pub(super) const NOT_UTF8: &str =
    "it is not UTF-8, so it was read as Windows-1252; --encoding names another";

/// A block's table, as it grows.
struct Batch<'r> {
    reader: &'r Reader,
    table: Table,
    /// By rows.
    values: Vec<f64>,
    /// Whether a column's cells that are plain numbers need nothing but parsing, as most do.
    is_plain: Vec<bool>,
    /// The labels so far, where only their being different shows that they are an index.
    labels: HashSet<String>,
    first_line: Option<usize>,
}

impl Reader {
    pub(super) fn parse(&self, mut block: Block) -> Result<Table, String> {
        let Self { layout, reading, .. } = self;
        if self.has_double_colons {
            super::replace_double_colons(&mut block.bytes);
        }
        let mut records = Records::new(&block.bytes, layout.separator, block.first_line);
        records.keeps_empty = reading.purpose != Purpose::Triplets;
        let mut batch = Batch::new(self);
        // The lines of the empty rows since the last full one.
        let mut empty = Vec::new();
        let has_margins = reading.purpose == Purpose::Matrix;
        while records.advance() {
            empty.extend(records.blank_lines().filter(|_| layout.blank_is_gap));
            let line = records.line();
            if records.is_empty() {
                empty.push(line);
            } else if records.is_comment(layout.width(), layout.starts_with_numbers) {
                batch
                    .table
                    .survey
                    .note("lines among the rows that start with # are left out as comments".into());
            } else if block.is_last
                && reading.purpose != Purpose::Triplets
                && records.is_a_closing_total()
            {
                batch.table.survey.note(format!("line {line} is a total, so it is left out"));
                return Ok(batch.finish());
            } else {
                if has_margins && block.is_first && batch.first_line.is_none() {
                    empty.clear();
                }
                empty.drain(..).for_each(|line| batch.push_empty(line));
                batch.push(&records)?;
            }
        }
        // Blank lines at the very end are no rows, but another block goes on after these.
        empty.extend(records.blank_lines().filter(|_| layout.blank_is_gap && !block.is_last));
        if !(has_margins && block.is_last) {
            empty.into_iter().for_each(|line| batch.push_empty(line));
        }
        Ok(batch.finish())
    }
}

impl<'r> Batch<'r> {
    fn new(reader: &'r Reader) -> Self {
        let layout = &reader.layout;
        let is_plain = |j: usize| {
            !layout.keeps_text[j] && (reader.is_sheet || layout.decimals[j] != Some(Decimal::Comma))
        };
        Self {
            reader,
            table: Table::blank(reader.survey.clone()),
            values: Vec::new(),
            is_plain: (0..layout.names.len()).map(is_plain).collect(),
            labels: HashSet::new(),
            first_line: None,
        }
    }

    fn push(&mut self, records: &Records) -> Result<(), String> {
        let Reader { layout, reading, .. } = self.reader;
        let line = records.line();
        let rows = self.table.survey.rows;
        let first_line = *self.first_line.get_or_insert(line);
        let ragged = || {
            // If the second row already breaks R's pattern, the first was just too long.
            let (line, found, expected) = match layout.short_header && rows == 1 {
                true => (first_line, layout.width(), layout.width() - 1),
                false => (line, records.fields().count(), layout.width()),
            };
            let fields = if found == 1 { "field" } else { "fields" };
            let start = layout.start.1;
            format!(
                "line {line} has {found} {fields}, but the table that starts on line {start} has {expected}"
            )
        };
        let mut fields = records.fields();
        if layout.has_index {
            let label = as_text(fields.next().unwrap_or_default());
            let label = trimmed(&label);
            if layout.short_header && !self.labels.insert(label.into()) {
                let repeated = format!(
                    "line {line} repeats the row label {}; is a name missing in the header?",
                    quoted(label)
                );
                return Err(if rows == 1 { ragged() } else { repeated });
            }
            self.push_label(label);
        }
        for j in 0..self.is_plain.len() {
            let field = fields.next().ok_or_else(ragged)?;
            let plain = self.is_plain[j].then(|| fast_float2::parse::<f64, _>(field).ok());
            let value = match plain.flatten() {
                Some(number) if number.is_finite() && !reading.marks_a_gap(number) => number,
                _ => self.cell(line, j, field),
            };
            self.values.push(value);
        }
        if fields.any(|field| !field.is_empty()) {
            return Err(ragged());
        }
        self.table.survey.rows += 1;
        Ok(())
    }

    fn push_empty(&mut self, line: usize) {
        if self.reader.layout.has_index {
            self.push_label("");
        }
        for j in 0..self.is_plain.len() {
            let value = self.cell(line, j, b"");
            self.values.push(value);
        }
        self.table.survey.rows += 1;
    }

    fn push_label(&mut self, label: &str) {
        let is_kept = self.reader.reading.purpose == Purpose::Gappy;
        self.table.cells.index.extend(is_kept.then(|| label.into()));
    }

    /// Records what there is to know of a cell. Returns its value, which is NaN if it has none.
    fn cell(&mut self, line: usize, j: usize, field: &[u8]) -> f64 {
        let Reader { layout, reading, is_sheet, .. } = self.reader;
        let table = &mut self.table;
        let written = as_text(field);
        let row = table.survey.rows;
        if matches!(written, Cow::Owned(_)) && str::from_utf8(field).is_err() {
            table.survey.note(NOT_UTF8.into());
        }
        let text = trimmed(&written);
        let column = &mut table.survey.columns[j];
        let is_typed = *is_sheet && !written.starts_with(SHEET_TEXT);
        let value =
            Value::parse(text, if is_typed { Some(Decimal::Point) } else { layout.decimals[j] });
        let is_declared = reading.declares(text, value);
        if layout.keeps_text[j] {
            table.cells.codes[j].push(column.code(text, is_declared || is_missing(text)));
        }
        let place = Place { row, line: Some(line) };
        if *is_sheet && written.starts_with(SHEET_UNCALCULATED) {
            let cause = "is a formula whose value was never saved; open the workbook in a spreadsheet program and save it";
            column.record(Flaw::Ambiguous, place, "", cause);
            return f64::NAN;
        }
        let value = if is_declared { Value::Missing } else { value };
        let number = column.take(value, text, place, reading.purpose != Purpose::Table);
        if matches!(value, Value::Complex(_)) && number.is_finite() {
            table.cells.imaginary.push((row, j, number.im));
        }
        number.re
    }

    fn finish(mut self) -> Table {
        let values =
            Array2::from_shape_vec((self.table.survey.rows, self.is_plain.len()), self.values);
        self.table.cells.values =
            Values::Dense(values.expect("each row has a value for each column"));
        self.table
    }
}
