//! AAᵀ for a real A, in double or in single precision.
//!
//! That is the Gram matrix of tall data, which bounds the time of its fits. A general product packs
//! one factor and reads the other across its columns. Here each strip of A is packed once, from
//! either layout, and serves as both; and the threads share out the strips without waiting for each
//! other. At 500 × 20,000 that takes four fifths of the time.

use faer::{Mat, MatMut, MatRef};
use pulp::bytemuck::{Pod, cast_slice};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

/// The columns of a strip: two panels of it fit in the first cache.
const DEPTH: usize = 224;
/// The vectors of a tile of the sum. More would leave the compiler too few registers.
const TILE: usize = 8;

/// A type in which strips are packed and multiplied, `WIDTH` entries to a cache line. A panel is so
/// many rows of a strip. Only the sum over one strip is kept in it.
pub trait Precision<const WIDTH: usize>: Pod + Into<f64> {
    type Vector<S: Simd>: Pod;

    fn round(x: f64) -> Self;

    /// x·α + y.
    fn mul_add<S: Simd>(
        simd: S,
        x: Self::Vector<S>,
        a: Self,
        y: Self::Vector<S>,
    ) -> Self::Vector<S>;
}

macro_rules! precision {
    ($t:ty, $width:literal, $vector:ident, $splat:ident, $mul_add:ident) => {
        impl Precision<$width> for $t {
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn round(x: f64) -> Self {
                x as Self
            }

            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, x: S::$vector, a: Self, y: S::$vector) -> S::$vector {
                simd.$mul_add(x, simd.$splat(a), y)
            }
        }
    };
}

precision!(f64, 8, f64s, splat_f64s, mul_add_e_f64s);
precision!(f32, 16, f32s, splat_f32s, mul_add_e_f32s);

/// Adds α·AAᵀ to the lower triangle of `out`, if that is faster than a general product would be.
/// That is known only of 256-bit vectors.
pub fn try_add(out: MatMut<f64>, a: MatRef<f64>, alpha: f64, threads: usize) -> bool {
    let suits = (128..=1536).contains(&a.nrows())
        && a.ncols() >= DEPTH * threads
        && out.row_stride() == 1
        && a.row_stride() == 1
        && Arch::new().dispatch(Lanes) == 4;
    suits.then(|| add::<f64, 8>(out, a, alpha, threads)).is_some()
}

/// The same in single precision, if the processor has vectors at all.
pub fn try_add_rounded(out: MatMut<f64>, a: MatRef<f64>, threads: usize) -> bool {
    (Arch::new().dispatch(Lanes) >= 2).then(|| add::<f32, 16>(out, a, 1.0, threads)).is_some()
}

/// Adds α·AAᵀ to the lower triangle of `out`. A is stored by rows or by columns.
fn add<P: Precision<W>, const W: usize>(
    mut out: MatMut<f64>,
    a: MatRef<f64>,
    alpha: f64,
    threads: usize,
) {
    let (n, depth) = a.shape();
    let add_share = |part: usize, out: MatMut<f64>| {
        let first = depth * part / threads;
        let end = depth * (part + 1) / threads;
        let a = a.subcols(first, end - first);
        let zero = [P::zeroed(); W];
        Arch::new().dispatch(Square { out, a, alpha, zero })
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

struct Square<'a, P, const W: usize> {
    out: MatMut<'a, f64>,
    a: MatRef<'a, f64>,
    alpha: f64,
    zero: [P; W],
}

impl<P: Precision<W>, const W: usize> WithSimd for Square<'_, P, W> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (n, depth) = self.a.shape();
        let panels = n.div_ceil(W);
        let strip = depth.div_ceil(depth.div_ceil(DEPTH));
        // An odd stride spreads the panels over the cache's sets.
        let stride = strip | 1;
        let mut buffer = vec![self.zero; panels * stride + 1].into_flattened();
        let start = buffer.as_ptr().align_offset(64).min(W);
        let packed = buffer[start..].as_chunks_mut::<W>().0;
        for first in (0..depth).step_by(strip) {
            super::checkpoint();
            let len = strip.min(depth - first);
            pack(self.a.subcols(first, len), packed, stride);
            let panel = |p: usize| &packed[p * stride..][..len];
            for (q, p) in (0..panels).flat_map(|q| (q..panels).map(move |p| (q, p))) {
                for offset in (0..W).step_by(columns::<S, P, W>()) {
                    let sums = tile(simd, panel(p), panel(q), offset);
                    self.store(cast_slice(&sums).as_chunks().0, p * W, q * W + offset);
                }
            }
        }
    }
}

impl<P: Precision<W>, const W: usize> Square<'_, P, W> {
    /// Adds what lies in the lower triangle of a tile whose corner is at (i, j).
    #[inline(always)]
    fn store(&mut self, tile: &[[P; W]], i: usize, j: usize) {
        let n = self.out.nrows();
        let alpha = self.alpha;
        for (j, sums) in (j..n).zip(tile) {
            let out = column(&mut self.out, j);
            let term = |k: usize| alpha * sums[k].into();
            match out[i..].first_chunk_mut::<W>().filter(|_| i >= j) {
                Some(out) => *out = std::array::from_fn(|k| out[k] + term(k)),
                None => (i.max(j)..n.min(i + W)).for_each(|at| out[at] += term(at - i)),
            }
        }
    }
}

/// Lays out `a` panel after panel, `stride` apart. The last keeps its padding of zeros.
#[inline(always)]
fn pack<P: Precision<W>, const W: usize>(a: MatRef<f64>, packed: &mut [[P; W]], stride: usize) {
    let Some(a) = a.try_as_col_major() else {
        for (i, row) in a.try_as_row_major().expect("stored by rows").row_iter().enumerate() {
            let panel = &mut packed[i / W * stride..];
            panel.iter_mut().zip(row.as_slice()).for_each(|(to, &x)| to[i % W] = P::round(x));
        }
        return;
    };
    for (k, column) in a.col_iter().enumerate() {
        let (whole, rest) = column.as_slice().as_chunks::<W>();
        for (p, entries) in whole.iter().enumerate() {
            packed[p * stride + k] = std::array::from_fn(|i| P::round(entries[i]));
        }
        for (i, &x) in rest.iter().enumerate() {
            packed[whole.len() * stride + k][i] = P::round(x);
        }
    }
}

/// The columns of a tile, whose rows are those of a panel.
const fn columns<S: Simd, P: Precision<W>, const W: usize>() -> usize {
    TILE * size_of::<P::Vector<S>>() / size_of::<[P; W]>()
}

/// The products of the rows of `left` with those of `right` from `offset` on, column after column.
#[inline(always)]
fn tile<S: Simd, P: Precision<W>, const W: usize>(
    simd: S,
    left: &[[P; W]],
    right: &[[P; W]],
    offset: usize,
) -> [P::Vector<S>; TILE] {
    assert!(offset <= W - columns::<S, P, W>());
    let mut sums = [pulp::bytemuck::Zeroable::zeroed(); TILE];
    for (left, right) in left.iter().zip(right) {
        let left: &[P::Vector<S>] = cast_slice(left);
        for (k, sum) in sums.iter_mut().enumerate() {
            *sum = P::mul_add(simd, left[k % left.len()], right[offset + k / left.len()], *sum);
        }
    }
    sums
}
