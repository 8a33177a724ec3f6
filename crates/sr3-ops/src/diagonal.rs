use sprs::CsMat;

use crate::error::check_finite;
use crate::{Basis, Error, Operator, Scalar, Spectrum, linalg};

/// Multiplies each entry by its own factor.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagonal<T = f64>(Vec<T>);

impl<T: Scalar> Diagonal<T> {
    /// The matrix with this diagonal.
    pub fn new(factors: impl Into<Vec<T>>) -> Result<Self, Error> {
        let factors = factors.into();
        check_finite("the diagonal", &factors).map(|()| Self(factors))
    }
}

impl<T: Scalar> Operator<T> for Diagonal<T> {
    fn nrows(&self) -> usize {
        self.0.len()
    }

    fn ncols(&self) -> usize {
        self.0.len()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.0.iter().enumerate().for_each(|(j, &factor)| out[j] = factor * x[j]);
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        self.0.iter().enumerate().for_each(|(j, &factor)| out[j] = factor.conj() * y[j]);
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        Some(Spectrum::Diagonal(
            Basis::Standard,
            self.0.iter().map(|&factor| (factor.conj() * factor).re()).collect(),
        ))
    }

    fn to_sparse(&self) -> Option<CsMat<T>> {
        Some(linalg::sparse_from_rows((self.0.len(), self.0.len()), |i, add| add(i, self.0[i])))
    }
}
