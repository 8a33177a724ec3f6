//! Dense kernels shared by the sr3 crates. They are not part of the stable interface.

mod band;
mod growing_cholesky;
mod interrupt;
mod kernels;
mod lanczos;
mod products;
mod rounded;
mod scratch;
mod simd;
mod sparse;
mod square;

use std::ops::Range;

use faer::{Mat, MatMut, MatRef, Par};
use ndarray::ArrayView2;
use rayon::prelude::*;

pub use band::{Band, BandCholesky};
pub use growing_cholesky::GrowingCholesky;
pub use interrupt::{checkpoint, watch};
pub use kernels::Kernels;
pub use lanczos::{Lanczos, TridiagonalRow, largest_eigenvalue, patternless, probe};
pub use products::*;
pub use rounded::{RoundedRows, rounded_gram};
pub use scratch::Scratch;
pub use sparse::{
    SparseSolve, Unfactored, sparse_adjoint, sparse_dot, sparse_from_rows, sparse_gram,
    sparse_gram_work,
};

use crate::Scalar;

/// All threads for `work` multiply-adds, or one if waking the others would cost more.
pub fn parallelism(work: usize) -> Par {
    let threads = if work < 1 << 21 { 1 } else { rayon::current_num_threads() };
    if threads > 1 { Par::rayon(threads) } else { Par::Seq }
}

/// Runs `task` on a thread of the pool if its products, of about `work` multiply-adds each, will
/// be threaded. From outside the pool, each of them would wait for a sleeping thread to wake.
pub fn on_pool<R: Send>(work: usize, task: impl FnOnce() -> R + Send) -> R {
    if parallelism(work) == Par::Seq { task() } else { rayon::scope(|_| task()) }
}

/// What `task` makes of each thread's share of `m` rows.
fn over_rows<R: Send>(m: usize, par: Par, task: impl Fn(Range<usize>) -> R + Sync) -> Vec<R> {
    let parts = par.degree();
    (0..parts).into_par_iter().map(|part| task(m * part / parts..m * (part + 1) / parts)).collect()
}

/// Runs `task` compiled for the widest vectors that this processor has. That reaches only what is
/// inlined into it, so the closure and its helpers need `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(task: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(task)
}

/// `a` as faer sees it, if it is row-major or column-major.
pub fn contiguous<T>(a: ArrayView2<'_, T>) -> Option<MatRef<'_, T>> {
    let (m, d) = a.dim();
    let by_rows = a.to_slice().map(|entries| MatRef::from_row_major_slice(entries, m, d));
    by_rows.or_else(|| Some(MatRef::from_column_major_slice(a.reversed_axes().to_slice()?, m, d)))
}

/// A slice as a matrix of one column.
pub fn column<T>(x: &[T]) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(x, x.len(), 1)
}

/// A slice as a mutable matrix of one column.
pub fn column_mut<T>(x: &mut [T]) -> MatMut<'_, T> {
    MatMut::from_column_major_slice_mut(x, x.len(), 1)
}

/// ‖x‖².
pub fn norm_squared<T: Scalar>(x: &[T]) -> f64 {
    T::dot(x, x).re()
}

/// Σx, in independent lanes so that the loop vectorises.
pub fn sum(x: &[f64]) -> f64 {
    ndarray::aview1(x).sum()
}

/// Solves LLᴴX = `rhs` in place.
pub fn solve_cholesky<T: Scalar>(l: MatRef<T>, mut rhs: MatMut<T>) {
    T::solve_lower(l, rhs.as_mut());
    T::solve_lower_adjoint(l, rhs);
}

/// (LLᴴ)⁻¹, with both triangles filled.
pub fn inverse<T: Scalar>(l: MatRef<T>) -> Mat<T> {
    let mut inverse = Mat::zeros(l.nrows(), l.nrows());
    T::invert_cholesky(inverse.as_mut(), l);
    mirror_lower(inverse.as_mut());
    inverse
}

/// Enlarges `a` with zeros, leaving room so that growing a little at a time seldom copies.
pub fn grow<T: Scalar>(a: &mut Mat<T>, nrows: usize, ncols: usize) {
    // A stride that is a power of two would map every column to the same cache sets.
    let room = |n: usize| n.next_power_of_two().max(64) + 8;
    a.reserve(if nrows == a.nrows() { nrows } else { room(nrows) }, room(ncols));
    a.resize_with(nrows, ncols, |_, _| T::ZERO);
}

/// Makes a square matrix Hermitian from its lower triangle.
pub fn mirror_lower<T: Scalar>(mut a: MatMut<T>) {
    // Strips keep the strided side of the copy in cache.
    const STRIP: usize = 16;
    let n = a.nrows();
    for first in (0..n).step_by(STRIP) {
        for j in first + 1..n {
            for i in first..j.min(first + STRIP) {
                a[(i, j)] = a[(j, i)].conj();
            }
        }
    }
}

/// Copies the `chosen` columns of `a` into `out`, reading `a` in the order that it is stored.
pub fn gather_columns<T: Scalar>(a: MatRef<T>, chosen: &[usize], mut out: MatMut<T>) {
    checkpoint();
    if let (Some(a), Some(out)) = (a.try_as_row_major(), out.as_mut().try_as_row_major_mut()) {
        for (from, to) in a.row_iter().zip(out.row_iter_mut()) {
            let from = from.as_slice();
            to.as_slice_mut().iter_mut().zip(chosen).for_each(|(to, &j)| *to = from[j]);
        }
        return;
    }
    let strip = if a.row_stride() == 1 { a.nrows().max(1) } else { 32 };
    for first in (0..a.nrows()).step_by(strip) {
        let len = strip.min(a.nrows() - first);
        for (k, &j) in chosen.iter().enumerate() {
            let source = a.col(j).subrows(first, len);
            let target = out.as_mut().col_mut(k).subrows_mut(first, len);
            faer::zip!(target, source).for_each(|faer::unzip!(to, from)| *to = *from);
        }
    }
}

/// Multiplies every entry by `factor`.
pub fn scale<T: Scalar>(a: MatMut<T>, factor: f64) {
    faer::zip!(a).for_each(|faer::unzip!(entry)| *entry = *entry * factor);
}

/// The diagonal of AᴴA.
pub fn column_norms_squared<T: Scalar>(a: MatRef<T>) -> Vec<f64> {
    if let Some(a) = a.try_as_col_major() {
        return a.col_iter().map(|column| norm_squared(column.as_slice())).collect();
    }
    let mut sums = vec![0.0; a.ncols()];
    for row in a.row_iter() {
        for (sum, &entry) in sums.iter_mut().zip(row.iter()) {
            *sum += (entry.conj() * entry).re();
        }
    }
    sums
}
