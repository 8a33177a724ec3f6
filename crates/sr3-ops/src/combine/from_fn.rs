use crate::{Operator, Scalar};

/// An operator from two closures, with the arguments of [`Operator::apply`] and
/// [`Operator::apply_adjoint`].
#[derive(Clone, Copy)]
pub struct FromFn<F, G> {
    shape: (usize, usize),
    apply: F,
    adjoint: G,
}

impl<F, G> FromFn<F, G> {
    /// The operator of this many rows and columns. Each closure must overwrite all of its output.
    pub fn new<T>(nrows: usize, ncols: usize, apply: F, adjoint: G) -> Self
    where
        F: Fn(&[T], &mut [T]),
        G: Fn(&[T], &mut [T]),
    {
        Self { shape: (nrows, ncols), apply, adjoint }
    }
}

impl<T: Scalar, F, G> Operator<T> for FromFn<F, G>
where
    F: Fn(&[T], &mut [T]) + Send + Sync,
    G: Fn(&[T], &mut [T]) + Send + Sync,
{
    fn nrows(&self) -> usize {
        self.shape.0
    }

    fn ncols(&self) -> usize {
        self.shape.1
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        (self.apply)(x, out);
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        (self.adjoint)(y, out);
    }
}
