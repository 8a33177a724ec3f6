//! From a block of records to a table.

use std::borrow::Cow;
use std::collections::HashSet;

use ndarray::Array2;

use super::Reader;
use super::blocks::Block;
use super::records::{Records, trimmed};
use super::value::{Value, is_missing};
use crate::error::quoted;
use crate::reading::Purpose;
use crate::source::as_text;
use crate::table::{Cells, Flaw, Values};
use crate::{Decimal, Table};

pub(super) const NOT_UTF8: &str =
    "it is not UTF-8, so it was read as Windows-1252; --encoding names another";

impl Reader {
    pub(super) fn parse(&self, mut block: Block) -> Result<Table, String> {
        let Self { layout, reading, .. } = self;
        if self.has_double_colons {
            super::replace_double_colons(&mut block.bytes);
        }
        let mut records = Records::new(&block.bytes, layout.separator, block.first_line);
        records.keeps_empty = reading.purpose == Purpose::Gappy;
        let (mut table, mut values, mut labels) = (self.empty_table(), Vec::new(), HashSet::new());
        // Most cells are plain numbers, and need nothing but parsing.
        let is_plain = |j: usize| {
            !layout.keeps_text[j]
                && layout.decimals[j] != Some(Decimal::Comma)
                && reading.missing.is_empty()
        };
        let is_plain: Vec<bool> = (0..layout.names.len()).map(is_plain).collect();
        let mut first_row = None;
        while records.advance() {
            let (line, rows) = (records.line(), table.survey.rows);
            if block.is_last && reading.purpose != Purpose::Triplets && records.is_a_closing_total()
            {
                table.survey.note(format!("line {line} is a total, so it is left out"));
                break;
            }
            let first_row = *first_row.get_or_insert(line);
            let ragged = || {
                // If the second row already breaks R's pattern, the first was just too long.
                let width = layout.names.len() + usize::from(layout.has_index);
                let (line, found, expected) = match layout.short_header && rows == 1 {
                    true => (first_row, width, width - 1),
                    false => (line, records.fields().count(), width),
                };
                let (fields, start) = (if found == 1 { "field" } else { "fields" }, layout.start.1);
                format!(
                    "line {line} has {found} {fields}, but the table that starts on line {start} has {expected}"
                )
            };
            let mut fields = records.fields();
            if layout.has_index {
                let label = as_text(fields.next().unwrap_or_default());
                if layout.short_header && !labels.insert(label.to_string()) {
                    let repeated = format!(
                        "line {line} repeats the row label {}; is a name missing in the header?",
                        quoted(&label)
                    );
                    return Err(if rows == 1 { ragged() } else { repeated });
                }
                table.cells.index.extend((reading.purpose == Purpose::Gappy).then(|| label.into()));
            }
            for (j, &is_plain) in is_plain.iter().enumerate() {
                let field = fields.next().ok_or_else(ragged)?;
                let plain = is_plain.then(|| fast_float2::parse::<f64, _>(field).ok()).flatten();
                values.push(match plain {
                    Some(number) if number.is_finite() => number,
                    _ => self.parse_cell(&mut table, (line, j), field),
                });
            }
            if fields.any(|field| !field.is_empty()) {
                return Err(ragged());
            }
            table.survey.rows += 1;
        }
        let values = Array2::from_shape_vec((table.survey.rows, is_plain.len()), values);
        table.cells.values = Values::Dense(values.map_err(|cause| cause.to_string())?);
        Ok(table)
    }

    pub(super) fn empty_table(&self) -> Table {
        let width = self.layout.names.len();
        let mut cells = Cells::new(Values::Dense(Array2::zeros((0, width))));
        cells.codes = vec![Vec::new(); width];
        Table { survey: self.survey.clone(), cells, first_row: 0 }
    }

    /// Records what there is to know of a cell. Returns its value, which is NaN if it has none.
    fn parse_cell(&self, table: &mut Table, (line, j): (usize, usize), field: &[u8]) -> f64 {
        let (text, row) = (as_text(field), table.survey.rows);
        if matches!(text, Cow::Owned(_)) && str::from_utf8(field).is_err() {
            table.survey.note(NOT_UTF8.into());
        }
        let (text, column) = (trimmed(&text), &mut table.survey.columns[j]);
        let is_declared = self.reading.missing.iter().any(|word| word.eq_ignore_ascii_case(text));
        if self.layout.keeps_text[j] {
            table.cells.codes[j].push(column.code(text, is_declared || is_missing(text)));
        }
        let allows_complex =
            matches!(self.reading.purpose, Purpose::Matrix | Purpose::Gappy | Purpose::Triplets);
        let value =
            if is_declared { Value::Missing } else { Value::parse(text, self.layout.decimals[j]) };
        let (flaw, cause) = match value {
            Value::Number(number) if number.is_finite() => {
                column.has_fractions |= number.fract() != 0.0;
                return number;
            }
            Value::Complex(number) if allows_complex && number.is_finite() => {
                table.cells.imaginary.push((row, j, number.im));
                return number.re;
            }
            Value::Number(number) if number.is_nan() => (Flaw::NotANumber, "is not finite"),
            Value::Complex(number) if allows_complex && number.is_nan() => {
                (Flaw::NotANumber, "is not finite")
            }
            Value::Number(_) => (Flaw::Infinite, "is not finite"),
            Value::Complex(_) => (Flaw::Infinite, "is not a finite real number"),
            Value::Missing => (Flaw::Missing, "is a missing value"),
            Value::Text if Value::guess(text).is_number() => (
                Flaw::Ambiguous,
                "has a comma or a point that may mark decimals or thousands; give --decimal comma or --decimal point",
            ),
            Value::Text => (Flaw::Text, "is not a number"),
        };
        column.record(flaw, (row, Some(line)), text, cause);
        f64::NAN
    }
}
