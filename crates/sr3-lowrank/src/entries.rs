//! The observed entries of a matrix, and products with a matrix that is zero elsewhere.

use std::ops::Range;

use faer::Mat;
use rayon::prelude::*;
use sr3_solve::Scalar;
use sr3_solve::ops::ndarray::ArrayView2;

use crate::factors::Side;
use crate::{Error, Factors, block};

/// A scattered multiply-add costs about as much as this many in a dense product.
const SCATTER: usize = 8;

/// The observed entries of a matrix. An entry of zero is an observation like any other.
#[derive(Clone, Debug, PartialEq)]
pub struct Entries<T: Scalar = f64> {
    /// Row by row.
    values: Vec<T>,
    rows: Lines,
    columns: Lines,
    /// Where each entry of `columns` stands in `values`.
    order: Vec<u32>,
    /// The values again, column by column, since picking them out misses the cache.
    by_columns: Vec<T>,
}

/// Where the entries of each row, or of each column, lie along it.
#[derive(Clone, Debug, PartialEq)]
struct Lines {
    starts: Vec<usize>,
    places: Vec<u32>,
}

impl Lines {
    /// Sorts `cells` of (line, place) by line, stably. Also gives the position that each came from.
    fn sort(count: usize, cells: impl Iterator<Item = (u32, u32)> + Clone) -> (Self, Vec<u32>) {
        let mut starts = vec![0; count + 1];
        cells.clone().for_each(|(line, _)| starts[line as usize + 1] += 1);
        (0..count).for_each(|line| starts[line + 1] += starts[line]);
        let mut places = vec![0; starts[count]];
        let mut order = vec![0; starts[count]];
        let mut next = starts.clone();
        for ((line, place), position) in cells.zip(0..) {
            let slot = &mut next[line as usize];
            (places[*slot], order[*slot]) = (place, position);
            *slot += 1;
        }
        (Self { starts, places }, order)
    }

    fn count(&self) -> usize {
        self.starts.len() - 1
    }

    fn span(&self, line: usize) -> Range<usize> {
        self.starts[line]..self.starts[line + 1]
    }

    fn cells(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        (0..self.count())
            .flat_map(|line| self.places[self.span(line)].iter().map(move |&at| (line as u32, at)))
    }
}

impl<T: Scalar> Entries<T> {
    /// The entries (row, column, value), in any order. One that is repeated must agree with itself,
    /// and NaN is no observation.
    pub fn new(
        shape: (usize, usize),
        entries: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self, Error> {
        let too_large =
            || Error::Shape(format!("at most {} rows, columns and entries fit", u32::MAX));
        u32::try_from(shape.0.max(shape.1)).map_err(|_| too_large())?;
        let mut cells = Vec::new();
        for (row, column, value) in entries {
            if row >= shape.0 || column >= shape.1 {
                return Err(Error::Shape(format!(
                    "row {row}, column {column} (counting from 0) lies outside {} × {}",
                    shape.0, shape.1
                )));
            }
            if value.re().is_infinite() || value.im().is_infinite() {
                return Err(Error::NotFinite { row, column });
            }
            cells.extend(value.is_finite().then_some(((row as u32, column as u32), value)));
        }
        u32::try_from(cells.len()).map_err(|_| too_large())?;
        cells.sort_unstable_by_key(|cell| cell.0);
        cells.dedup();
        if let Some(pair) = cells.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let (row, column) = pair[0].0;
            return Err(Error::Conflict { row: row as usize, column: column as usize });
        }
        if cells.is_empty() {
            return Err(Error::NothingObserved);
        }
        let (rows, _) = Lines::sort(shape.0, cells.iter().map(|cell| cell.0));
        let (columns, order) = Lines::sort(shape.1, rows.cells().map(|(i, j)| (j, i)));
        let by_columns = order.iter().map(|&at| cells[at as usize].1).collect();
        Ok(Self {
            values: cells.iter().map(|cell| cell.1).collect(),
            rows,
            columns,
            order,
            by_columns,
        })
    }

    /// The entries of `matrix` that are not NaN.
    pub fn from_matrix(matrix: ArrayView2<T>) -> Result<Self, Error> {
        Self::new(matrix.dim(), matrix.indexed_iter().map(|((i, j), &value)| (i, j, value)))
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows.count(), self.columns.count())
    }

    /// The values, row by row. There is at least one.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// Each entry as (row, column, value), row by row.
    pub fn iter(&self) -> impl Iterator<Item = (usize, usize, T)> + Clone {
        self.rows.cells().zip(&self.values).map(|((i, j), &value)| (i as usize, j as usize, value))
    }

    /// The entry at a place, if it is observed.
    pub fn get(&self, row: usize, column: usize) -> Option<T> {
        let span = (row < self.rows.count()).then(|| self.rows.span(row))?;
        let at = self.rows.places[span.clone()].binary_search(&column.try_into().ok()?).ok()?;
        Some(self.values[span.start + at])
    }

    /// The number of entries in each row.
    pub fn row_counts(&self) -> Vec<usize> {
        self.counts(Side::Rows).collect()
    }

    /// The number of entries in each column.
    pub fn column_counts(&self) -> Vec<usize> {
        self.counts(Side::Columns).collect()
    }

    pub(crate) fn counts(&self, side: Side) -> impl Iterator<Item = usize> {
        self.lines(side).starts.windows(2).map(|ends| ends[1] - ends[0])
    }

    /// The share of the matrix that is observed.
    pub(crate) fn density(&self) -> f64 {
        self.values.len() as f64 / self.rows.count() as f64 / self.columns.count() as f64
    }

    fn lines(&self, side: Side) -> &Lines {
        if side == Side::Rows { &self.rows } else { &self.columns }
    }

    /// The places and the entries of a column of the adjoint, or of the matrix itself.
    pub(crate) fn line(&self, side: Side, line: usize) -> impl Iterator<Item = (usize, T)> + Clone {
        let lines = self.lines(side);
        let is_row = side == Side::Rows;
        let values = &if is_row { &self.values } else { &self.by_columns }[lines.span(line)];
        let entries = lines.places[lines.span(line)].iter().zip(values);
        entries.map(move |(&place, &value)| {
            (place as usize, if is_row { value.conj() } else { value })
        })
    }

    /// B·Sᴴ, which has a column for each row, or B·S, where S has these `values`.
    pub(crate) fn image(&self, values: &[T], block: &Mat<T>, side: Side) -> Mat<T> {
        let mut out = Mat::zeros(block.nrows(), self.lines(side).count());
        let lines = self.lines(side);
        let work = SCATTER * values.len() * block.nrows();
        block::each_column(&mut out, work, |line, out, weights: &mut Vec<T>| {
            let span = lines.span(line);
            weights.clear();
            match side {
                Side::Rows => weights.extend(values[span.clone()].iter().map(|value| value.conj())),
                Side::Columns => {
                    weights.extend(self.order[span.clone()].iter().map(|&at| values[at as usize]))
                }
            }
            T::gather(block, &lines.places[span], weights, out);
        });
        out
    }

    /// The observations less the entries of `w`.
    pub(crate) fn residual(&self, w: &Factors<T>) -> Vec<T> {
        let scaled = block::scale_rows(w.right.clone(), &w.values);
        let starts = &self.rows.starts;
        let mut residual = self.values.clone();
        let len =
            residual.len().div_ceil(block::threads(SCATTER * residual.len() * w.rank()).degree());
        residual.par_chunks_mut(len).enumerate().for_each(|(part, out)| {
            let first = part * len;
            let end = part * len + out.len();
            let rows = starts.partition_point(|&start| start <= first) - 1..;
            for row in rows.take_while(|&row| starts[row] < end) {
                let span = starts[row].max(first)..starts[row + 1].min(end);
                let out = &mut out[span.start - first..span.end - first];
                T::subtract_dots(&scaled, &self.rows.places[span], w.left.col_as_slice(row), out);
            }
        });
        residual
    }
}
