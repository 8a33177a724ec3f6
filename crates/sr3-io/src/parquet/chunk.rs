//! Decoding one column of one row group.

use std::borrow::Cow;

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;

use super::field::{Field, Meaning};
use crate::source::{as_text, trimmed};
use crate::table::{Column, Place};
use crate::value::Value;
use crate::{Reading, calendar};

pub(super) struct Chunk<'f> {
    field: &'f Field,
    reader: ColumnReader,
    reading: &'f Reading,
}

/// A cell as its type describes it.
enum Cell<'v> {
    Null,
    Real(f64),
    /// Kept apart from a real number, since a label may have more digits than that holds.
    Whole(i128),
    Text(Cow<'v, str>),
}

/// Where the cells of a batch go.
struct Sink<'s> {
    field: &'s Field,
    reading: &'s Reading,
    column: &'s mut Column,
    codes: &'s mut Vec<u32>,
}

impl<'f> Chunk<'f> {
    pub fn new(field: &'f Field, reader: ColumnReader, reading: &'f Reading) -> Self {
        Self { field, reader, reading }
    }

    /// The values of the next `rows`, with all else recorded in `column` and `codes`. None if the
    /// file is damaged.
    pub fn read(
        &mut self,
        rows: usize,
        column: &mut Column,
        codes: &mut Vec<u32>,
    ) -> Option<Vec<f64>> {
        use ColumnReader as Of;
        let mut sink = Sink { field: self.field, reading: self.reading, column, codes };
        let meaning = self.field.meaning;
        let is_unsigned = meaning == Meaning::Unsigned;
        match &mut self.reader {
            Of::DoubleColumnReader(reader) => sink.fill(reader, rows, |&x| Cell::Real(x)),
            Of::FloatColumnReader(reader) => sink.fill(reader, rows, |&x| Cell::Real(x.into())),
            Of::BoolColumnReader(reader) => {
                sink.fill(reader, rows, |&x| Cell::Text(if x { "True" } else { "False" }.into()))
            }
            Of::Int32ColumnReader(reader) => sink.fill(reader, rows, |&x| {
                whole(if is_unsigned { x.cast_unsigned().into() } else { x.into() }, meaning)
            }),
            Of::Int64ColumnReader(reader) => sink.fill(reader, rows, |&x| {
                whole(if is_unsigned { x.cast_unsigned().into() } else { x.into() }, meaning)
            }),
            Of::Int96ColumnReader(reader) => {
                sink.fill(reader, rows, |x| whole(x.to_nanos().into(), meaning))
            }
            Of::ByteArrayColumnReader(reader) => {
                sink.fill(reader, rows, |x| bytes(x.data(), meaning))
            }
            Of::FixedLenByteArrayColumnReader(reader) => {
                sink.fill(reader, rows, |x| bytes(x.data(), meaning))
            }
        }
    }
}

fn whole(number: i128, meaning: Meaning) -> Cell<'static> {
    match meaning {
        Meaning::Decimal(digits @ 1..) => Cell::Real(number as f64 / 10f64.powi(digits)),
        Meaning::Moment(step) => Cell::Text(calendar::since_1970(number * step).into()),
        Meaning::Clock(step) => Cell::Text(calendar::clock(number * step).into()),
        _ => Cell::Whole(number),
    }
}

fn bytes(bytes: &[u8], meaning: Meaning) -> Cell<'_> {
    match (meaning, bytes) {
        (Meaning::Float16, &[low, high]) => {
            Cell::Real(half::f16::from_le_bytes([low, high]).into())
        }
        // Two's complement, with the highest byte first, and of any length.
        (Meaning::Decimal(digits), [first, rest @ ..]) => {
            let sign = i128::from(first.cast_signed());
            let exact = rest
                .iter()
                .try_fold(sign, |sum, &byte| sum.checked_mul(256)?.checked_add(byte.into()));
            let rounded =
                || rest.iter().fold(sign as f64, |sum, &byte| 256.0 * sum + f64::from(byte));
            exact.map_or_else(
                || Cell::Real(rounded() / 10f64.powi(digits)),
                |number| whole(number, meaning),
            )
        }
        (Meaning::Text, _) => Cell::Text(as_text(bytes)),
        _ => Cell::Text(
            bytes
                .iter()
                .fold(String::from("0x"), |text, byte| text + &format!("{byte:02x}"))
                .into(),
        ),
    }
}

impl Sink<'_> {
    fn fill<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        rows: usize,
        as_cell: impl for<'v> Fn(&'v T::T) -> Cell<'v>,
    ) -> Option<Vec<f64>> {
        let mut levels = Vec::new();
        let mut stored = Vec::new();
        let (read, ..) = reader.read_records(rows, Some(&mut levels), None, &mut stored).ok()?;
        let mut stored = stored.iter();
        let mut values = Vec::with_capacity(rows);
        for row in 0..read {
            let is_null = levels.get(row).is_some_and(|&level| level < self.field.present);
            values.push(self.take(row, if is_null { Cell::Null } else { as_cell(stored.next()?) }));
        }
        (read == rows).then_some(values)
    }

    /// Most cells are plain numbers, and need no record.
    #[inline]
    fn take(&mut self, row: usize, cell: Cell) -> f64 {
        let number = match cell {
            Cell::Real(number) => number,
            Cell::Whole(number) => number as f64,
            Cell::Null | Cell::Text(_) => f64::NAN,
        };
        let is_plain =
            !self.field.keeps_text && number.is_finite() && !self.reading.marks_a_gap(number);
        if is_plain { number } else { self.record(row, cell) }
    }

    fn record(&mut self, row: usize, cell: Cell) -> f64 {
        let (text, value) = match cell {
            Cell::Null => (Cow::from(""), Value::Missing),
            Cell::Real(number) => (number.to_string().into(), Value::Number(number)),
            Cell::Whole(number) => (number.to_string().into(), Value::Number(number as f64)),
            Cell::Text(text) => {
                let value = match Value::parse(trimmed(&text), self.reading.decimal) {
                    // The format has nulls, so NA is a word: Namibia, or North America.
                    Value::Missing if !trimmed(&text).is_empty() => Value::Text,
                    value => value,
                };
                (text, value)
            }
        };
        let text = trimmed(&text);
        let value = if self.reading.declares(text, value) { Value::Missing } else { value };
        if self.field.keeps_text {
            self.codes.push(self.column.code(text, value == Value::Missing));
        }
        self.column.take(value, text, Place { row, line: None }, false).re
    }
}
