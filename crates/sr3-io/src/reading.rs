//! What a user can say about a file that does not say it itself.

use encoding_rs::Encoding;

use crate::value::{Decimal, Value};

/// How to read a table. Whatever is not set is worked out from the file.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Reading {
    pub(crate) encoding: Option<&'static Encoding>,
    pub(crate) separator: Option<u8>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) skip_rows: Option<usize>,
    pub(crate) header: Option<bool>,
    missing: Vec<String>,
    /// The values of those that are numbers.
    markers: Vec<f64>,
    pub(crate) as_text: Vec<String>,
    pub(crate) purpose: Purpose,
}

/// What the file is expected to hold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Purpose {
    #[default]
    Table,
    /// Cells may be complex, and empty rows above and below are no part of it.
    Matrix,
    /// The same, and a column with nothing in it is still one.
    Gappy,
    /// The first two columns are labels, whatever they look like.
    Triplets,
}

impl Reading {
    /// Everything is worked out from the file.
    pub fn new() -> Self {
        Self::default()
    }

    /// The encoding, by a name such as `cp1251`, `gbk` or `shift_jis`; none if it is unknown.
    pub fn encoding(self, name: &str) -> Option<Self> {
        let label = match &*name.to_ascii_lowercase() {
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "latin-1" => "latin1",
            _ => name,
        };
        Some(Self { encoding: Some(Encoding::for_label_no_replacement(label.as_bytes())?), ..self })
    }

    /// The byte between two fields. A run of spaces counts as one.
    pub fn separator(self, separator: u8) -> Self {
        Self { separator: Some(separator), ..self }
    }

    /// The decimal mark. The other mark may then group thousands.
    pub fn decimal(self, decimal: Decimal) -> Self {
        Self { decimal: Some(decimal), ..self }
    }

    /// The number of lines above the table.
    pub fn skip_rows(self, lines: usize) -> Self {
        Self { skip_rows: Some(lines), ..self }
    }

    /// Whether the table starts with the names of its columns.
    pub fn header(self, header: bool) -> Self {
        Self { header: Some(header), ..self }
    }

    /// One more way in which a missing value is written. A number, such as `-999`, matches by its
    /// value, in every format.
    pub fn na(mut self, text: &str) -> Self {
        self.missing.push(text.trim().into());
        if let Value::Number(marker) = Value::guess(text.trim()) {
            // A file of single precision holds the marker rounded.
            let single = f64::from(marker as f32);
            self.markers.push(marker);
            self.markers.extend(single.is_normal().then_some(single));
        }
        self
    }

    /// Keeps the cells of a column as [text](crate::Table::labels), even if they are numbers.
    pub fn as_text(mut self, column: &str) -> Self {
        self.as_text.push(column.into());
        self
    }

    /// Whether a cell that is written `text` was declared to be a missing value.
    pub(crate) fn declares(&self, text: &str, value: Value) -> bool {
        self.missing.iter().any(|word| word.eq_ignore_ascii_case(text))
            || matches!(value, Value::Number(number) if self.marks_a_gap(number))
    }

    /// Whether this number was.
    pub(crate) fn marks_a_gap(&self, value: f64) -> bool {
        self.markers.iter().any(|marker| *marker == value || (marker.is_nan() && value.is_nan()))
    }

    /// For a format that has no lines, a note on the settings that would drop one.
    pub(crate) fn unused_layout_note(&self) -> Option<String> {
        (self.skip_rows.is_some_and(|lines| lines > 0) || self.header == Some(true)).then(|| {
            "--skip-rows and --header apply only to text and sheets, so every row is read".into()
        })
    }

    pub(crate) fn for_purpose(&self, purpose: Purpose) -> Self {
        Self { purpose, ..self.clone() }
    }
}
