//! What one field holds.

use num_complex::Complex64;

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value {
    /// Possibly infinite or NaN.
    Number(f64),
    Complex(Complex64),
    Missing,
    Text,
}

/// Whether `field` stands for no value, in a column of any kind.
pub(crate) fn is_missing(field: &str) -> bool {
    ["", "NA", "<NA>", "?"].contains(&field)
        || ["N/A", "#N/A", "NULL"].iter().any(|word| field.eq_ignore_ascii_case(word))
}

impl Value {
    /// With no `decimal` mark known, a point is one and a comma is not allowed.
    pub fn parse(field: &str, decimal: Option<Decimal>) -> Self {
        if let Some(number) = number(field, decimal) {
            return Self::Number(number);
        }
        if is_missing(field) || ["None", "na", ".", "-", "–", "—"].contains(&field) {
            return Self::Missing;
        }
        // NumPy puts complex numbers in brackets. A bare "i" or "j" is a name.
        let bare = unbracketed(field).unwrap_or(field);
        let has_the_form = bare.strip_suffix(['i', 'j']).is_some_and(|rest| {
            rest.ends_with(|c: char| c.is_ascii_digit() || c == '.') || rest.ends_with("nan")
        });
        has_the_form.then(|| bare.parse().ok()).flatten().map_or(Self::Text, Self::Complex)
    }

    /// The value under whichever decimal mark makes it a number.
    pub fn guess(field: &str) -> Self {
        match Self::parse(field, Some(Decimal::Point)) {
            Self::Text => Self::parse(field, Some(Decimal::Comma)),
            value => value,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Number(_) | Self::Complex(_))
    }
}

/// The only decimal mark under which `field` is a number, if there is just one.
pub(crate) fn evidence(field: &str) -> Option<Decimal> {
    match [Decimal::Point, Decimal::Comma].map(|decimal| number(field, Some(decimal))) {
        [Some(_), None] if field.contains(['.', ',']) => Some(Decimal::Point),
        [None, Some(_)] => Some(Decimal::Comma),
        _ => None,
    }
}

fn unbracketed(field: &str) -> Option<&str> {
    field.strip_prefix('(')?.strip_suffix(')')
}

/// A number as a program, a spreadsheet or an accountant writes it.
fn number(field: &str, decimal: Option<Decimal>) -> Option<f64> {
    let (point, group) = if decimal == Some(Decimal::Comma) { (',', '.') } else { ('.', ',') };
    if !field.contains(group)
        && let Ok(number) = field.parse()
    {
        return Some(number);
    }
    let is_minus = |c| matches!(c, '-' | '−' | '–');
    let is_dress = |c: char| "$€£¥₹".contains(c) || c.is_whitespace();
    let field = field.trim_matches(is_dress);
    let negated =
        unbracketed(field).or(field.strip_prefix(is_minus)).or(field.strip_suffix(is_minus));
    let field = negated.or(field.strip_prefix('+')).unwrap_or(field);
    let (field, exponent) = field.strip_suffix('%').map_or((field, ""), |share| (share, "e-2"));
    let field = field.trim_matches(is_dress);
    if !field.starts_with(|c: char| c.is_ascii_digit() || c == point) {
        return None;
    }
    let (whole, rest) = field.split_at(field.find([point, 'e', 'E', 'D']).unwrap_or(field.len()));
    let is_gap =
        |c: char| c.is_whitespace() || matches!(c, '\'' | '’') || (c == group && decimal.is_some());
    let mut groups = whole.split(is_gap);
    let lead = groups.next()?;
    let is_grouped = whole.contains(is_gap);
    let is_sound = (1..=3).contains(&lead.len())
        && !lead.starts_with('0')
        && groups.all(|group| group.len() == 3);
    // Fortran's exponent D follows a fraction, which tells 1.0D2 from the name 1D2.
    if (is_grouped && !is_sound) || rest.contains(group) || rest.starts_with('D') {
        return None;
    }
    let plain = |c: char| match c {
        'D' => 'e',
        '−' => '-',
        c if c == point => '.',
        c => c,
    };
    let sign = if negated.is_some() { "-" } else { "" };
    let digits = whole.chars().filter(|&c| !is_gap(c)).chain(rest.chars().map(plain));
    sign.chars().chain(digits).chain(exponent.chars()).collect::<String>().parse().ok()
}
