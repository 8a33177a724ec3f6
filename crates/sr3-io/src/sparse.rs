//! Building a sparse matrix from what a file claims.

use num_complex::Complex64;
use sprs::{CsMat, TriMat};

use crate::Matrix;

/// Entries as a file lists them. Repeats are summed.
#[derive(Default)]
pub(crate) struct Triplets {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    pub real: Vec<f64>,
    /// Empty for a real matrix.
    pub imaginary: Vec<f64>,
}

/// A sparse matrix takes memory for each row and column, so a few bytes must not be able to ask
/// for billions of them. Hashed features commonly number 2²⁴.
pub(crate) fn check_shape((rows, columns): (usize, usize), entries: usize) -> Result<(), String> {
    let most = entries.saturating_mul(100).saturating_add(1 << 24);
    match rows.max(columns) {
        _ if rows == 0 || columns == 0 => {
            Err(format!("it is empty, with shape {rows} × {columns}"))
        }
        side if side > most => Err(format!(
            "it claims {rows} × {columns} for {entries} entries, and a side may be at most {most}"
        )),
        _ => Ok(()),
    }
}

/// Renumbers `indices` below `len` by their rank, if so many are unused that they would cost more
/// than the entries do. Returns what each new index was.
pub(crate) fn compact(indices: &mut [usize], len: usize) -> Vec<usize> {
    /// This many unused columns cost a fraction of a second, and are kept so that indices stay.
    const HARMLESS: usize = 1 << 18;
    if len <= HARMLESS + indices.len() {
        return (0..len).collect();
    }
    let mut used = indices.to_vec();
    used.sort_unstable();
    used.dedup();
    indices.iter_mut().for_each(|index| *index = used.partition_point(|other| other < index));
    used
}

pub(crate) fn indices(numbers: impl IntoIterator<Item = f64>) -> Result<Vec<usize>, String> {
    let index = |number: f64| (number >= 0.0).then_some(number as usize);
    numbers
        .into_iter()
        .map(index)
        .collect::<Option<_>>()
        .ok_or("it is damaged: an index is negative".into())
}

/// Each entry's column, from where each of `len` columns starts among at most `held` entries. Or
/// the same for rows.
pub(crate) fn outer_indices(
    starts: &[usize],
    len: usize,
    held: usize,
) -> Result<Vec<usize>, String> {
    let count = starts.last().copied().unwrap_or(0);
    if starts.len().checked_sub(1) != Some(len)
        || starts[0] != 0
        || !starts.is_sorted()
        || count > held
    {
        return Err(format!(
            "its sparse indices do not fit the {len} columns and {count} entries that it claims"
        ));
    }
    let runs = starts.windows(2).enumerate();
    Ok(runs.flat_map(|(j, range)| std::iter::repeat_n(j, range[1] - range[0])).collect())
}

impl Triplets {
    pub fn push(&mut self, row: usize, column: usize, real: f64) {
        self.rows.push(row);
        self.columns.push(column);
        self.real.push(real);
    }

    /// The real parts, compressed by columns. Every entry must lie within the `shape`.
    pub fn into_real(self, shape: (usize, usize)) -> CsMat<f64> {
        TriMat::from_triplets(shape, self.rows, self.columns, self.real).to_csc()
    }

    /// The matrix, compressed by columns.
    pub fn into_matrix(self, shape: (usize, usize)) -> Result<Matrix, String> {
        let Self { rows, columns, real, imaginary } = self;
        check_shape(shape, real.len())?;
        if let Some((i, j)) =
            rows.iter().zip(&columns).find(|&(&i, &j)| i >= shape.0 || j >= shape.1)
        {
            return Err(format!(
                "it has an entry at row {i}, column {j} (counting from 0), outside its {} × {}",
                shape.0, shape.1
            ));
        }
        if imaginary.is_empty() {
            return Ok(Matrix::SparseReal(
                Self { rows, columns, real, imaginary }.into_real(shape),
            ));
        }
        let values =
            real.into_iter().zip(imaginary).map(|(re, im)| Complex64::new(re, im)).collect();
        Ok(Matrix::SparseComplex(TriMat::from_triplets(shape, rows, columns, values).to_csc()))
    }
}
