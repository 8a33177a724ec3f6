use ndarray::ArrayView2;

use crate::Scalar;

/// A linear map from `ncols` entries to `nrows`.
///
/// The products panic on slices of the wrong length; solvers check shapes before they start.
pub trait Operator<T: Scalar = f64>: Send + Sync {
    /// The length of Ax.
    fn nrows(&self) -> usize;

    /// The length of x.
    fn ncols(&self) -> usize;

    /// Sets `out` to Ax.
    fn apply(&self, x: &[T], out: &mut [T]);

    /// Sets `out` to Aᴴy, the conjugate transpose's product.
    fn apply_adjoint(&self, y: &[T], out: &mut [T]);

    /// What a solver may use besides the two products.
    fn structure(&self) -> Structure<'_, T> {
        Structure::General
    }
}

/// How an operator is stored.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Structure<'a, T> {
    /// Only its products are known.
    General,
    /// Every entry is in memory.
    Dense(ArrayView2<'a, T>),
}
