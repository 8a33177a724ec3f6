use sprs::CsMat;

use crate::error::check_shape;
use crate::linalg::Scratch;
use crate::{Error, Operator, Scalar, Spectrum};

/// One operator above another, [A; B]. Stack a stack for more. For [A, B] side by side, take the
/// [`Adjoint`](crate::Adjoint) of the stack of their adjoints.
#[derive(Clone, Debug)]
pub struct Stack<A, B, T = f64> {
    top: A,
    bottom: B,
    term: Scratch<T>,
}

impl<T: Scalar, A: Operator<T>, B: Operator<T>> Stack<A, B, T> {
    /// `top` above `bottom`, which has as many columns.
    pub fn new(top: A, bottom: B) -> Result<Self, Error> {
        let above = top.ncols();
        let below = bottom.ncols();
        check_shape(above == below, || {
            format!("an operator of {above} columns cannot be stacked on one of {below}")
        })?;
        Ok(Self { top, bottom, term: Scratch::default() })
    }
}

impl<T: Scalar, A: Operator<T>, B: Operator<T>> Operator<T> for Stack<A, B, T> {
    fn nrows(&self) -> usize {
        self.top.nrows() + self.bottom.nrows()
    }

    fn ncols(&self) -> usize {
        self.top.ncols()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        let (above, below) = out.split_at_mut(self.top.nrows());
        self.top.apply(x, above);
        self.bottom.apply(x, below);
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        let (above, below) = y.split_at(self.top.nrows());
        self.top.apply_adjoint(above, out);
        self.term.with(out.len(), |term| {
            self.bottom.apply_adjoint(below, term);
            T::axpy(1.0.into(), term, out);
        });
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        self.top.gram_spectrum()?.zip(self.bottom.gram_spectrum()?, |a, b| a + b)
    }

    fn to_sparse(&self) -> Option<CsMat<T>> {
        Some(super::stack_sparse(
            &[(self.top.to_sparse()?, 0), (self.bottom.to_sparse()?, 0)],
            self.ncols(),
        ))
    }

    fn gram_diagonal(&self) -> Option<Vec<f64>> {
        Some(
            self.top
                .gram_diagonal()?
                .into_iter()
                .zip(self.bottom.gram_diagonal()?)
                .map(|(a, b)| a + b)
                .collect(),
        )
    }
}
