use faer::Mat;
use sr3_ops::linalg;

use super::{Factor, XStep};
use crate::Scalar;

/// x = H⁻¹(Aᴴb + κw), by the Cholesky factor of H = AᴴA + κI.
pub(super) struct Cholesky<'p, T> {
    pub atb: &'p [T],
    pub kappa: f64,
    pub factor: Factor<T>,
}

impl<T: Scalar> XStep<T> for Cholesky<'_, T> {
    fn solve(&mut self, w: &[T], x: &mut [T]) {
        x.copy_from_slice(self.atb);
        T::axpy(self.kappa.into(), w, x);
        linalg::solve_cholesky(Mat::as_ref(&self.factor), linalg::column_mut(x));
    }
}
