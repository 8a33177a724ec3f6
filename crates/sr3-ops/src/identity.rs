use sprs::CsMat;

use crate::{Operator, Scalar, Spectrum, Structure, linalg};

/// The identity on so many entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity(pub usize);

impl<T: Scalar> Operator<T> for Identity {
    fn nrows(&self) -> usize {
        self.0
    }

    fn ncols(&self) -> usize {
        self.0
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        out.copy_from_slice(x);
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        out.copy_from_slice(y);
    }

    fn structure(&self) -> Structure<'_, T> {
        Structure::Identity
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        Some(Spectrum::Constant(1.0))
    }

    fn to_sparse(&self) -> Option<CsMat<T>> {
        Some(linalg::sparse_from_rows((self.0, self.0), |i, add| add(i, 1.0.into())))
    }
}
