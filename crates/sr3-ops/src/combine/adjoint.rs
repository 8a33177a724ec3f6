use sprs::CsMat;

use crate::{Operator, Scalar, Spectrum, linalg};

/// Aᴴ. The adjoint of an analysis operator is the synthesis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Adjoint<A>(pub A);

impl<T: Scalar, A: Operator<T>> Operator<T> for Adjoint<A> {
    fn nrows(&self) -> usize {
        self.0.ncols()
    }

    fn ncols(&self) -> usize {
        self.0.nrows()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.0.apply_adjoint(x, out);
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        self.0.apply(y, out);
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        // A square matrix with orthogonal columns has orthogonal rows.
        let is_square = self.nrows() == self.ncols();
        is_square
            .then(|| self.0.gram_spectrum())?
            .filter(|spectrum| matches!(spectrum, Spectrum::Constant(_)))
    }

    fn to_sparse(&self) -> Option<CsMat<T>> {
        Some(linalg::sparse_adjoint(self.0.to_sparse()?.view()))
    }
}
