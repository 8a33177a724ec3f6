//! Working out from its first records how a table is laid out.

use super::blocks::count_lines;
use super::preamble::{Opening, find_table};
use super::records::{Records, Sample, find_separator};
use super::value::{Value, evidence};
use crate::error::quoted;
use crate::reading::Purpose;
use crate::table::{default_name, is_label_name, position_of};
use crate::{Decimal, Reading};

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
    pub notes: Vec<String>,
    /// Why the header may really be a row with a fault in it.
    pub doubt: Option<String>,
}

impl Layout {
    pub fn detect(head: &[u8], reading: &Reading) -> Result<Self, String> {
        let opening = Opening::of(head, reading.skip_rows.unwrap_or(0));
        let (body, first_line) = (&head[opening.len..], 1 + count_lines(&head[..opening.len]));
        let separator =
            reading.separator.or(opening.separator).unwrap_or_else(|| find_separator(body));
        let samples = Records::new(body, separator, first_line).samples(8, SAMPLE);
        if samples.is_empty() {
            return Err("it holds no data".into());
        }
        let labels = if reading.purpose == Purpose::Triplets { 2 } else { 0 };
        let is_free = reading.skip_rows.is_none() && reading.header != Some(false);
        let (titles, has_units) = if is_free { find_table(&samples, labels) } else { (0, false) };
        let (first, below) = (&samples[titles], titles + 1 + usize::from(has_units));
        let second = samples.get(below).cloned().unwrap_or_default();
        let name_over_number =
            name_over_number(first, &samples[below.min(samples.len())..], labels);
        let has_header = reading.header.unwrap_or_else(|| {
            name_over_number.is_some()
                || if labels > 0 { first.fields[0].is_empty() } else { is_header(first, &second) }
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
        if !has_header && !is_commented && reading.purpose == Purpose::Table {
            notes.push("it has no header, so its columns are named x0, x1, …".into());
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
                    Self::detect(head, &reading.clone().separator(b';'))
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
        let evidence_in =
            |j: usize| cells(j).filter(move |_| j >= labels).filter_map(|cell| evidence(cell.0));
        let decimals = match reading.decimal {
            Some(decimal) => vec![Some(decimal); names.len()],
            None => decimals((0..names.len()).map(evidence_in)),
        };
        let doubt = name_over_number.filter(|_| {
            reading.header.is_none() && first.values.iter().any(|value| value.is_number())
        });
        let doubt = doubt.map(|j| {
            let (line, field) = (first.line, quoted(&first.fields[j]));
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
            notes,
            doubt,
        })
    }
}

/// The first field of `first` that is text, in a column that goes on with none.
fn name_over_number(first: &Sample, rows: &[Sample], labels: usize) -> Option<usize> {
    let shift =
        rows.first().map_or(0, |row| row.fields.len().saturating_sub(first.fields.len()).min(1));
    (labels..first.fields.len()).find(|&j| {
        let mut below = rows.iter().filter_map(|row| row.values.get(j + shift));
        first.values[j] == Value::Text
            && below.find(|&&value| value != Value::Missing) != Some(&Value::Text)
    })
}

/// Whether `first` is a header, although no name in it stands over a number.
fn is_header(first: &Sample, second: &Sample) -> bool {
    let step = |row: &Sample| {
        let whole: Vec<i64> = row
            .fields
            .get(1..)?
            .iter()
            .map(|field| field.parse::<i32>().ok().map(i64::from))
            .collect::<Option<_>>()?;
        let step = whole.get(1)? - whole[0];
        whole.windows(2).all(|pair| pair[1] - pair[0] == step).then_some((
            whole[0],
            step,
            whole.len(),
        ))
    };
    let is_counting =
        |fields: &[String]| fields.iter().enumerate().all(|(j, field)| *field == j.to_string());
    match (&*first.fields[0], first.values[0]) {
        _ if !first.values.iter().any(|value| value.is_number()) => {
            first.values.contains(&Value::Text) && !first.values[1..].contains(&Value::Missing)
                || first.fields[0].is_empty() && first.values.contains(&Value::Text)
                || !second.values.iter().any(|value| value.is_number())
                    && first.values.contains(&Value::Text)
        }
        // pandas numbers the columns that have no names, after an empty name for its index.
        ("", _) => is_counting(&first.fields[1..]) || second.values.first() == Some(&Value::Text),
        // Years, or doses, beside the name of a column of labels.
        (_, Value::Text) => {
            step(first).is_some_and(|(start, step, len)| step > 0 && (len > 3 || start > 1000))
                && step(second).is_none_or(|(start, _, len)| len < 3 && start < 1000)
        }
        _ => {
            first.fields.len() > 2
                && is_counting(&first.fields)
                && second.fields.iter().any(|field| field.contains('.'))
        }
    }
}

/// Each column's decimal mark: the one that most of its own cells show, or else the one that the
/// whole file agrees on. So 1.234 beside 12,5 is over a thousand.
fn decimals(columns: impl Iterator<Item = impl Iterator<Item = Decimal>>) -> Vec<Option<Decimal>> {
    let own = columns.map(|marks| {
        match marks.map(|mark| if mark == Decimal::Point { 1 } else { -1 }).sum::<i64>() {
            0 => None,
            votes => Some(if votes > 0 { Decimal::Point } else { Decimal::Comma }),
        }
    });
    let own: Vec<_> = own.collect();
    let first = own.iter().flatten().next().copied();
    let common = first.filter(|first| own.iter().flatten().all(|mark| mark == first));
    own.into_iter().map(|mark| mark.or(common)).collect()
}
