use sprs::CsMat;

use crate::error::check_finite;
use crate::{Error, Operator, Scalar, Spectrum};

/// An operator times a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaled<A, T = f64> {
    factor: T,
    operator: A,
}

impl<T: Scalar, A: Operator<T>> Scaled<A, T> {
    /// `factor` times `operator`.
    pub fn new(factor: T, operator: A) -> Result<Self, Error> {
        check_finite("the factor", &[factor]).map(|()| Self { factor, operator })
    }

    fn gain(&self) -> f64 {
        self.factor.to_complex().norm_sqr()
    }
}

impl<T: Scalar, A: Operator<T>> Operator<T> for Scaled<A, T> {
    fn nrows(&self) -> usize {
        self.operator.nrows()
    }

    fn ncols(&self) -> usize {
        self.operator.ncols()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.operator.apply(x, out);
        out.iter_mut().for_each(|out| *out *= self.factor);
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        self.operator.apply_adjoint(y, out);
        out.iter_mut().for_each(|out| *out *= self.factor.conj());
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        Some(self.operator.gram_spectrum()?.map(|value| value * self.gain()))
    }

    fn to_sparse(&self) -> Option<CsMat<T>> {
        Some(self.operator.to_sparse()?.map(|&entry| entry * self.factor))
    }

    fn gram_diagonal(&self) -> Option<Vec<f64>> {
        Some(self.operator.gram_diagonal()?.into_iter().map(|value| value * self.gain()).collect())
    }
}
