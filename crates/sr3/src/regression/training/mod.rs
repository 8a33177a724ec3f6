//! Rows to fit on, centred and scaled by their own statistics.

mod making;
mod response;

use faer::{Mat, MatRef};
use ndarray::Array2;
use sr3_ops::Operator;
use sr3_ops::linalg::{self, Kernels};
use sr3_solve::Problem;
use sr3_solve::internal::MOST_WHITENED;

use super::centred::Centred;
pub(super) use response::Response;

/// The share of bᵀb below which a sum of squared residuals is rounding error.
pub(super) const RESOLUTION: f64 = 1e-13;

/// The standardised least-squares problem ½‖Aw − b‖² of some rows, each times the root of its weight.
pub(super) struct Training {
    /// How many rows the data is worth: their weight if that is a count, and otherwise their number.
    pub rows: usize,
    /// Their weight.
    pub mass: f64,
    /// The rows less the one that an intercept takes.
    pub freedom: usize,
    /// What is subtracted from each feature and, last, from the target.
    pub centre: Vec<f64>,
    /// What each centred feature is then multiplied by: 0 for a constant one.
    pub scale: Vec<f64>,
    pub atb: Vec<f64>,
    pub btb: f64,
    /// The diagonal of AᵀA.
    pub diagonal: Vec<f64>,
    /// The target as it is, if the loss is not squared.
    pub response: Option<Response>,
    form: Form,
    /// The root of each row's weight, if the rows are kept.
    roots: Vec<f64>,
}

/// Dense matrices are column-major.
enum Form {
    /// AᵀA, for tall data.
    Gram(Array2<f64>),
    /// A and b, for wide data.
    Rows(Array2<f64>, Vec<f64>),
    Sparse(Centred, Vec<f64>),
}

impl Training {
    /// Whether every sum over the data came out finite.
    pub fn is_finite(&self) -> bool {
        self.btb.is_finite() && self.diagonal.iter().all(|value| value.is_finite())
    }

    /// The mean of ‖aⱼ‖² over the columns that are not constant: m, if they are standardised.
    pub fn column_energy(&self) -> f64 {
        let varying = self.diagonal.iter().filter(|&&energy| energy > 0.0).count();
        if varying == 0 { self.mass } else { self.diagonal.iter().sum::<f64>() / varying as f64 }
    }

    /// Whether a finite κ can be factored, rather than left to conjugate gradients.
    pub fn can_whiten(&self) -> bool {
        !matches!(&self.form, Form::Sparse(a, _) if a.nrows().min(a.ncols()) > MOST_WHITENED)
    }

    pub fn problem(&self) -> Result<Problem<'_>, sr3_solve::Error> {
        match &self.form {
            Form::Gram(gram) => {
                Ok(Problem::from_gram(gram.view(), &self.atb, self.btb)?.with_row_count(self.rows))
            }
            Form::Rows(a, b) => Problem::new(a, b),
            Form::Sparse(a, b) => Problem::new(a, b),
        }
    }

    /// A and b, if the rows are kept and are dense.
    pub fn dense_rows(&self) -> Option<(MatRef<'_, f64>, &[f64])> {
        let Form::Rows(a, b) = &self.form else { return None };
        Some((linalg::contiguous(a.view())?, b))
    }

    /// An entry of AᵀA.
    #[inline]
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        match &self.form {
            Form::Gram(gram) => gram[(i, j)],
            Form::Rows(a, _) => f64::dot(column(a, i), column(a, j)),
            Form::Sparse(a, _) => a.entry(i, j),
        }
    }

    /// The `chosen` columns of AᵀA.
    pub fn gram_columns(&self, chosen: &[usize]) -> Mat<f64> {
        let view = |matrix| linalg::contiguous(matrix).expect("the matrix is contiguous");
        let mut columns = Mat::zeros(self.atb.len(), chosen.len());
        match &self.form {
            Form::Gram(gram) => linalg::gather_columns(view(gram.view()), chosen, columns.as_mut()),
            Form::Rows(a, _) => linalg::gram_columns(view(a.view()), chosen, columns.as_mut()),
            Form::Sparse(a, _) => {
                for (k, &j) in chosen.iter().enumerate() {
                    let mut image = vec![0.0; self.roots.len()];
                    a.add_product(&[(j, 1.0)], &mut image);
                    a.apply_adjoint(&image, columns.col_as_slice_mut(k));
                }
            }
        }
        columns
    }

    /// ‖Aw − b‖² for the w with these `terms`.
    pub fn residual_sum(&self, terms: &[(usize, f64)]) -> f64 {
        let add = |matrix, image: &mut [f64]| {
            linalg::accumulate(terms.iter().map(|&(j, w)| (w, column(matrix, j))), image)
        };
        let mut image = match &self.form {
            Form::Gram(_) => self.atb.iter().map(|atb| -2.0 * atb).collect::<Vec<_>>(),
            Form::Rows(_, b) | Form::Sparse(_, b) => b.iter().map(|b| -b).collect(),
        };
        match &self.form {
            Form::Gram(gram) => {
                add(gram, &mut image);
                return terms.iter().fold(self.btb, |sum, &(j, w)| sum + w * image[j]).max(0.0);
            }
            Form::Rows(a, _) => add(a, &mut image),
            Form::Sparse(a, _) => a.add_product(terms, &mut image),
        }
        linalg::norm_squared(&image)
    }
}

fn column(matrix: &Array2<f64>, j: usize) -> &[f64] {
    let len = matrix.nrows();
    &matrix.as_slice_memory_order().expect("the matrix is contiguous")[j * len..][..len]
}
