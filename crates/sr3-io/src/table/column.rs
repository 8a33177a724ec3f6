//! What is known of a column without its values, and what kind of column that makes it.

use indexmap::IndexMap;

use num_complex::Complex64;

use crate::error::quoted;
use crate::stamp::month_of;
use crate::value::Value;

/// A text column with more levels than this is taken to be names.
pub const MOST_LEVELS: usize = 1000;

/// Why a cell is not a finite number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    Missing,
    NotANumber,
    Infinite,
    /// It is a number, but which one the file does not settle.
    Ambiguous,
    Text,
}

/// Where a cell is.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub row: usize,
    /// None in a format that has no lines.
    pub line: Option<usize>,
}

/// What a format with types says of a column.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(not(feature = "parquet"), expect(dead_code))]
pub(crate) enum Declared {
    #[default]
    Nothing,
    /// Text, so digits are codes. Fractions are still numbers that were saved as text.
    Text,
    Levels,
}

/// The cells of a column that have one flaw, and the first of them.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub flaw: Flaw,
    pub count: usize,
    pub row: usize,
    line: Option<usize>,
    text: String,
    cause: &'static str,
}

impl Fault {
    pub fn describe(&self, name: &str) -> String {
        let place = match self.line {
            Some(line) => format!("line {line} (data row {})", self.row + 1),
            None => format!("row {} (counting from 0)", self.row),
        };
        let what = match &self.text[..] {
            "" if self.flaw == Flaw::Missing => "the cell is empty".into(),
            "" => format!("the cell {}", self.cause),
            text if self.line.is_some() || self.flaw == Flaw::Text => {
                format!("{} {}", quoted(text), self.cause)
            }
            text => format!("{text} {}", self.cause),
        };
        format!("{place}, column {}: {what}", quoted(name))
    }
}

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Numbers, perhaps with gaps or with a stray word among them.
    Numbers,
    /// Words that repeat.
    Levels,
    /// Names or serial numbers of the rows.
    Identifiers,
    /// Dates or times of day.
    Dates,
    /// Nothing.
    Empty,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Column {
    pub faults: Vec<Fault>,
    /// Each different text, with whether it stands for a missing value, if texts are kept.
    pub texts: Option<Box<IndexMap<String, bool>>>,
    /// Known only if texts are kept.
    pub has_fractions: bool,
    pub declared: Declared,
}

impl Column {
    pub fn record(
        &mut self,
        flaw: Flaw,
        Place { row, line }: Place,
        text: &str,
        cause: &'static str,
    ) {
        match self.faults.iter_mut().find(|fault| fault.flaw == flaw) {
            Some(fault) => fault.count += 1,
            None => self.faults.push(Fault { flaw, count: 1, row, line, text: text.into(), cause }),
        }
    }

    /// Takes in a cell that is written `text`. Returns its value, which is NaN if it has a flaw.
    pub fn take(
        &mut self,
        value: Value,
        text: &str,
        place: Place,
        allows_complex: bool,
    ) -> Complex64 {
        let (flaw, cause) = match value {
            Value::Number(number) if number.is_finite() => {
                self.has_fractions |= number.fract() != 0.0;
                return number.into();
            }
            Value::Complex(number) if allows_complex && number.is_finite() => return number,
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
        self.record(flaw, place, text, cause);
        f64::NAN.into()
    }

    /// The number of `text` among the column's texts.
    pub fn code(&mut self, text: &str, is_missing: bool) -> u32 {
        let texts = self.texts.get_or_insert_default();
        texts.get_index_of(text).unwrap_or_else(|| texts.insert_full(text.into(), is_missing).0)
            as u32
    }

    /// Takes in what is known of later rows, keeping about `most` texts. Returns their new codes.
    pub fn absorb(&mut self, later: &Self, most: usize) -> Vec<u32> {
        self.has_fractions |= later.has_fractions;
        for fault in &later.faults {
            match self.faults.iter_mut().find(|own| own.flaw == fault.flaw) {
                Some(own) => own.count += fault.count,
                None => self.faults.push(fault.clone()),
            }
        }
        let is_full = self.texts.as_ref().is_some_and(|texts| texts.len() > most);
        let texts = later.texts.iter().filter(|_| !is_full).flat_map(|texts| texts.iter());
        texts.map(|(text, &is_missing)| self.code(text, is_missing)).collect()
    }

    /// The texts that are not missing values.
    pub fn levels(&self) -> impl Iterator<Item = &String> {
        self.texts.iter().flat_map(|texts| texts.iter()).filter(|text| !text.1).map(|text| text.0)
    }

    fn count(&self, flaw: Flaw) -> usize {
        self.faults.iter().find(|fault| fault.flaw == flaw).map_or(0, |fault| fault.count)
    }

    pub fn kind(&self, name: &str, rows: usize) -> Kind {
        let present = rows - self.count(Flaw::Missing);
        let words = self.count(Flaw::Text);
        let distinct = self.levels().count();
        let is_unique = distinct >= present.min(MOST_LEVELS + 1);
        if present == 0 {
            return Kind::Empty;
        }
        let is_text = match self.declared {
            Declared::Nothing => false,
            Declared::Text => !self.has_fractions,
            Declared::Levels => true,
        };
        if (2 * words <= present && !is_text) || self.texts.is_none() {
            let is_whole = self.texts.is_some() && !self.has_fractions;
            return match role_of(name) {
                Some(Role::Date) if self.texts.is_some() => Kind::Dates,
                Some(Role::Key) if is_whole => Kind::Identifiers,
                Some(Role::Counter) if is_whole && is_unique => Kind::Identifiers,
                _ => Kind::Numbers,
            };
        }
        if 2 * self.levels().take(20).filter(|text| is_date(text)).count() > distinct.min(20) {
            Kind::Dates
        } else if (is_unique && present > 2) || distinct > (present / 2).clamp(20, MOST_LEVELS) {
            Kind::Identifiers
        } else {
            Kind::Levels
        }
    }
}

enum Role {
    Key,
    Counter,
    Date,
}

/// What a column's name says of it.
fn role_of(name: &str) -> Option<Role> {
    let lower = name.to_lowercase();
    let last = lower.rsplit(['_', ' ', '.', '-']).next().unwrap_or_default();
    let is_camel_case =
        |end: &str| name.strip_suffix(end).is_some_and(|rest| rest.ends_with(char::is_lowercase));
    let counters = ["index", "idx", "row", "rownames", "no", "no.", "nr", "#", "unnamed: 0", "obs"];
    match last {
        "id" | "uuid" => Some(Role::Key),
        "date" | "datetime" | "timestamp" => Some(Role::Date),
        _ if is_camel_case("Id") || is_camel_case("ID") => Some(Role::Key),
        _ => counters.contains(&&*lower).then_some(Role::Counter),
    }
}

/// Whether a column with this name may hold labels that look like numbers.
pub(crate) fn is_label_name(name: &str) -> bool {
    role_of(name).is_some()
}

/// Whether `text` is a date such as 2024-01-31, 1/31/24 or 31 Jan 2024, or a time of day.
fn is_date(text: &str) -> bool {
    let lower = text.to_lowercase();
    let parts: Vec<&str> =
        lower.split(['-', '/', '.', ' ', ',', ':']).filter(|part| !part.is_empty()).collect();
    let is_number = |part: &str| part.starts_with(|c: char| c.is_ascii_digit());
    let is_month = |part: &str| month_of(part).is_some();
    match parts[..] {
        [a, b, c, ..] => {
            is_number(c) && [a, b].iter().all(|part| is_number(part) || is_month(part))
        }
        [a, b] => {
            is_number(a) && is_number(b) && (lower.contains(':') || a.len() == 4 && b.len() == 2)
        }
        _ => false,
    }
}
