use ndarray::ArrayView2;
use sprs::{CsMat, CsMatView};

use crate::{Scalar, Spectrum};

/// A linear map from `ncols` entries to `nrows`.
///
/// Only the sizes and the two products are required; the rest lets a solver do better than
/// conjugate gradients. The products may panic on slices of the wrong length, so solvers check
/// shapes before they start.
pub trait Operator<T: Scalar = f64>: Send + Sync {
    /// The length of Ax.
    fn nrows(&self) -> usize;

    /// The length of x.
    fn ncols(&self) -> usize;

    /// Sets `out` to Ax.
    fn apply(&self, x: &[T], out: &mut [T]);

    /// Sets `out` to Aᴴy, the conjugate transpose's product.
    fn apply_adjoint(&self, y: &[T], out: &mut [T]);

    /// How the operator is stored or built.
    fn structure(&self) -> Structure<'_, T> {
        Structure::General
    }

    /// AᴴA, if it is diagonal in a basis with a fast transform.
    fn gram_spectrum(&self) -> Option<Spectrum> {
        None
    }

    /// The operator as a matrix compressed by rows, if it has few entries.
    fn to_sparse(&self) -> Option<CsMat<T>> {
        None
    }

    /// The squared norm of each column, if that is cheap.
    fn gram_diagonal(&self) -> Option<Vec<f64>> {
        let mut sums = vec![0.0; self.ncols()];
        for (&entry, (_, j)) in &self.to_sparse()? {
            sums[j] += (entry.conj() * entry).re();
        }
        Some(sums)
    }
}

/// How an operator is stored or built.
#[derive(Clone)]
#[non_exhaustive]
pub enum Structure<'a, T: Scalar> {
    /// Only its products are known.
    General,
    /// It changes nothing.
    Identity,
    /// Every entry is in memory.
    Dense(ArrayView2<'a, T>),
    /// Its non-zero entries are in memory.
    Sparse(CsMatView<'a, T>),
    /// It is a sparse S with centred columns, so that its Gram matrix is SᴴS − vvᴴ for this v.
    #[doc(hidden)]
    Centred(CsMatView<'a, T>, &'a [T]),
    /// It is a [`BlockDiagonal`](crate::BlockDiagonal) of these.
    BlockDiagonal(Vec<&'a dyn Operator<T>>),
    /// It is a [`PairwiseDifference`](crate::PairwiseDifference) of so many parts.
    PairwiseDifference(usize),
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<T: Scalar, A: Operator<T> + ?Sized> Operator<T> for $pointer {
            fn nrows(&self) -> usize {
                (**self).nrows()
            }

            fn ncols(&self) -> usize {
                (**self).ncols()
            }

            fn apply(&self, x: &[T], out: &mut [T]) {
                (**self).apply(x, out);
            }

            fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
                (**self).apply_adjoint(y, out);
            }

            fn structure(&self) -> Structure<'_, T> {
                (**self).structure()
            }

            fn gram_spectrum(&self) -> Option<Spectrum> {
                (**self).gram_spectrum()
            }

            fn to_sparse(&self) -> Option<CsMat<T>> {
                (**self).to_sparse()
            }

            fn gram_diagonal(&self) -> Option<Vec<f64>> {
                (**self).gram_diagonal()
            }
        }
    )*};
}

forward!(&A, Box<A>);
