//! Whether a table's first row names its columns.

use super::records::Sample;
use crate::value::Value;

/// The first field of `first` that is text, in a column that goes on with none. The first `labels`
/// columns say nothing about it.
pub(super) fn name_over_number(first: &Sample, rows: &[Sample], labels: usize) -> Option<usize> {
    let shift =
        rows.first().map_or(0, |row| row.fields.len().saturating_sub(first.fields.len()).min(1));
    (labels..first.fields.len()).find(|&j| {
        let mut below = rows.iter().filter_map(|row| row.values.get(j + shift));
        first.values[j] == Value::Text
            && below.find(|&&value| value != Value::Missing) != Some(&Value::Text)
    })
}

/// Whether `first` is a header, although no name in it stands over a number. A matrix's rows may
/// well differ in kind, so there a row of nothing but numbers needs more to be one.
pub(super) fn is_header(first: &Sample, rows: &[Sample], is_matrix: bool) -> bool {
    let none = Sample::default();
    let second = rows.first().unwrap_or(&none);
    match (&*first.fields[0], first.values[0]) {
        _ if !first.has_numbers() => {
            first.values.contains(&Value::Text) && !first.values[1..].contains(&Value::Missing)
                || first.fields[0].is_empty() && first.values.contains(&Value::Text)
                || !second.has_numbers() && first.values.contains(&Value::Text)
        }
        // pandas numbers the columns that have no names, after an empty name for its index.
        ("", _) => {
            is_counting(&first.fields[1..])
                || second.values.first() == Some(&Value::Text)
                || is_axis(first, rows, 1)
        }
        (_, Value::Text) => are_years(first, second) || is_axis(first, rows, 1),
        _ if is_counting(&first.fields) => first.fields.len() > 2 && has_no_counts(rows),
        _ => !is_matrix && is_axis(first, rows, 0),
    }
}

/// Whether the fields are 0, 1, 2, …
pub(super) fn is_counting(fields: &[String]) -> bool {
    fields.iter().enumerate().all(|(j, field)| *field == j.to_string())
}

/// Whether a bare whole number would be out of place in these rows: in every column, or in enough
/// cells that it is no accident.
fn has_no_counts(rows: &[Sample]) -> bool {
    const ENOUGH_CELLS: usize = 10;
    let width = rows.first().map_or(0, |row| row.fields.len());
    let is_bare = |row: &Sample, j: usize| {
        row.fields.get(j).is_some_and(|field| field.parse::<i64>().is_ok())
    };
    let without = (0..width).filter(|&j| !rows.iter().any(|row| is_bare(row, j))).count();
    width > 0 && (without == width || without * rows.len() >= ENOUGH_CELLS)
}

/// Years, or doses, in even steps beside the name of a column of labels.
fn are_years(first: &Sample, second: &Sample) -> bool {
    let evenly_spaced = |row: &Sample| {
        let whole =
            row.fields.get(1..)?.iter().map(|field| field.parse::<i32>().ok().map(i64::from));
        let whole: Vec<i64> = whole.collect::<Option<_>>()?;
        let step = whole.get(1)? - whole[0];
        whole.windows(2).all(|pair| pair[1] - pair[0] == step).then_some(whole)
    };
    evenly_spaced(first).is_some_and(|own| own[1] > own[0] && (own.len() > 3 || own[0] > 1000))
        && evenly_spaced(second).is_none_or(|next| next.len() < 3 && next[0] < 1000)
}

/// Whether `first`, from column `from` on, is an axis such as wavelengths: numbers in order, which
/// are far from everything below them, or which are many while no row below is in order.
fn is_axis(first: &Sample, rows: &[Sample], from: usize) -> bool {
    /// One row of noise in 20,000 has this many numbers in order.
    const MANY: usize = 8;
    let numbers = |row: &Sample| -> Vec<f64> {
        let number = |value: &Value| if let Value::Number(x) = *value { x } else { f64::NAN };
        row.values.iter().skip(from).map(number).collect()
    };
    let is_in_order = |row: &[f64]| {
        row.windows(2).all(|pair| pair[0] < pair[1]) || row.windows(2).all(|pair| pair[0] > pair[1])
    };
    let axis = numbers(first);
    let below = rows.iter().map(numbers).collect::<Vec<_>>();
    if axis.len() < 3 || below.len() < 3 || !is_in_order(&axis) {
        return false;
    }
    let is_apart = |(j, &value): (usize, &f64)| {
        let column = || below.iter().filter_map(|row| row.get(j).copied());
        let low = column().fold(f64::NAN, f64::min);
        let high = column().fold(f64::NAN, f64::max);
        // A row of data lies this far out in every column only among very few rows.
        let margin = (high - low) * (10.0 / below.len() as f64).max(1.0);
        low.is_nan() || value < low - margin || value > high + margin
    };
    let rises_and_falls = |row: &Vec<f64>| {
        row.windows(2).any(|pair| pair[0] < pair[1]) && row.windows(2).any(|pair| pair[0] > pair[1])
    };
    axis.iter().enumerate().all(is_apart)
        || (axis.len() >= MANY && below.iter().all(rises_and_falls))
}
