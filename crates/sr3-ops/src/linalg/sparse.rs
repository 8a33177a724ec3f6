//! Building, squaring and factoring sparse matrices.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{self, LltRef, SymmetricOrdering};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Par, Side};
use sprs::{CsMat, CsMatView};

use super::{column_mut, parallelism};
use crate::Scalar;

/// Solves a factored system in place.
pub type SparseSolve<T> = dyn FnMut(&mut [T]) + Send;

/// Why a sparse matrix was not factored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unfactored {
    /// The factor would be too large.
    TooFull,
    /// The matrix is not positive definite.
    Singular,
}

/// The matrix whose row i has the entries that `fill(i, …)` adds, in any order. Repeats are summed.
pub fn sparse_from_rows<T: Scalar>(
    (nrows, ncols): (usize, usize),
    mut fill: impl FnMut(usize, &mut dyn FnMut(usize, T)),
) -> CsMat<T> {
    let mut starts = vec![0];
    let mut indices = Vec::new();
    let mut values = Vec::new();
    let mut sums = vec![T::ZERO; ncols];
    let mut last_row = vec![usize::MAX; ncols];
    for i in 0..nrows {
        fill(i, &mut |j, value| {
            if std::mem::replace(&mut last_row[j], i) != i {
                indices.push(j);
            }
            sums[j] += value;
        });
        indices[starts[i]..].sort_unstable();
        values.extend(indices[starts[i]..].iter().map(|&j| std::mem::take(&mut sums[j])));
        starts.push(indices.len());
    }
    CsMat::new((nrows, ncols), starts, indices, values)
}

/// Aᴴ, compressed by rows.
pub fn sparse_adjoint<T: Scalar>(a: CsMatView<T>) -> CsMat<T> {
    a.transpose_view().map(|entry| entry.conj()).into_csr()
}

/// The multiply-adds of AᴴA for A compressed by rows, which also bounds its entries.
pub fn sparse_gram_work<T>(a: &CsMat<T>) -> usize {
    a.outer_iterator().map(|row| row.nnz().pow(2)).sum()
}

/// The lower triangle of Σ weight·AᴴA, compressed by columns and with its whole diagonal. Each A is
/// compressed by rows.
pub fn sparse_gram<T: Scalar>(terms: &[(f64, &CsMat<T>)]) -> CsMat<T> {
    let by_columns: Vec<_> = terms.iter().map(|(_, a)| a.to_csc()).collect();
    let d = terms[0].1.cols();
    let transposed = sparse_from_rows((d, d), |j, add| {
        add(j, T::ZERO);
        for ((weight, a), by_columns) in terms.iter().zip(&by_columns) {
            for (i, &entry) in by_columns.outer_view(j).iter().flat_map(|column| column.iter()) {
                let range = a.indptr().outer_inds_sz(i);
                let row = a.indices()[range.clone()].iter().zip(&a.data()[range]);
                row.rev()
                    .take_while(|&(&k, _)| k >= j)
                    .for_each(|(&k, other)| add(k, other.conj() * entry * *weight));
            }
        }
    });
    transposed.transpose_into()
}

pub(super) fn cholesky<T: Scalar>(
    lower: &CsMat<T>,
    most: usize,
) -> Result<Box<SparseSolve<T>>, Unfactored> {
    let n = lower.rows();
    let starts = lower.proper_indptr();
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, lower.indices());
    let symbolic = cholesky::factorize_symbolic_cholesky(
        pattern,
        Side::Lower,
        SymmetricOrdering::Amd,
        Default::default(),
    );
    let symbolic =
        symbolic.ok().filter(|symbolic| symbolic.len_val() <= most).ok_or(Unfactored::TooFull)?;

    let mut values = vec![T::ZERO; symbolic.len_val()];
    let par = parallelism(symbolic.len_val());
    let mut buffer =
        MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<T>(par, Default::default()));
    let matrix = SparseColMatRef::new(pattern, lower.data());
    let stack = MemStack::new(&mut buffer);
    symbolic
        .factorize_numeric_llt(
            &mut values,
            matrix,
            Side::Lower,
            Default::default(),
            par,
            stack,
            Default::default(),
        )
        .map_err(|_| Unfactored::Singular)?;

    let mut buffer = MemBuffer::new(symbolic.solve_in_place_scratch::<T>(1, Par::Seq));
    Ok(Box::new(move |rhs| {
        let stack = MemStack::new(&mut buffer);
        LltRef::new(&symbolic, &values).solve_in_place_with_conj(
            Conj::No,
            column_mut(rhs),
            Par::Seq,
            stack,
        );
    }))
}

/// The sum of a `term` for each entry of a sparse vector. Four sums hide the latency of an addition.
#[inline(always)]
pub fn sparse_dot<T: Scalar, I: Copy>(indices: &[I], values: &[T], term: impl Fn(I, T) -> T) -> T {
    let (fours, last) = indices.as_chunks::<4>();
    let (value_fours, last_values) = values.as_chunks::<4>();
    let mut sums = [T::ZERO; 4];
    for (indices, values) in fours.iter().zip(value_fours) {
        (0..4).for_each(|k| sums[k] += term(indices[k], values[k]));
    }
    let rest = last.iter().zip(last_values).fold(sums[0], |sum, (&i, &value)| sum + term(i, value));
    (rest + sums[1]) + (sums[2] + sums[3])
}
