use std::ops::Range;

use sprs::CsMat;

use crate::{Operator, Scalar, Structure};

/// Operators along a diagonal, each with its own part of x and of the output. Box them to mix kinds.
#[derive(Clone, Debug, PartialEq)]
pub struct BlockDiagonal<A>(pub Vec<A>);

impl<A> BlockDiagonal<A> {
    /// Each block with its rows and its columns.
    fn placed<T: Scalar>(&self) -> impl Iterator<Item = (&A, Range<usize>, Range<usize>)>
    where
        A: Operator<T>,
    {
        self.0.iter().scan((0, 0), |corner, block| {
            let (top, left) = *corner;
            *corner = (top + block.nrows(), left + block.ncols());
            Some((block, top..corner.0, left..corner.1))
        })
    }
}

impl<T: Scalar, A: Operator<T>> Operator<T> for BlockDiagonal<A> {
    fn nrows(&self) -> usize {
        self.0.iter().map(A::nrows).sum()
    }

    fn ncols(&self) -> usize {
        self.0.iter().map(A::ncols).sum()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.placed().for_each(|(block, rows, columns)| block.apply(&x[columns], &mut out[rows]));
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        self.placed()
            .for_each(|(block, rows, columns)| block.apply_adjoint(&y[rows], &mut out[columns]));
    }

    fn structure(&self) -> Structure<'_, T> {
        Structure::BlockDiagonal(self.0.iter().map(|block| block as &dyn Operator<T>).collect())
    }

    fn to_sparse(&self) -> Option<CsMat<T>> {
        let parts =
            self.placed().map(|(block, _, columns)| Some((block.to_sparse()?, columns.start)));
        Some(super::stack_sparse(&parts.collect::<Option<Vec<_>>>()?, self.ncols()))
    }

    fn gram_diagonal(&self) -> Option<Vec<f64>> {
        Some(self.0.iter().map(A::gram_diagonal).collect::<Option<Vec<_>>>()?.concat())
    }
}
