//! Working out from its first records how a table is laid out.

use super::blocks::count_lines;
use super::decimals::decimals;
use super::header::{is_counting, is_header, name_over_number};
use super::preamble::{Opening, find_table};
use super::records::{Records, Sample, find_separator, is_comment, mode};
use crate::Reading;
use crate::error::quoted;
use crate::reading::Purpose;
use crate::table::{default_name, is_label_name, position_of};
use crate::value::{Decimal, Value};

/// The cells that are looked at to tell the columns' kinds and their decimal marks.
const SAMPLE: usize = 30_000;

pub(super) struct Layout {
    pub separator: u8,
    /// The offset of the first row, and the line on which the table starts.
    pub start: (usize, usize),
    /// The names of the columns, which do not count the index.
    pub names: Vec<String>,
    pub has_header: bool,
    /// Whether the first field of each row is a label.
    pub has_index: bool,
    /// Whether that is inferred from a header that is one name short, as R writes it.
    pub short_header: bool,
    /// Each column's decimal mark, if it is known.
    pub decimals: Vec<Option<Decimal>>,
    /// Whether each column's cells are kept as text too.
    pub keeps_text: Vec<bool>,
    /// Whether the first field of a row is a number, so that one which starts with `#` is no row.
    pub starts_with_numbers: bool,
    /// Whether a blank line is a missing value, as it is in a table of one column.
    pub blank_is_gap: bool,
    pub notes: Vec<String>,
    /// Why the header may really be a row with a fault in it.
    pub doubt: Option<String>,
}

impl Layout {
    /// The number of fields in a row.
    pub fn width(&self) -> usize {
        self.names.len() + usize::from(self.has_index)
    }

    pub fn detect(head: &[u8], reading: &Reading, is_sheet: bool) -> Result<Self, String> {
        let opening = Opening::of(head, reading.skip_rows.unwrap_or(0));
        let body = &head[opening.len..];
        let first_line = 1 + count_lines(&head[..opening.len]);
        let separator =
            reading.separator.or(opening.separator).unwrap_or_else(|| find_separator(body));
        let mut samples = Records::new(body, separator, first_line).samples(8, SAMPLE);
        let starts_with_numbers = drop_comments(&mut samples);
        if samples.is_empty() {
            return Err("it holds no data".into());
        }
        let labels = if reading.purpose == Purpose::Triplets { 2 } else { 0 };
        let is_free = reading.skip_rows.is_none() && reading.header != Some(false);
        let (titles, has_units) = if is_free { find_table(&samples, labels) } else { (0, false) };
        let first = &samples[titles];
        let below = titles + 1 + usize::from(has_units);
        let second = samples.get(below).cloned().unwrap_or_default();
        let later = &samples[below.min(samples.len())..];
        let is_matrix = reading.purpose == Purpose::Matrix;
        let name_over_number = name_over_number(first, later, labels);
        let has_header = reading.header.unwrap_or_else(|| {
            name_over_number.is_some()
                || if labels > 0 {
                    first.fields[0].is_empty()
                } else {
                    is_header(first, later, is_matrix)
                }
        });

        let mut notes = Vec::new();
        if titles > 0 {
            notes.push(format!(
                "the table starts on line {}, and what stands above is left out",
                first.line
            ));
        }
        if has_units {
            notes.push(format!("line {} is left out as a row of units", samples[below - 1].line));
        }
        let comment =
            Records::new(opening.comment, separator, 0).samples(1, 0).pop().unwrap_or_default();
        let is_commented = comment.fields.len() == first.fields.len()
            && comment.values.iter().all(|&value| value == Value::Text);
        let mut names = match (has_header, is_commented) {
            (true, _) => first.fields.clone(),
            (false, true) => comment.fields,
            (false, false) => vec![String::new(); first.fields.len()],
        };
        if reading.header.is_none() && labels == 0 && !is_commented {
            notes.extend(header_note(
                first,
                has_header,
                name_over_number.is_some(),
                reading.purpose,
            ));
        }
        let short_header = has_header
            && second.fields.len() == names.len() + 1
            && !second.fields[names.len()].is_empty()
            && !second.fields[0].contains('.');
        if short_header
            && separator == b','
            && second.fields.iter().all(|field| field.parse::<i64>().is_ok())
            && names.len() == 1
        {
            return match reading.decimal {
                Some(Decimal::Comma) if reading.separator.is_none() => {
                    Self::detect(head, &reading.clone().separator(b';'), is_sheet)
                }
                _ => Err(format!(
                    "line {} has 2 fields, but the header has 1; if that is a decimal comma, give --decimal comma",
                    second.line
                )),
            };
        }
        if short_header {
            names.insert(0, String::new());
        }
        let has_index = has_header && names.len() > 1 && names[0].is_empty();
        if has_index {
            names.remove(0);
            if reading.purpose != Purpose::Gappy {
                notes.push("its first column has no name, so it is left out as an index".into());
            }
        }

        let above = if has_header { below } else { titles };
        let rows = &samples[above.min(samples.len())..];
        let skipped = usize::from(has_index);
        let cells = |j: usize| {
            rows.iter().filter_map(move |row| {
                Some((row.fields.get(j + skipped)?, row.values[j + skipped]))
            })
        };
        // A separator at the end of every line makes a column with neither a name nor a value.
        let is_void =
            |j: usize, name: &String| name.is_empty() && cells(j).all(|cell| cell.0.is_empty());
        if has_header || reading.purpose != Purpose::Gappy {
            let last = names.iter().enumerate().rposition(|(j, name)| !is_void(j, name));
            names.truncate(last.map_or(1, |last| last + 1));
        }
        for (j, name) in names.iter_mut().enumerate().filter(|(_, name)| name.is_empty()) {
            *name = default_name(j);
        }
        let mut keeps_text: Vec<bool> = (0..names.len())
            .map(|j| {
                j < labels
                    || is_label_name(&names[j])
                    || cells(j).any(|cell| cell.1 == Value::Text)
                    || !cells(j).any(|cell| cell.1.is_number())
            })
            .collect();
        reading
            .as_text
            .iter()
            .filter_map(|key| position_of(&names, key))
            .for_each(|j| keeps_text[j] = true);
        let written = |j: usize| {
            let rows = rows.iter().filter(move |row| {
                j >= labels && (!is_sheet || row.is_marked.get(j + skipped) == Some(&true))
            });
            rows.filter_map(|row| Some(row.fields.get(j + skipped)?.as_str())).collect()
        };
        let decimals = match reading.decimal {
            Some(decimal) => vec![Some(decimal); names.len()],
            None => decimals(
                &Vec::from_iter((0..names.len()).map(written)),
                &names,
                separator,
                &mut notes,
            ),
        };
        let is_double_spaced = rows.windows(2).all(|pair| pair[1].line > pair[0].line + 1);
        let blank_is_gap = names.len() + skipped == 1
            && !is_double_spaced
            && matches!(reading.purpose, Purpose::Table | Purpose::Gappy);
        let doubt = name_over_number.filter(|_| reading.header.is_none() && first.has_numbers());
        let doubt = doubt.map(|j| {
            let line = first.line;
            let field = quoted(&first.fields[j]);
            format!(
                "line {line}, field {}: {field} is not a number, yet the line is no header",
                j + 1
            )
        });
        let start =
            (opening.len + above.checked_sub(1).map_or(0, |last| samples[last].end), first.line);
        let has_header = has_header || is_commented;
        Ok(Self {
            separator,
            start,
            names,
            has_header,
            has_index,
            short_header,
            decimals,
            keeps_text,
            starts_with_numbers,
            blank_is_gap,
            notes,
            doubt,
        })
    }
}

/// Removes the comments among `samples`, and returns whether the others start with numbers.
fn drop_comments(samples: &mut Vec<Sample>) -> bool {
    let plain = || samples.iter().filter(|row| !row.has_hash);
    let (width, _) = mode(plain().map(|row| row.fields.len()));
    let numbers = plain().filter(|row| row.values[0].is_number()).count();
    let starts_with_numbers = 2 * numbers >= plain().count().max(1);
    let first = samples.first().map(|row| row.line);
    samples.retain(|row| {
        let fits = width == 0 || row.fields.len() == width;
        Some(row.line) == first
            || !row.has_hash
            || !is_comment(row.fields[0].as_bytes(), fits, starts_with_numbers)
    });
    starts_with_numbers
}

/// Says what was made of the `first` row, wherever that was a guess.
fn header_note(
    first: &Sample,
    has_header: bool,
    has_names: bool,
    purpose: Purpose,
) -> Option<String> {
    let line = first.line;
    match has_header {
        true if has_names || !first.has_numbers() || first.fields[0].is_empty() => None,
        true => Some(format!(
            "the numbers on line {line} are taken to be a header; --header no makes them data"
        )),
        false if is_counting(&first.fields) => Some(format!(
            "it has no header, so line {line} is data; if that line numbers the columns, give --header yes"
        )),
        false => (purpose == Purpose::Table)
            .then(|| "it has no header, so its columns are named x0, x1, …".into()),
    }
}
