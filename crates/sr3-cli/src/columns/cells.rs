//! Handing a file's columns to the library, which encodes them.

use sr3::features::{self, Column};
use sr3::ndarray::Array1;
use sr3_io::{Labels, Table};

use crate::failure::Failure;

/// Calls `work` with these `columns`, each given with its index in `table`. One that has none is zero,
/// as a column is that a LIBSVM file leaves out.
pub fn with_columns<R>(
    table: &Table,
    columns: &[(Column, Option<usize>)],
    work: impl FnOnce(&features::Table) -> Result<R, sr3::Error>,
) -> Result<R, Failure> {
    let numeric = columns.iter().filter(|(column, _)| column.levels.is_none());
    let numeric: Vec<usize> = numeric.filter_map(|&(_, index)| index).collect();
    table.check_numbers(&numeric)?;
    let numbers = table.select_with_gaps(&numeric)?;
    let mut numbers = numbers.columns().into_iter();
    let mut named = features::Table::new(table.rows());
    for &(Column { name, levels, .. }, index) in columns {
        let longer = match (index, levels) {
            (None, _) => named.with_numbers(name, Array1::zeros(table.rows())),
            (Some(_), None) => named.with_numbers(name, numbers.next().expect("it was selected")),
            (Some(index), Some(_)) => {
                let Labels { texts, is_missing, codes, .. } = table.labels(index)?;
                let codes =
                    codes.into_iter().map(|code| (!is_missing[code as usize]).then_some(code));
                named.with_codes(name, texts, codes.collect())
            }
        };
        named = longer.map_err(|error| table.error(error))?;
    }
    Ok(work(&named).map_err(|error| table.error(error))?)
}
