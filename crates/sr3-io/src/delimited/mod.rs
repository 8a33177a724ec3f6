//! Text with a row on each line, split by tabs, semicolons, commas, bars or spaces.

mod layout;
mod records;

use std::collections::HashSet;

use ndarray::{Array2, s};
use num_complex::Complex64;

use crate::error::quoted;
use crate::table::{Content, Fault, Values, default_name};
use layout::Layout;
use records::{Records, find_separator};

/// What a field holds.
enum Value {
    /// Possibly infinite or NaN.
    Number(f64),
    Complex(Complex64),
    Missing,
    Text,
}

impl Value {
    fn parse(field: &str) -> Self {
        match field.parse() {
            Ok(number) => Self::Number(number),
            Err(_) if ["", "NA", "N/A", "#N/A", "NULL", "null", "None", "?"].contains(&field) => {
                Self::Missing
            }
            Err(_) => {
                // NumPy puts complex numbers in brackets. A bare "i" or "j" is a name.
                let bare = field
                    .strip_prefix('(')
                    .and_then(|inner| inner.strip_suffix(')'))
                    .unwrap_or(field);
                let has_the_form = bare
                    .strip_suffix(['i', 'j'])
                    .is_some_and(|rest| rest.ends_with(|c: char| c.is_ascii_digit() || c == '.'));
                has_the_form.then(|| bare.parse().ok()).flatten().map_or(Self::Text, Self::Complex)
            }
        }
    }
}

/// Reads a table. The imaginary parts of complex cells go to `imaginary`, with their row and
/// column; without that, such a cell is a fault. `visit` sees each cell, with its column.
pub(crate) fn parse(
    text: &str,
    imaginary: Option<&mut Vec<(usize, usize, f64)>>,
    visit: impl FnMut(usize, &str),
) -> Result<Content, String> {
    let (comment, body, first_line) = split_comments(text);
    let separator = find_separator(body);
    let mut records = Records::new(comment, separator, 0);
    let comment = if records.advance() { records.owned_fields() } else { Vec::new() };

    let mut records = Records::new(body, separator, first_line);
    if !records.advance() {
        return Err("it holds no data".into());
    }
    let (line, first) = (records.line(), records.owned_fields());
    let second = if records.advance() { records.owned_fields() } else { Vec::new() };
    let layout = Layout::detect(&comment, (line, &first), &second);

    let mut records = Records::new(body, separator, first_line);
    if layout.starts_with_header {
        records.advance();
    }
    read_rows(records, &layout, line, imaginary, visit)
}

/// Splits off leading `#` lines: the last of them without its mark, the rest of the text, and
/// the line on which that starts. Later lines are never comments, since a cell may start with `#`.
fn split_comments(text: &str) -> (&str, &str, usize) {
    let (mut comment, mut start, mut first_line) = ("", 0, 1);
    for line in text.split_inclusive('\n') {
        match line.trim().strip_prefix('#') {
            Some(remark) => comment = remark,
            None if line.trim().is_empty() => {}
            None => break,
        }
        start += line.len();
        first_line += 1;
    }
    (comment, &text[start..], first_line)
}

fn read_rows(
    mut records: Records,
    layout: &Layout,
    first_line: usize,
    mut imaginary: Option<&mut Vec<(usize, usize, f64)>>,
    mut visit: impl FnMut(usize, &str),
) -> Result<Content, String> {
    let (width, skipped) = (layout.width(), usize::from(layout.has_index));
    let columns = width - skipped;
    let (mut values, mut faults, mut filled) =
        (Vec::new(), vec![None; columns], vec![false; columns]);
    let (mut rows, mut first_row, mut labels) = (0, None, HashSet::new());
    let mut notes = layout.notes.clone();
    while records.advance() {
        let line = records.line();
        if rows > 0 && records.is_a_closing_total() {
            notes.push(format!("line {line} is a total, so it is left out"));
            break;
        }
        first_row.get_or_insert(line);
        let ragged = || {
            // If the second row already breaks R's pattern, the first was just too long.
            let (line, found, expected) = match first_row {
                Some(first_row) if layout.short_header && rows == 1 => {
                    (first_row, width, width - 1)
                }
                _ => (line, records.fields().count(), width),
            };
            let fields = if found == 1 { "field" } else { "fields" };
            format!(
                "line {line} has {found} {fields}, but the table that starts on line {first_line} has {expected}"
            )
        };
        let mut fields = records.fields();
        if let Some(label) = fields.by_ref().take(skipped).next()
            && layout.short_header
            && !labels.insert(label.to_owned())
        {
            let repeated = format!(
                "line {line} repeats the row label {}; is a name missing in the header?",
                quoted(label)
            );
            return Err(if rows == 1 { ragged() } else { repeated });
        }
        for j in 0..columns {
            let Some(field) = fields.next().or(layout.name(j).map_or(Some(""), |_| None)) else {
                return Err(ragged());
            };
            visit(j, field);
            filled[j] |= !field.is_empty();
            let value = match (Value::parse(field), &mut imaginary) {
                (Value::Complex(value), Some(imaginary)) if value.is_finite() => {
                    imaginary.push((rows, j, value.im));
                    Ok(value.re)
                }
                (value, _) => number(value, field),
            };
            values.push(value.unwrap_or_else(|cause| {
                faults[j].get_or_insert_with(|| Fault {
                    row: rows,
                    place: format!("line {line} (data row {})", rows + 1),
                    cause: if field.is_empty() {
                        "the cell is empty".into()
                    } else {
                        format!("{} {cause}", quoted(field))
                    },
                });
                f64::NAN
            }));
        }
        if fields.any(|field| !field.is_empty()) {
            return Err(ragged());
        }
        rows += 1;
    }
    if rows == 0 {
        return Err(format!("it has a header on line {first_line}, but no rows"));
    }

    // A separator at the end of every line makes a column with neither a name nor a value.
    let is_real = |j: usize| filled[j] || (layout.starts_with_header && layout.name(j).is_some());
    let kept = (0..columns).rposition(is_real).map_or(0, |last| last + 1);
    let mut values =
        Array2::from_shape_vec((rows, columns), values).map_err(|cause| cause.to_string())?;
    if kept < columns {
        values = values.slice(s![.., ..kept]).to_owned();
        faults.truncate(kept);
    }
    let names =
        (0..kept).map(|j| layout.name(j).map_or_else(|| default_name(j), String::from)).collect();
    Ok(Content { names, values: Values::Dense(values), faults, notes, doubt: layout.doubt.clone() })
}

fn number(value: Value, field: &str) -> Result<f64, &'static str> {
    match value {
        Value::Complex(_) => Err("is not a finite real number"),
        Value::Number(number) if number.is_finite() => Ok(number),
        Value::Number(_) => Err("is not finite"),
        Value::Missing => Err("is a missing value"),
        Value::Text if field.replace(',', ".").parse::<f64>().is_ok() => {
            Err("is not a number; write it with a decimal point and no commas")
        }
        Value::Text => Err("is not a number"),
    }
}
