//! The rows that a fold of least squares holds out.

use std::sync::Arc;

use faer::Mat;
use sprs::CsMatView;
use sr3_ops::linalg;

use super::centred::add_product;
use super::data::{Matrix, Rows};
use super::matrix::{Design, Term};
use super::moments::Moments;

/// Held-out rows, in the same form as their fold's design.
pub enum HeldOut<'a> {
    Moments(HeldOutMoments),
    Rows(HeldOutRows<'a>),
}

pub struct HeldOutMoments {
    pub(super) raw: Arc<Moments>,
    pub(super) whitened: Option<Arc<Moments>>,
}

pub struct HeldOutRows<'a> {
    x: HeldOutMatrix<'a>,
    y: Vec<f64>,
    weights: Vec<f64>,
}

enum HeldOutMatrix<'a> {
    /// Less the centre of the training rows.
    Dense(Mat<f64>),
    /// All rows as they were given, and the indices of its own.
    Sparse(CsMatView<'a, f64>, Vec<usize>),
}

impl HeldOut<'_> {
    pub fn weight_sum(&self) -> f64 {
        match self {
            Self::Moments(moments) => moments.raw.weight_sum,
            Self::Rows(rows) => rows.weights.iter().sum(),
        }
    }
}

impl HeldOutMoments {
    /// The sum of squared residuals of `terms` that were fitted to `training`. They are whitened as
    /// that was, unless they are wanted `raw`.
    pub fn residual_sum(&self, training: &Design, terms: &[Term], raw: bool) -> f64 {
        let centre = |j: usize| *training.centre.get(j).unwrap_or(&training.target_centre);
        let moments = self.whitened.as_ref().filter(|_| !raw).unwrap_or(&self.raw);
        moments.sum_of_squares(centre, &training.residual_terms(terms))
    }
}

impl<'a> HeldOutRows<'a> {
    pub(super) fn new(data: &Rows<'a>, rows: &[usize], training: &Design) -> Self {
        let x = match data.x {
            Matrix::Dense(x) => {
                let mut own = Mat::zeros(rows.len(), x.ncols());
                linalg::gather_columns(x.transpose(), rows, own.as_mut().transpose_mut());
                for (j, centre) in training.centre.iter().enumerate() {
                    own.col_as_slice_mut(j).iter_mut().for_each(|value| *value -= centre);
                }
                HeldOutMatrix::Dense(own)
            }
            Matrix::Sparse(x) => HeldOutMatrix::Sparse(x, rows.to_vec()),
        };
        let y = rows.iter().map(|&i| data.y[i]).collect();
        Self { x, y, weights: rows.iter().map(|&i| data.weight(i)).collect() }
    }

    /// The sum of squared residuals of `terms` that were fitted to `training`.
    pub fn residual_sum(&self, training: &Design, terms: &[Term]) -> f64 {
        let terms = training.unscaled(terms);
        let mut intercept = training.target_centre;
        let mut u = vec![0.0; self.y.len()];
        match &self.x {
            HeldOutMatrix::Dense(x) => {
                linalg::accumulate(terms.iter().map(|&(j, v)| (v, x.col_as_slice(j))), &mut u)
            }
            HeldOutMatrix::Sparse(x, rows) => {
                intercept -= terms.iter().map(|&(j, v)| v * training.centre[j]).sum::<f64>();
                let mut all = vec![0.0; x.rows()];
                add_product(*x, &terms, &mut all);
                u.iter_mut().zip(rows).for_each(|(u, &i)| *u = all[i]);
            }
        }
        let rows = self.y.iter().zip(u).zip(&self.weights);
        rows.map(|((y, u), weight)| weight * (y - intercept - u).powi(2)).sum()
    }
}
