//! Tables, whole or as batches of rows.

mod column;
mod stream;
mod survey;
mod times;
mod unnamed;

use std::ops::Deref;

use ndarray::{Array2, Axis};
use sprs::CsMat;
use sr3_memory::Size;

use crate::Error;
pub(crate) use column::{Column, Declared, Flaw, Place, is_label_name};
pub use column::{Kind, MOST_LEVELS};
pub(crate) use stream::{Stream, Visit, batches_in_a_wave};
pub use survey::Survey;
pub(crate) use survey::{default_name, position_of};
pub use times::Times;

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

impl Table {
    /// The columns of `survey`, with no rows.
    pub(crate) fn blank(survey: Survey) -> Self {
        let width = survey.names().len();
        let mut cells = Cells::new(Values::Dense(Array2::zeros((0, width))));
        cells.codes = vec![Vec::new(); width];
        Self { survey, cells, first_row: 0 }
    }

    /// Makes room for so many `rows`, if there is room to copy them out as well.
    pub(crate) fn reserve(&mut self, rows: usize) -> Result<(), Error> {
        self.check_room(rows, 2.0, "")?;
        if let Values::Dense(values) = &mut self.cells.values {
            values.reserve_rows(rows).map_err(|_| self.survey.error("it has too many rows"))?;
        }
        Ok(())
    }

    /// Refuses so many `rows` of this table, unless there is room for more `copies` of them.
    fn check_room(&self, rows: usize, copies: f64, which: &str) -> Result<(), Error> {
        let width = self.names().len();
        let size = Size::of_floats(copies * rows as f64 * width as f64);
        size.check().map_err(|shortfall| {
            self.error(format!("holding its {which}{rows} rows of {width} columns {shortfall}"))
        })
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
        // The table will double its storage as it grows, or else be copied out.
        self.check_room(self.rows() + later.rows(), 1.0, "first ")?;
        let rows = self.rows();
        let Cells { values, codes, imaginary, index } = later.cells;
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
        Size::of_matrix(shape.0, shape.1).check().map_err(|shortfall| {
            self.error(format!("{} × {} cells {shortfall}", shape.0, shape.1))
        })?;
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
        if matches!(self.cells.values, Values::Sparse(_)) {
            self.check(columns, |_| true)?;
        }
        self.select_sparse_with_gaps(columns)
    }

    /// The same with NaN for each cell that is not a finite number.
    #[doc(hidden)]
    pub fn select_sparse_with_gaps(&self, columns: &[usize]) -> Result<Option<CsMat<f64>>, Error> {
        let Values::Sparse(values) = &self.cells.values else { return Ok(None) };
        self.check(columns, |_| false)?;
        let chosen = columns.iter().filter_map(|&j| values.outer_view(j));
        Ok(Some(chosen.fold(CsMat::empty(sprs::CSC, values.rows()), CsMat::append_outer_csvec)))
    }

    /// A column as text. One that was not kept as text gives its numbers.
    pub fn labels(&self, column: usize) -> Result<Labels, Error> {
        let values = self.select_with_gaps(&[column])?;
        let mut numbered = Column::default();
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
