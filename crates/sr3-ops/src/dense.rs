//! Dense matrices: every two-dimensional `ndarray` array is an operator.

use ndarray::{ArrayBase, ArrayView2, Data, Ix2};

use crate::linalg::{self, contiguous};
use crate::{Operator, Scalar, Structure};

impl<T: Scalar, S: Data<Elem = T> + Send + Sync> Operator<T> for ArrayBase<S, Ix2> {
    fn nrows(&self) -> usize {
        self.dim().0
    }

    fn ncols(&self) -> usize {
        self.dim().1
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        match contiguous(self.view()) {
            Some(a) => linalg::apply(a, x, out),
            None => strided_product(self.view(), |entry| entry, x, out),
        }
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        match contiguous(self.view()) {
            Some(a) => linalg::apply_adjoint(a, y, out),
            None => strided_product(self.t(), T::conj, y, out),
        }
    }

    fn structure(&self) -> Structure<'_, T> {
        Structure::Dense(self.view())
    }

    fn gram_diagonal(&self) -> Option<Vec<f64>> {
        contiguous(self.view()).map(linalg::column_norms_squared)
    }
}

fn strided_product<T: Scalar>(a: ArrayView2<T>, entry: impl Fn(T) -> T, x: &[T], out: &mut [T]) {
    assert_eq!(a.dim(), (out.len(), x.len()), "the vectors do not fit the matrix");
    for (out, row) in out.iter_mut().zip(a.rows()) {
        *out = row.iter().zip(x).fold(T::ZERO, |sum, (&a, &x)| sum + entry(a) * x);
    }
}
