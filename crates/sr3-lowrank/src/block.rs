//! Blocks of a few vectors, each a row of a column-major matrix.
//!
//! A block of singular vectors is Uᴴ or Vᴴ. Its column i then holds all that is known of row or
//! column i of the matrix side by side, which is how the sparse products read it.

use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;
use sr3_solve::Scalar;
use sr3_solve::ops::linalg::{self, parallelism};

/// A value below this share of the largest is lost in the rounding of a Gram matrix.
const RESOLUTION: f64 = 1e-7;

/// The threads for `work` multiply-adds. A step is many products in quick succession, so the other
/// threads are awake, and less work than usual is worth sharing.
pub fn threads(work: usize) -> Par {
    parallelism(4 * work)
}

/// `out` ← `out` + AB.
pub fn add_product<T: Scalar>(out: MatMut<T>, a: MatRef<T>, b: MatRef<T>) {
    let par = threads(size_of::<T>() / 8 * a.nrows() * a.ncols() * b.ncols());
    T::matmul(out, Accum::Add, (a, Conj::No), (b, Conj::No), 1.0, par);
}

/// ABᴴ: the inner products of two blocks.
pub fn overlap<T: Scalar>(a: MatRef<T>, b: MatRef<T>) -> Mat<T> {
    multiply((a, Conj::No), (b.transpose(), Conj::Yes))
}

/// AᴴB.
pub fn adjoint_times<T: Scalar>(a: MatRef<T>, b: MatRef<T>) -> Mat<T> {
    multiply((a.transpose(), Conj::Yes), (b, Conj::No))
}

fn multiply<T: Scalar>(a: (MatRef<T>, Conj), b: (MatRef<T>, Conj)) -> Mat<T> {
    let mut out = Mat::zeros(a.0.nrows(), b.0.ncols());
    let par = threads(size_of::<T>() / 8 * a.0.nrows() * a.0.ncols() * b.0.ncols());
    T::matmul(out.as_mut(), Accum::Replace, a, b, 1.0, par);
    out
}

/// Multiplies each row by its factor.
pub fn scale_rows<T: Scalar>(mut a: Mat<T>, factors: &[f64]) -> Mat<T> {
    for j in 0..a.ncols() {
        a.col_as_slice_mut(j).iter_mut().zip(factors).for_each(|(a, &factor)| *a = *a * factor);
    }
    a
}

/// The rows of `top`, and then those of `bottom`.
pub fn stack<T: Scalar>(top: MatRef<T>, bottom: MatRef<T>) -> Mat<T> {
    let mut both = Mat::zeros(top.nrows() + bottom.nrows(), top.ncols());
    let (mut upper, mut lower) = both.as_mut().split_at_row_mut(top.nrows());
    upper.copy_from(top);
    lower.copy_from(bottom);
    both
}

/// Vectors with no pattern, which differ from one `draw` to another.
pub fn patternless<T: Scalar>(count: usize, len: usize, draw: usize) -> Mat<T> {
    let first = draw.wrapping_mul(0x5bd1_e995) >> 1;
    Mat::from_fn(count, len, |k, j| linalg::patternless(first + j * count + k).into())
}

/// Orthonormal rows that span at least those of `block`.
pub fn orthonormal<T: Scalar>(mut block: Mat<T>) -> Mat<T> {
    // A warm start leaves the rows all but orthogonal, and then one Cholesky pass is accurate.
    for _ in 0..3 {
        let mut factor = overlap(block.as_ref(), block.as_ref());
        let squares: Vec<f64> = (0..block.nrows()).map(|k| factor[(k, k)].re()).collect();
        if !T::cholesky(factor.as_mut()) {
            break;
        }
        let sines =
            squares.iter().enumerate().map(|(k, square)| factor[(k, k)].re() / square.sqrt());
        let least = sines.fold(1.0, f64::min);
        if least < 1e-6 {
            break;
        }
        let mut inverse = Mat::identity(block.nrows(), block.nrows());
        T::solve_lower(factor.as_ref(), inverse.as_mut());
        block = multiply((inverse.as_ref(), Conj::No), (block.as_ref(), Conj::No));
        if least > 0.05 {
            return block;
        }
    }
    T::qr(block.transpose()).0.transpose().to_owned()
}

/// The eigenvalues of a Hermitian matrix by falling modulus, and its eigenvectors as columns.
pub fn eigen<T: Scalar>(a: MatRef<T>) -> (Vec<f64>, Mat<T>) {
    let (values, vectors) = T::eigen(a);
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&j, &k| values[k].abs().total_cmp(&values[j].abs()));
    let sorted = Mat::from_fn(order.len(), order.len(), |i, k| vectors[(i, order[k])]);
    (order.iter().map(|&k| values[k]).collect(), sorted)
}

/// The falling singular values of a block, and the rotation that makes its rows orthogonal.
pub fn singular<T: Scalar>(block: MatRef<T>) -> (Vec<f64>, Mat<T>) {
    let (squares, rotation) = eigen(overlap(block, block).as_ref());
    (without_rounding(squares.iter().map(|square| square.abs().sqrt()).collect()), rotation)
}

/// Zeroes those of the falling `values` that cannot be told from rounding errors.
pub fn without_rounding(mut values: Vec<f64>) -> Vec<f64> {
    let noise = values.first().map_or(0.0, |largest| RESOLUTION * largest.abs());
    values.iter_mut().filter(|value| value.abs() <= noise).for_each(|value| *value = 0.0);
    values
}

/// Shows `visit` each column with its index, on all threads if the `work` in all is worth it.
pub fn each_column<T: Scalar, Scratch: Default>(
    out: &mut Mat<T>,
    work: usize,
    visit: impl Fn(usize, &mut [T], &mut Scratch) + Sync,
) {
    let run = |first: usize, chunk: MatMut<T>| {
        let mut scratch = Scratch::default();
        for (j, column) in chunk.col_iter_mut().enumerate() {
            let column = column.try_as_col_major_mut().expect("a matrix is stored by columns");
            visit(first + j, column.as_slice_mut(), &mut scratch);
        }
    };
    match threads(work).degree() {
        1 => run(0, out.as_mut()),
        threads => {
            let len = out.ncols().div_ceil(16 * threads);
            out.par_col_chunks_mut(len).enumerate().for_each(|(k, chunk)| run(k * len, chunk));
        }
    }
}
