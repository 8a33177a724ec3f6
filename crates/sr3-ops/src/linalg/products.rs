//! Matrix products, each arranged for the layout of its large operand.

use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};

use super::{
    column, column_mut, gather_columns, mirror_lower, norm_squared, over_rows, parallelism,
};
use crate::Scalar;

/// The threads for a product of `a` with `count` vectors. With few vectors it is bound by
/// memory, where reading an entry costs about as much as four multiply-adds.
fn threads_for<T>(a: MatRef<T>, count: usize) -> Par {
    parallelism(a.nrows() * a.ncols() * count.max(4))
}

/// `out` ← Ax.
pub fn apply<T: Scalar>(a: MatRef<T>, x: &[T], out: &mut [T]) {
    product(column_mut(out), a, column(x));
}

/// `out` ← Aᴴy.
pub fn apply_adjoint<T: Scalar>(a: MatRef<T>, y: &[T], out: &mut [T]) {
    adjoint_product(column_mut(out), a, column(y));
}

/// Sets `out` to Aᴴr for r = b − Ax, and returns ‖r‖². Each strip of A is used twice while it is
/// in cache.
pub fn correlate_residual<T: Scalar>(a: MatRef<T>, b: &[T], x: &[T], out: &mut [T]) -> f64 {
    let strip = if a.row_stride() == 1 { 512 } else { ((1 << 14) / a.ncols()).max(8) };
    let sums = over_rows(a.nrows(), threads_for(a, 2), |share| {
        let mut residual = b[share.clone()].to_vec();
        let mut sum = vec![T::ZERO; x.len()];
        for (first, r) in share.step_by(strip).zip(residual.chunks_mut(strip)) {
            let rows = a.subrows(first, r.len());
            let lhs = (rows, Conj::No);
            let rhs = (column(x), Conj::No);
            T::matmul(column_mut(r), Accum::Add, lhs, rhs, -1.0, Par::Seq);
            let lhs = (rows.transpose(), Conj::Yes);
            let rhs = (column(r), Conj::No);
            T::matmul(column_mut(&mut sum), Accum::Add, lhs, rhs, 1.0, Par::Seq);
        }
        (sum, norm_squared(&residual))
    });
    out.fill(T::ZERO);
    accumulate(sums.iter().map(|(sum, _)| (T::from(1.0), &sum[..])), out);
    sums.iter().map(|(_, square)| square).sum()
}

/// `out` ← AB.
pub fn product<T: Scalar>(out: MatMut<T>, a: MatRef<T>, b: MatRef<T>) {
    T::matmul(out, Accum::Replace, (a, Conj::No), (b, Conj::No), 1.0, threads_for(a, b.ncols()));
}

/// `out` ← AᴴB.
pub fn adjoint_product<T: Scalar>(mut out: MatMut<T>, a: MatRef<T>, b: MatRef<T>) {
    let par = threads_for(a, b.ncols());
    if a.row_stride() == 1 && b.ncols() > 1 && a.ncols() >= 8 * b.ncols() {
        // As a left factor Aᴴ would be repacked, which costs more than a thin product.
        let mut flipped = Mat::zeros(b.ncols(), a.ncols());
        let lhs = (b.transpose(), Conj::No);
        let rhs = (a, Conj::Yes);
        T::matmul(flipped.as_mut(), Accum::Replace, lhs, rhs, 1.0, par);
        out.copy_from(flipped.transpose());
    } else {
        T::matmul(out, Accum::Replace, (a.transpose(), Conj::Yes), (b, Conj::No), 1.0, par);
    }
}

/// AᴴA, with both triangles filled.
pub fn gram<T: Scalar>(a: MatRef<T>) -> Mat<T> {
    hermitian_square(a.transpose(), Conj::Yes)
}

/// AAᴴ, with both triangles filled.
pub fn outer_gram<T: Scalar>(a: MatRef<T>) -> Mat<T> {
    hermitian_square(a, Conj::No)
}

fn hermitian_square<T: Scalar>(a: MatRef<T>, conj: Conj) -> Mat<T> {
    let mut square = Mat::zeros(a.nrows(), a.nrows());
    T::add_lower_square(square.as_mut(), (a, conj), 1.0);
    mirror_lower(square.as_mut());
    square
}

/// `out` ← the `chosen` columns of AᴴA, in one pass over A.
pub fn gram_columns<T: Scalar>(a: MatRef<T>, chosen: &[usize], mut out: MatMut<T>) {
    let (m, d) = a.shape();
    if m <= d {
        let mut columns = Mat::zeros(m, chosen.len());
        gather_columns(a, chosen, columns.as_mut());
        return adjoint_product(out, a, columns.as_ref());
    }
    // Each strip of rows is multiplied while what was gathered from it is still in cache.
    let strip = match a.row_stride() {
        1 => 512,
        // Such rows all fall into the same few sets of the cache.
        stride if stride % 256 == 0 => 64,
        _ => 256,
    };
    let sums = over_rows(m, threads_for(a, chosen.len()), |share| {
        let mut sum = Mat::zeros(chosen.len(), d);
        let mut picked = Mat::zeros(chosen.len(), strip);
        for first in share.clone().step_by(strip) {
            let rows = a.subrows(first, strip.min(share.end - first));
            let mut picked = picked.as_mut().subcols_mut(0, rows.nrows());
            gather_columns(rows, chosen, picked.as_mut().transpose_mut());
            let lhs = (picked.as_ref(), Conj::No);
            let rhs = (rows, Conj::Yes);
            T::matmul(sum.as_mut(), Accum::Add, lhs, rhs, 1.0, Par::Seq);
        }
        sum
    });
    out.fill(T::ZERO);
    for sum in sums {
        faer::zip!(out.as_mut(), sum.transpose()).for_each(|faer::unzip!(out, sum)| *out += *sum);
    }
}

/// y ← y + Σ αₖxₖ, with one pass over y for every four terms.
pub fn accumulate<'a, T: Scalar>(terms: impl IntoIterator<Item = (T, &'a [T])>, y: &mut [T]) {
    let mut waiting = [(T::ZERO, &[][..]); 4];
    let mut count = 0;
    for term in terms {
        waiting[count] = term;
        count = (count + 1) % 4;
        if count == 0 {
            T::axpy4(waiting, y);
        }
    }
    for &(alpha, x) in &waiting[..count] {
        T::axpy(alpha, x, y);
    }
}

/// `out` ← Ax, reading only the columns that it needs if x is mostly zeros.
pub fn apply_sparse<T: Scalar>(a: MatRef<T>, x: &[T], out: &mut [T]) {
    let nonzeros = || x.iter().copied().enumerate().filter(|&(_, x)| x != T::ZERO);
    let share = nonzeros().count() as f64 / x.len() as f64;
    match a.try_as_col_major() {
        Some(a) if share < 0.5 => {
            out.fill(T::ZERO);
            accumulate(nonzeros().map(|(j, x)| (x, a.col(j).as_slice())), out);
        }
        None if share < 0.04 => {
            out.fill(T::ZERO);
            for (j, x) in nonzeros() {
                out.iter_mut().zip(a.col(j).iter()).for_each(|(out, &a)| *out += a * x);
            }
        }
        _ => apply(a, x, out),
    }
}
