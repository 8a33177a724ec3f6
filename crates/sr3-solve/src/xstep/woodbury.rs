use faer::{Mat, MatRef};
use sr3_ops::linalg;

use super::{Factor, XStep};
use crate::Scalar;

/// x = w + Aᴴ(AAᴴ + κI)⁻¹(b − Aw), which for a wide A forms nothing of size d × d.
pub(super) struct Woodbury<'p, T> {
    a: MatRef<'p, T>,
    b: &'p [T],
    factor: Factor<T>,
    residual: Vec<T>,
}

impl<'p, T: Scalar> Woodbury<'p, T> {
    pub fn new(a: MatRef<'p, T>, b: &'p [T], factor: Factor<T>) -> Self {
        Self { a, b, factor, residual: b.to_vec() }
    }
}

impl<T: Scalar> XStep<T> for Woodbury<'_, T> {
    fn solve(&mut self, w: &[T], x: &mut [T]) {
        linalg::apply_sparse(self.a, w, &mut self.residual);
        for (residual, &b) in self.residual.iter_mut().zip(self.b) {
            *residual = b - *residual;
        }
        linalg::solve_cholesky(Mat::as_ref(&self.factor), linalg::column_mut(&mut self.residual));
        linalg::apply_adjoint(self.a, &self.residual, x);
        T::axpy(T::from(1.0), w, x);
    }
}
