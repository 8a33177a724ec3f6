//! Sparse matrices: every `sprs` matrix is an operator, compressed either way.

use std::ops::Deref;

use rayon::prelude::*;
use sprs::{CsMat, CsMatBase, CsMatView};

use crate::linalg::parallelism;
use crate::{Operator, Scalar, Structure};

impl<T, Starts, Indices, Values> Operator<T> for CsMatBase<T, usize, Starts, Indices, Values>
where
    T: Scalar,
    Starts: Deref<Target = [usize]> + Send + Sync,
    Indices: Deref<Target = [usize]> + Send + Sync,
    Values: Deref<Target = [T]> + Send + Sync,
{
    fn nrows(&self) -> usize {
        self.rows()
    }

    fn ncols(&self) -> usize {
        self.cols()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        product(self.view(), |entry| entry, x, out);
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        product(self.transpose_view(), T::conj, y, out);
    }

    fn structure(&self) -> Structure<'_, T> {
        Structure::Sparse(self.view())
    }

    fn to_sparse(&self) -> Option<CsMat<T>> {
        Some(self.to_csr())
    }
}

fn product<T: Scalar>(a: CsMatView<T>, entry: impl Fn(T) -> T + Sync, x: &[T], out: &mut [T]) {
    assert_eq!(a.shape(), (out.len(), x.len()), "the vectors do not fit the matrix");
    let (starts, indices, values) = (a.indptr(), a.indices(), a.data());
    let line = |k: usize| {
        let range = starts.outer_inds_sz(k);
        indices[range.clone()].iter().zip(&values[range])
    };
    if a.is_csc() {
        out.fill(T::ZERO);
        for (j, &x) in x.iter().enumerate().filter(|&(_, &x)| x != T::ZERO) {
            line(j).for_each(|(&i, &a)| out[i] += entry(a) * x);
        }
        return;
    }
    let row = |(i, out): (usize, &mut T)| {
        *out = line(i).fold(T::ZERO, |sum, (&j, &a)| sum + entry(a) * x[j])
    };
    // An indexed load costs about as much as sixteen dense multiply-adds.
    if parallelism(16 * a.nnz()).degree() > 1 {
        out.par_iter_mut().enumerate().with_min_len(256).for_each(row);
    } else {
        out.iter_mut().enumerate().for_each(row);
    }
}
