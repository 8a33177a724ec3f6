//! Sparse matrices: every `sprs` matrix is an operator, compressed either way.

use std::ops::Deref;

use rayon::prelude::*;
use sprs::{CsMat, CsMatBase, CsMatView};

use crate::linalg::{parallelism, sparse_dot};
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
    let starts = a.indptr();
    let indices = a.indices();
    let values = a.data();
    let line = |k: usize| {
        let range = starts.outer_inds_sz(k);
        indices[range.clone()].iter().zip(&values[range])
    };
    // An indexed load costs about as much as sixteen dense multiply-adds.
    let threads = parallelism(16 * a.nnz()).degree();
    if a.is_csc() {
        let scatter = |part: usize, parts: usize, out: &mut [T]| {
            let columns = x.len() * part / parts..x.len() * (part + 1) / parts;
            for j in columns.filter(|&j| x[j] != T::ZERO) {
                line(j).for_each(|(&i, &a)| out[i] += entry(a) * x[j]);
            }
        };
        // Each thread needs a sum of its own, which must be short beside its share of the entries.
        let parts = threads.min(a.nnz() / (8 * out.len()).max(1)).max(1);
        out.fill(T::ZERO);
        if parts == 1 {
            return scatter(0, 1, out);
        }
        let apart = |part: usize| {
            let mut sum = vec![T::ZERO; a.rows()];
            scatter(part, parts, &mut sum);
            sum
        };
        let sums: Vec<_> = (0..parts).into_par_iter().map(apart).collect();
        return sums.iter().for_each(|sum| T::axpy(1.0.into(), sum, out));
    }
    let row = |(i, out): (usize, &mut T)| {
        let range = starts.outer_inds_sz(i);
        *out = sparse_dot(&indices[range.clone()], &values[range], |j, a| entry(a) * x[j]);
    };
    if threads > 1 {
        out.par_iter_mut().enumerate().with_min_len(256).for_each(row);
    } else {
        out.iter_mut().enumerate().for_each(row);
    }
}
