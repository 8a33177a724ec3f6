//! AAᵀ for a real A that is stored by columns, on 256-bit vectors.
//!
//! That is the Gram matrix of row-major tall data, which bounds the time of its fits. A general
//! product packs one factor and reads the other across its columns. Here each strip of A is packed
//! once and serves as both, and the threads share out the strips without waiting for each other.
//! At 500 × 20,000 that takes four fifths of the time.

use faer::{Mat, MatMut, MatRef};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

/// The columns of a strip: two panels of it fit in the first cache.
const DEPTH: usize = 160;
/// A panel is so many rows of a strip, and a tile as many rows by `COLUMNS` of the sum. A larger
/// tile would leave the compiler too few registers.
const WIDTH: usize = 8;
const COLUMNS: usize = 4;
const VECTORS: usize = 2;

type Panel = [[f64; WIDTH]];

/// Adds α·AAᵀ to the lower triangle of `out`, if that is faster than a general product would be.
pub fn try_add(out: MatMut<f64>, a: MatRef<f64>, alpha: f64, threads: usize) -> bool {
    let suits = (128..=1536).contains(&a.nrows())
        && a.ncols() >= DEPTH * threads
        && (out.row_stride(), a.row_stride()) == (1, 1)
        && Arch::new().dispatch(Lanes) * VECTORS == WIDTH;
    suits.then(|| add(out, a, alpha, threads)).is_some()
}

fn add(mut out: MatMut<f64>, a: MatRef<f64>, alpha: f64, threads: usize) {
    let (n, depth) = a.shape();
    let add_share = |part: usize, out: MatMut<f64>| {
        let (first, end) = (depth * part / threads, depth * (part + 1) / threads);
        Arch::new().dispatch(Square { out, a: a.subcols(first, end - first), alpha })
    };
    if threads == 1 {
        return add_share(0, out);
    }
    let apart = |part: usize| {
        let mut sum = Mat::zeros(n, n);
        add_share(part, sum.as_mut());
        sum
    };
    let others = || (1..threads).into_par_iter().with_max_len(1).map(apart).collect::<Vec<_>>();
    let ((), sums) = rayon::join(|| add_share(0, out.as_mut()), others);
    for (sum, j) in sums.iter().flat_map(|sum| (0..n).map(move |j| (sum, j))) {
        let pairs = column(&mut out, j)[j..].iter_mut().zip(&sum.col_as_slice(j)[j..]);
        pairs.for_each(|(out, sum)| *out += sum);
    }
}

#[inline(always)]
fn column<'a>(a: &'a mut MatMut<f64>, j: usize) -> &'a mut [f64] {
    a.as_mut().col_mut(j).try_as_col_major_mut().expect("stored by columns").as_slice_mut()
}

struct Lanes;

impl WithSimd for Lanes {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F64_LANES
    }
}

struct Square<'a> {
    out: MatMut<'a, f64>,
    a: MatRef<'a, f64>,
    alpha: f64,
}

impl WithSimd for Square<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (n, depth) = self.a.shape();
        let (panels, strip) = (n.div_ceil(WIDTH), depth.div_ceil(depth.div_ceil(DEPTH)));
        // An odd stride spreads the panels over the cache's sets.
        let stride = strip | 1;
        let mut buffer = vec![0.0; (panels * stride + 1) * WIDTH];
        let start = buffer.as_ptr().align_offset(64).min(WIDTH);
        let packed = buffer[start..].as_chunks_mut::<WIDTH>().0;
        for first in (0..depth).step_by(strip) {
            let len = strip.min(depth - first);
            pack(self.a.subcols(first, len), packed, stride);
            let panel = |p: usize| &packed[p * stride..][..len];
            for (q, p) in (0..panels).flat_map(|q| (q..panels).map(move |p| (q, p))) {
                for offset in [0, COLUMNS] {
                    let sums = tile(simd, panel(p), panel(q), offset);
                    self.store(&sums, p * WIDTH, q * WIDTH + offset);
                }
            }
        }
    }
}

impl Square<'_> {
    /// Adds what lies in the lower triangle of a tile whose corner is at (i, j).
    #[inline(always)]
    fn store(&mut self, tile: &Panel, i: usize, j: usize) {
        let (n, alpha) = (self.out.nrows(), self.alpha);
        for (j, sums) in (j..n).zip(tile) {
            let out = column(&mut self.out, j);
            match out[i..].first_chunk_mut::<WIDTH>().filter(|_| i >= j) {
                Some(out) => *out = std::array::from_fn(|k| out[k] + alpha * sums[k]),
                None => (i.max(j)..n.min(i + WIDTH)).for_each(|at| out[at] += alpha * sums[at - i]),
            }
        }
    }
}

/// Lays out `a` panel after panel, `stride` apart. The last keeps its padding of zeros.
#[inline(always)]
fn pack(a: MatRef<f64>, packed: &mut Panel, stride: usize) {
    for (k, column) in a.try_as_col_major().expect("stored by columns").col_iter().enumerate() {
        let (whole, rest) = column.as_slice().as_chunks::<WIDTH>();
        whole.iter().enumerate().for_each(|(p, entries)| packed[p * stride + k] = *entries);
        if !rest.is_empty() {
            packed[whole.len() * stride + k][..rest.len()].copy_from_slice(rest);
        }
    }
}

/// The products of the rows of `left` with those of `right` from `offset` on.
#[inline(always)]
fn tile<S: Simd>(simd: S, left: &Panel, right: &Panel, offset: usize) -> [[f64; WIDTH]; COLUMNS] {
    assert!(offset <= WIDTH - COLUMNS);
    let mut sums = [[simd.splat_f64s(0.0); VECTORS]; COLUMNS];
    for (left, right) in left.iter().zip(right) {
        let left = S::as_simd_f64s(left).0;
        for (k, sums) in sums.iter_mut().enumerate() {
            let factor = simd.splat_f64s(right[offset + k]);
            for (sum, &left) in sums.iter_mut().zip(left) {
                *sum = simd.mul_add_e_f64s(left, factor, *sum);
            }
        }
    }
    let mut out = [[0.0; WIDTH]; COLUMNS];
    for (out, sums) in out.iter_mut().zip(sums) {
        S::as_mut_simd_f64s(out).0.iter_mut().zip(sums).for_each(|(out, sum)| *out = sum);
    }
    out
}
