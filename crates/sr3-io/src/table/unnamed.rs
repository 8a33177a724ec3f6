//! Tables from formats that number their columns: matrices and LIBSVM.

use sprs::CsMat;

use super::column::{Flaw, Place};
use super::{Cells, Survey, Table, Values, default_name};
use crate::libsvm::Libsvm;
use crate::sparse::{self, Triplets};
use crate::{Matrix, Reading};

impl Table {
    pub(crate) fn from_libsvm(name: &str, file: Libsvm, reading: &Reading) -> Result<Self, String> {
        let Libsvm { labels, mut entries, first_index, width } = file;
        let indices = sparse::compact(&mut entries.columns, width);
        let is_compact = indices.len() < width;
        entries.columns.iter_mut().for_each(|j| *j += 1);
        labels.iter().enumerate().for_each(|(i, &label)| entries.push(i, 0, label));
        let values = Values::Sparse(entries.into_real((labels.len(), indices.len() + 1)));
        let names = indices.iter().map(|j| default_name(j + first_index));
        let mut table =
            Self::of(name, ["y".into()].into_iter().chain(names).collect(), values, reading)?;
        (table.survey.is_libsvm, table.survey.omits_zeros) = (true, true);
        table.survey.notes.extend(is_compact.then(|| compact_note(indices.len(), width)));
        Ok(table)
    }

    pub(crate) fn from_matrix(
        name: &str,
        matrix: Matrix,
        reading: &Reading,
    ) -> Result<Self, String> {
        let (rows, width) = matrix.shape();
        let (values, indices) = match matrix {
            Matrix::Real(values) => (Values::Dense(values), (0..width).collect()),
            Matrix::SparseReal(values) => {
                let mut entries = Triplets::default();
                values.iter().for_each(|(&value, (i, j))| entries.push(i, j, value));
                let indices = sparse::compact(&mut entries.columns, width);
                (Values::Sparse(entries.into_real((rows, indices.len()))), indices)
            }
            Matrix::Complex(_) | Matrix::SparseComplex(_) => {
                return Err("it is complex, but a table must be real".into());
            }
        };
        let names = indices.iter().copied().map(default_name).collect();
        let mut table = Self::of(name, names, values, reading)?;
        if indices.len() < width {
            table.survey.omits_zeros = true;
            table.survey.note(compact_note(indices.len(), width));
        }
        Ok(table)
    }

    /// Records the cells that are not finite, and makes gaps of those that mark one.
    fn of(
        name: &str,
        names: Vec<String>,
        mut values: Values,
        reading: &Reading,
    ) -> Result<Self, String> {
        let mut survey = Survey::new(name, names)?;
        survey.notes.extend(reading.unused_layout_note());
        let mut inspect = |row: usize, j: usize, value: &mut f64| {
            let (flaw, cause) = match *value {
                value if reading.marks_a_gap(value) => (Flaw::Missing, "is a missing value"),
                value if value.is_finite() => return,
                _ => (Flaw::Infinite, "is not finite"),
            };
            survey.columns[j].record(flaw, Place { row, line: None }, &value.to_string(), cause);
            *value = f64::NAN;
        };
        let rows = match &mut values {
            Values::Dense(values) => {
                values.indexed_iter_mut().for_each(|((i, j), value)| inspect(i, j, value));
                values.nrows()
            }
            Values::Sparse(values) => {
                for (j, mut column) in CsMat::outer_iterator_mut(values).enumerate() {
                    column.iter_mut().for_each(|(i, value)| inspect(i, j, value));
                }
                values.rows()
            }
        };
        survey.rows = rows;
        Ok(Self { survey, cells: Cells::new(values), first_row: 0 })
    }
}

fn compact_note(kept: usize, width: usize) -> String {
    format!("only {kept} of its {width} columns have an entry, and the others are left out")
}
