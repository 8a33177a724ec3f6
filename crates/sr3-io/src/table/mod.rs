//! Tables, whole or as batches of rows.

mod batches;
mod column;
mod survey;

use std::io::Cursor;
use std::ops::Deref;
use std::path::Path;

use ndarray::{Array2, Axis};
use sprs::CsMat;

use crate::format;
use crate::libsvm::Libsvm;
use crate::{Error, Matrix, Reading};
pub use batches::Batches;
pub(crate) use column::{Flaw, is_label_name};
pub use column::{Kind, MOST_LEVELS};
pub use survey::Survey;
pub(crate) use survey::{default_name, position_of};

/// The most cells that are made dense from a sparse file.
pub(crate) const MOST_DENSE: usize = 1 << 29;

/// Named columns, of numbers or of text. It is also its own [`Survey`].
///
/// A cell that is not a finite number is an error only once its column is asked for as numbers, so
/// columns of labels or with gaps can simply be left unused.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) survey: Survey,
    pub(crate) cells: Cells,
    pub(crate) first_row: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Cells {
    /// NaN where a cell has no value.
    pub values: Values,
    /// For each column that is kept as text, each cell's place among its texts.
    pub codes: Vec<Vec<u32>>,
    /// The row, the column and the imaginary part of each complex cell.
    pub imaginary: Vec<(usize, usize, f64)>,
    /// The labels of the rows, if they are kept.
    pub index: Vec<String>,
}

impl Cells {
    pub fn new(values: Values) -> Self {
        Self { values, codes: Vec::new(), imaginary: Vec::new(), index: Vec::new() }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Values {
    Dense(Array2<f64>),
    /// Compressed by columns.
    Sparse(CsMat<f64>),
}

impl Deref for Table {
    type Target = Survey;

    fn deref(&self) -> &Survey {
        &self.survey
    }
}

impl Reading {
    /// Reads a table in any format. The columns of a matrix are named `x0`, `x1`, …; those of a
    /// LIBSVM file are `y` and then `x` with the file's own indices.
    pub fn table(&self, path: &Path) -> Result<Table, Error> {
        self.batches(path)?.whole()
    }

    /// Reads a table from the content of a file called `name`.
    pub fn parse_table(&self, name: &str, bytes: &[u8]) -> Result<Table, Error> {
        let opened = format::open(name, Box::new(Cursor::new(bytes.to_vec())), self);
        Batches::new(name, opened, self)?.whole()
    }
}

impl Table {
    /// Reads a table, as [`Reading::table`] does with nothing set.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Reading::new().table(path)
    }

    /// The same from the content of a file called `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        Reading::new().parse_table(name, bytes)
    }

    fn from_libsvm(name: &str, file: Libsvm) -> Result<Self, String> {
        let (rows, indices) = (file.labels.len(), (file.first_index..).take(file.features.cols()));
        let mut survey =
            Survey::new(name, ["y".into()].into_iter().chain(indices.map(default_name)).collect())?;
        (survey.rows, survey.is_libsvm) = (rows, true);
        let labels = CsMat::new_csc((rows, 1), vec![0, rows], (0..rows).collect(), file.labels);
        let values =
            Values::Sparse(sprs::hstack(&[labels.view(), file.features.view()]).into_csc());
        Ok(Self { survey, cells: Cells::new(values), first_row: 0 })
    }

    fn from_matrix(name: &str, matrix: Matrix, reading: &Reading) -> Result<Self, String> {
        let (rows, columns) = matrix.shape();
        let mut survey = Survey::new(name, (0..columns).map(default_name).collect())?;
        survey.rows = rows;
        let nan_is_missing = reading.missing.iter().any(|word| word.eq_ignore_ascii_case("nan"));
        for (row, j, value) in matrix.non_finite_entries() {
            let flaw =
                if value.is_nan() && nan_is_missing { Flaw::Missing } else { Flaw::Infinite };
            survey.columns[j].record(flaw, (row, None), &value.to_string(), "is not finite");
        }
        let values = match matrix {
            Matrix::Real(values) => Values::Dense(values),
            Matrix::SparseReal(values) => Values::Sparse(values.into_csc()),
            Matrix::Complex(_) | Matrix::SparseComplex(_) => {
                return Err("it is complex, but a table must be real".into());
            }
        };
        Ok(Self { survey, cells: Cells::new(values), first_row: 0 })
    }

    /// Says that this batch follows so many `rows`.
    pub(crate) fn start_at(&mut self, rows: usize) {
        self.first_row = rows;
        self.survey
            .columns
            .iter_mut()
            .flat_map(|column| &mut column.faults)
            .for_each(|fault| fault.row += rows);
    }

    pub(crate) fn append(&mut self, later: Self) -> Result<(), Error> {
        let (rows, Cells { values, codes, imaginary, index }) = (self.rows(), later.cells);
        let renumbered = self.survey.absorb(&later.survey, usize::MAX);
        for ((own, later), new) in self.cells.codes.iter_mut().zip(codes).zip(renumbered) {
            own.extend(later.into_iter().map(|code| new[code as usize]));
        }
        self.cells.imaginary.extend(imaginary.into_iter().map(|(i, j, part)| (rows + i, j, part)));
        self.cells.index.extend(index);
        if let (Values::Dense(own), Values::Dense(later)) = (&mut self.cells.values, values) {
            own.append(Axis(0), later.view()).map_err(|cause| self.survey.error(cause))?;
        }
        Ok(())
    }

    /// The number of rows in the file before this batch.
    pub fn first_row(&self) -> usize {
        self.first_row
    }

    /// One column's values.
    pub fn column(&self, column: usize) -> Result<Vec<f64>, Error> {
        Ok(self.select(&[column])?.into_iter().collect())
    }

    /// The matrix of the given columns, in which every cell must be a finite number.
    pub fn select(&self, columns: &[usize]) -> Result<Array2<f64>, Error> {
        self.check(columns, |_| true)?;
        self.select_with_gaps(columns)
    }

    /// The same with NaN for each cell that is anything else.
    pub fn select_with_gaps(&self, columns: &[usize]) -> Result<Array2<f64>, Error> {
        self.check(columns, |_| false)?;
        let shape = (self.rows(), columns.len());
        match &self.cells.values {
            Values::Dense(values) => {
                Ok(Array2::from_shape_fn(shape, |(i, k)| values[(i, columns[k])]))
            }
            Values::Sparse(_) if shape.0.saturating_mul(shape.1) > MOST_DENSE => {
                Err(self
                    .error(format!("{} × {} cells are too many to hold densely", shape.0, shape.1)))
            }
            Values::Sparse(values) => {
                let mut dense = Array2::zeros(shape);
                for (k, column) in columns.iter().filter_map(|&j| values.outer_view(j)).enumerate()
                {
                    column.iter().for_each(|(i, &value)| dense[(i, k)] = value);
                }
                Ok(dense)
            }
        }
    }

    /// The given columns as a sparse matrix, if the file was sparse.
    pub fn select_sparse(&self, columns: &[usize]) -> Result<Option<CsMat<f64>>, Error> {
        let Values::Sparse(values) = &self.cells.values else { return Ok(None) };
        self.check(columns, |_| true)?;
        let chosen = columns.iter().filter_map(|&j| values.outer_view(j));
        Ok(Some(chosen.fold(CsMat::empty(sprs::CSC, values.rows()), CsMat::append_outer_csvec)))
    }

    /// A column as text. One that was not kept as text gives its numbers.
    pub fn labels(&self, column: usize) -> Result<Labels, Error> {
        let values = self.select_with_gaps(&[column])?;
        let mut numbered = column::Column::default();
        let (column, codes) = match &self.survey.columns[column] {
            kept if kept.texts.is_some() => (kept, self.cells.codes[column].clone()),
            _ => {
                self.check_numbers(&[column])?;
                let codes = values
                    .iter()
                    .map(|value| numbered.code(&value.to_string(), value.is_nan()))
                    .collect();
                (&numbered, codes)
            }
        };
        let texts = column.texts.iter().flat_map(|texts| texts.iter());
        let (texts, is_missing) =
            texts.map(|(text, &is_missing)| (text.clone(), is_missing)).unzip();
        Ok(Labels { texts, is_missing, codes })
    }
}

/// A column as text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Labels {
    /// The different texts, in the order in which they first come.
    pub texts: Vec<String>,
    /// Whether each of those stands for a missing value.
    pub is_missing: Vec<bool>,
    /// Each cell's place among them.
    pub codes: Vec<u32>,
}

impl Labels {
    /// The text of a cell, unless it is missing.
    pub fn get(&self, row: usize) -> Option<&str> {
        let code = self.codes[row] as usize;
        (!self.is_missing[code]).then(|| self.texts[code].as_str())
    }
}
