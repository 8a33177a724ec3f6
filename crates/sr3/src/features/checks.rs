//! Faults in features, reported by name.

use std::collections::HashSet;

use ndarray::ArrayView2;

use crate::Error;

pub(crate) fn check_finite_rows(x: ArrayView2<f64>, names: &[String]) -> Result<(), Error> {
    // A sum vectorises, and a search that keeps its place does not.
    if x.sum().is_finite() { Ok(()) } else { check_finite(x.indexed_iter(), names) }
}

/// Each of the `entries` is its row and its column, and its value.
pub(crate) fn check_finite<'v>(
    mut entries: impl Iterator<Item = ((usize, usize), &'v f64)>,
    names: &[String],
) -> Result<(), Error> {
    match entries.find(|(_, value)| !value.is_finite()) {
        None => Ok(()),
        Some(((i, j), value)) => Err(not_finite(i, &names[j], *value)),
    }
}

pub(super) fn not_finite(row: usize, column: &str, value: f64) -> Error {
    Error::Data(format!("row {row} (counting from 0), column '{column}': {value} is not finite"))
}

pub(crate) fn check_unique(names: &[String]) -> Result<(), Error> {
    let mut seen = HashSet::new();
    match names.iter().find(|&name| !seen.insert(name)) {
        None => Ok(()),
        Some(name) => Err(Error::Data(format!("two features are named '{name}'"))),
    }
}
