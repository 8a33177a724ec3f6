//! What a user can say about a file that does not say it itself.

use encoding_rs::Encoding;

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// How to read a table. Whatever is not set is worked out from the file.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Reading {
    pub(crate) encoding: Option<&'static Encoding>,
    pub(crate) separator: Option<u8>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) skip_rows: Option<usize>,
    pub(crate) header: Option<bool>,
    pub(crate) missing: Vec<String>,
    pub(crate) as_text: Vec<String>,
    pub(crate) purpose: Purpose,
}

/// What the file is expected to hold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Purpose {
    #[default]
    Table,
    /// Cells may be complex.
    Matrix,
    /// The same, and a row or a column with nothing in it is still one.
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

    /// One more way in which a missing value is written, such as `-999`.
    pub fn na(mut self, text: &str) -> Self {
        self.missing.push(text.trim().into());
        self
    }

    /// Keeps the cells of a column as [text](crate::Table::labels), even if they are numbers.
    pub fn as_text(mut self, column: &str) -> Self {
        self.as_text.push(column.into());
        self
    }

    pub(crate) fn for_purpose(&self, purpose: Purpose) -> Self {
        Self { purpose, ..self.clone() }
    }
}
