//! Building a sparse matrix from what a file claims.

use num_complex::Complex64;
use sprs::TriMat;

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
/// for billions of them.
pub(crate) fn check_shape((rows, columns): (usize, usize), entries: usize) -> Result<(), String> {
    let most = entries.saturating_mul(100).saturating_add(10_000_000);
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

impl Triplets {
    pub fn push(&mut self, row: usize, column: usize, real: f64) {
        self.rows.push(row);
        self.columns.push(column);
        self.real.push(real);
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
                TriMat::from_triplets(shape, rows, columns, real).to_csc(),
            ));
        }
        let values =
            real.into_iter().zip(imaginary).map(|(re, im)| Complex64::new(re, im)).collect();
        Ok(Matrix::SparseComplex(TriMat::from_triplets(shape, rows, columns, values).to_csc()))
    }
}
