//! The accuracy of an ℓ1 answer, worked out from its definition and not by any solver.

use faer::Mat;
use ndarray::ArrayView2;
use sr3::ops::linalg::{self, Kernels};

use crate::designs::Design;

/// Judges answers for one design and one κ.
pub struct Judge {
    a: Mat<f64>,
    b: Vec<f64>,
    kappa: f64,
    /// The Cholesky factor of κI plus the smaller Gram matrix.
    factor: Option<Mat<f64>>,
    at_zero: f64,
    pub lambda_max: f64,
}

impl Judge {
    pub fn new(design: &Design, kappa: f64) -> Self {
        let (m, d) = design.a.dim();
        let a = Mat::from_fn(m, d, |i, j| design.a[(i, j)]);
        let factor = kappa.is_finite().then(|| {
            let mut square =
                if m < d { linalg::outer_gram(a.as_ref()) } else { linalg::gram(a.as_ref()) };
            (0..m.min(d)).for_each(|j| square[(j, j)] += kappa);
            assert!(f64::cholesky(square.as_mut()));
            square
        });
        let mut judge =
            Self { a, b: design.b.clone(), kappa, factor, at_zero: 0.0, lambda_max: 0.0 };
        let (value, correlations) = judge.smooth_part(&vec![0.0; d]);
        (judge.at_zero, judge.lambda_max) = (value, largest(&correlations));
        judge
    }

    /// The relative duality gap of each row of `answers` at its λ.
    pub fn gaps(
        &self,
        answers: ArrayView2<f64>,
        lambdas: impl IntoIterator<Item = f64>,
    ) -> Vec<f64> {
        let gap = |(w, lambda): (ndarray::ArrayView1<f64>, f64)| {
            let w = w.to_vec();
            let (smooth, c) = self.smooth_part(&w);
            let scale = (lambda / largest(&c)).min(1.0);
            let primal = smooth + lambda * w.iter().map(|w| w.abs()).sum::<f64>();
            let dual = scale * (2.0 * smooth + f64::dot(&c, &w)) - scale * scale * smooth;
            (primal - dual) / self.at_zero
        };
        answers.rows().into_iter().zip(lambdas).map(gap).collect()
    }

    /// min over x of ½‖Ax − b‖² + (κ/2)‖x − w‖², and minus its gradient.
    fn smooth_part(&self, w: &[f64]) -> (f64, Vec<f64>) {
        let (m, d) = self.a.shape();
        let adjoint = |y: &[f64]| {
            let mut out = vec![0.0; d];
            linalg::apply_adjoint(self.a.as_ref(), y, &mut out);
            out
        };
        let residual = |x: &[f64]| {
            let mut out = vec![0.0; m];
            linalg::apply(self.a.as_ref(), x, &mut out);
            out.iter().zip(&self.b).map(|(fitted, b)| b - fitted).collect::<Vec<_>>()
        };
        let mut x = w.to_vec();
        let mut coupling = 0.0;
        if let Some(factor) = &self.factor {
            let solve = |mut rhs: Vec<f64>| {
                linalg::solve_cholesky(factor.as_ref(), linalg::column_mut(&mut rhs));
                rhs
            };
            let shift =
                if m < d { adjoint(&solve(residual(w))) } else { solve(adjoint(&residual(w))) };
            f64::axpy(1.0, &shift, &mut x);
            coupling = self.kappa * linalg::norm_squared(&shift);
        }
        let residual = residual(&x);
        (0.5 * (linalg::norm_squared(&residual) + coupling), adjoint(&residual))
    }
}

/// The largest magnitude, or NaN if there is one.
pub fn largest(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}
