//! What stands above a table's rows: comments, a title, a header and units.

use super::records::{ERRORS, Sample, mode};
use crate::value::Value;

/// The lines before the first record that may belong to the table.
#[derive(Default)]
pub(super) struct Opening<'t> {
    /// The last comment without its mark, where NumPy writes its header.
    pub comment: &'t [u8],
    /// What a line such as `sep=;` declares.
    pub separator: Option<u8>,
    pub len: usize,
}

impl<'t> Opening<'t> {
    /// Passes over `skipped` lines, and then blank ones and those that start with `#`.
    pub fn of(text: &'t [u8], skipped: usize) -> Self {
        let line_end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
        let mut opening = Self::default();
        for (index, line) in text.split_inclusive(|&byte| byte == line_end).enumerate() {
            match (line, line.trim_ascii()) {
                _ if index < skipped => {}
                (
                    [b's', b'e', b'p', b'=', mark, ..] | [b'"', b's', b'e', b'p', b'=', mark, ..],
                    _,
                ) if line.len() < 10 => {
                    opening.separator = Some(*mark);
                }
                // A column that is named "#", and a spreadsheet's error, are no comments.
                (_, [b'#', b',' | b';' | b'\t', ..]) => break,
                (_, line) if ERRORS.iter().any(|error| line.starts_with(error.as_bytes())) => break,
                (_, [b'#', remark @ ..]) => opening.comment = remark,
                (_, []) if !line.contains(&b'\t') => {}
                _ => break,
            }
            opening.len += line.len();
        }
        opening
    }
}

impl Sample {
    fn filled(&self) -> usize {
        self.fields.iter().filter(|field| !field.is_empty()).count()
    }

    /// Whether nothing in it is a spoilt number.
    fn may_be_units(&self) -> bool {
        let is_spoilt = |field: &String| {
            field.chars().filter(|c| c.is_numeric()).count() > 1 || ERRORS.contains(&&**field)
        };
        !self.fields.iter().any(is_spoilt)
    }

    fn distinct(&self) -> usize {
        let filled = self.fields.iter().filter(|field| !field.is_empty());
        filled.collect::<std::collections::HashSet<_>>().len()
    }
}

/// How many of the first `samples` stand above the table, and whether the one below its header is
/// a second line of that header. The first `labels` columns say nothing about it.
pub(super) fn find_table(samples: &[Sample], labels: usize) -> (usize, bool) {
    let samples = &samples[..samples.len().min(100)];
    let body = &samples[samples.len() / 2..];
    let (width, _) = mode(body.iter().map(|row| row.fields.len()));
    let is_numeric = |&j: &usize| {
        let count = |test: fn(Value) -> bool| {
            body.iter().filter(|row| row.values.get(j).is_some_and(|&value| test(value))).count()
        };
        count(Value::is_number) > count(|value| value == Value::Text)
    };
    let numeric: Vec<usize> = (labels..width).filter(is_numeric).collect();
    let count = |row: &Sample, test: fn(Value) -> bool| {
        // R leaves out the name of its index.
        let shift = width.saturating_sub(row.fields.len());
        numeric
            .iter()
            .filter_map(|j| row.values.get(j.checked_sub(shift)?))
            .filter(|&&value| test(value))
            .count()
    };
    let is_data = |row: &Sample| {
        row.fields.len() + 1 >= width && 2 * count(row, Value::is_number) > numeric.len()
    };
    let is_header = |row: &Sample| {
        row.fields.len() + 1 >= width
            && 2 * count(row, |value| value == Value::Text) > numeric.len()
    };
    let above = &samples[..samples.iter().position(is_data).unwrap_or(0)];
    let is_wordy = |row: &Sample| row.values.first() == Some(&Value::Text) || !row.has_numbers();
    let Some(last) =
        above.iter().rposition(is_header).filter(|&last| above[..=last].iter().all(is_wordy))
    else {
        let is_title = |row: &&Sample| {
            row.values[0] == Value::Text
                && row.fields.len() + 1 < width
                && 2 * row.filled() <= width
        };
        // With few rows, the short ones may be the table and the long one a fault.
        return (
            if samples.len() > 4 { above.iter().take_while(is_title).count() } else { 0 },
            false,
        );
    };
    // Of two lines, the names are the more varied: groups stand above them and units below.
    let has_two_lines = last > 0
        && is_header(&above[last - 1])
        && above[last - 1].line + 1 == above[last].line
        && above[last - 1].distinct() >= above[last].distinct()
        && above[last - 1].fields.len() == above[last].fields.len();
    let has_units = has_two_lines && above[last].may_be_units();
    let is_sparse_units = above.get(last + 1).is_some_and(|row| {
        let has_only_dashes = row.fields.iter().all(|field| ["", "-"].contains(&&**field));
        let has_words = count(row, |value| value == Value::Text) > 0 && row.may_be_units();
        count(row, Value::is_number) == 0 && (has_words || has_only_dashes)
    });
    (last - usize::from(has_two_lines), has_units || (is_sparse_units && !has_two_lines))
}
