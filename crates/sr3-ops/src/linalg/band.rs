//! Symmetric band matrices and their Cholesky factors, which faer has only as general sparse ones.

use faer::{Conj, MatMut, MatRef};
use pulp::{Arch, Simd, WithSimd};

use super::{Kernels, vectorised};

/// A column is padded to a multiple of so many entries, so that all are aligned alike.
const LANES: usize = 4;

/// Runs a kernel on vectors. The narrow bands that are common get a copy each, whose loops are unrolled.
macro_rules! unrolled {
    ($count:expr, |$diagonals:ident| $kernel:expr) => {
        unrolled!($count, $diagonals, $kernel, 5 10 15 20)
    };
    ($count:expr, $diagonals:ident, $kernel:expr, $($narrow:literal)*) => {
        vectorised(#[inline(always)] || match $count {
            $($narrow => { let $diagonals = $narrow; $kernel })*
            $diagonals => $kernel,
        })
    };
}

/// A symmetric matrix, of which the diagonal and those just below it are held.
#[derive(Clone, Debug)]
pub struct Band {
    size: usize,
    diagonals: usize,
    /// Each column from its diagonal entry down, padded to whole lanes. Some empty columns follow, so
    /// that the last ones need no special treatment.
    entries: Vec<f64>,
}

/// The lower factor L of a [`Band`], stored like it but with the reciprocals of its diagonal.
#[derive(Clone, Debug)]
pub struct BandCholesky(Band);

impl Band {
    /// Zeros, with room for so many `diagonals`, the main one included.
    pub fn zeros(size: usize, diagonals: usize) -> Self {
        let entries = vec![0.0; (size + diagonals) * diagonals.next_multiple_of(LANES)];
        Self { size, diagonals, entries }
    }

    fn stride(&self) -> usize {
        self.diagonals.next_multiple_of(LANES)
    }

    /// Adds `values` along the diagonal at `offset` below the main one: to the column `first`, and to
    /// every `step`-th after it.
    pub fn add_to_diagonal(&mut self, offset: usize, first: usize, step: usize, values: &[f64]) {
        let stride = self.stride();
        let entries = self.entries[first * stride + offset..].iter_mut().step_by(step * stride);
        entries.zip(values).for_each(|(entry, value)| *entry += value);
    }

    /// This matrix plus a multiple of an `other` of its shape.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut sum = self.clone();
        f64::axpy(factor, &other.entries, &mut sum.entries);
        sum
    }

    /// The factor, after this `damping` share of each diagonal entry has been added to it. None if
    /// that is not positive definite.
    pub fn cholesky(mut self, damping: f64) -> Option<BandCholesky> {
        let stride = self.stride();
        self.entries.iter_mut().step_by(stride).for_each(|entry| *entry *= 1.0 + damping);
        let Self { size, diagonals, entries } = &mut self;
        unrolled!(*diagonals, |diagonals| eliminate(entries, *size, diagonals))?;
        Some(BandCholesky(self))
    }
}

/// Right-looking Cholesky in place.
#[inline(always)]
fn eliminate(entries: &mut [f64], size: usize, diagonals: usize) -> Option<()> {
    let stride = diagonals.next_multiple_of(LANES);
    for j in 0..size {
        let (column, later) = entries[j * stride..].split_at_mut(stride);
        let column = &mut column[..diagonals];
        let inverse = (column[0] > 0.0 && column[0].is_finite()).then(|| 1.0 / column[0])?;
        for offset in 1..diagonals {
            let factor = column[offset] * inverse;
            let target = &mut later[(offset - 1) * stride..][..diagonals - offset];
            target.iter_mut().zip(&column[offset..]).for_each(|(to, from)| *to -= factor * from);
        }
        let root = inverse.sqrt();
        column.iter_mut().for_each(|entry| *entry *= root);
        column[0] = root;
    }
    Some(())
}

impl BandCholesky {
    fn columns(&self) -> impl DoubleEndedIterator<Item = &[f64]> + ExactSizeIterator {
        let Self(band) = self;
        band.entries.chunks_exact(band.stride()).take(band.size).map(|it| &it[..band.diagonals])
    }

    /// ln det LLᵀ.
    pub fn ln_determinant(&self) -> f64 {
        -2.0 * self.columns().map(|column| column[0].ln()).sum::<f64>()
    }

    /// x ← L⁻¹x.
    pub fn solve_lower(&self, x: &mut [f64]) {
        unrolled!(self.0.diagonals, |diagonals| self.substitute(x, diagonals));
    }

    #[inline(always)]
    fn substitute(&self, x: &mut [f64], diagonals: usize) {
        let Self(band) = self;
        let stride = diagonals.next_multiple_of(LANES);
        for i in 0..band.size {
            let known =
                |offset: usize| band.entries[(i - offset) * stride + offset] * x[i - offset];
            // From the far end, so that only the last addition waits for the step before.
            let known: f64 = match i < diagonals {
                true => (1..=i).map(known).sum(),
                false => (1..diagonals).rev().map(known).sum(),
            };
            x[i] = (x[i] - known) * band.entries[i * stride];
        }
    }

    /// x ← L⁻ᵀx.
    pub fn solve_lower_adjoint(&self, x: &mut [f64]) {
        for (j, column) in self.columns().enumerate().rev() {
            let known: f64 = x[j + 1..].iter().zip(&column[1..]).rev().map(|(x, l)| x * l).sum();
            x[j] = (x[j] - known) * column[0];
        }
    }

    /// Adds Xᵀ(LLᵀ)⁻¹X to the lower triangle of `out`. X is never held whole: `fill` writes the row
    /// that it is asked for over zeros.
    pub fn add_whitened_gram(&self, mut out: MatMut<f64>, fill: &dyn Fn(usize, &mut [f64])) {
        /// Enough rows for a fast product, and few enough to stay in cache.
        const BLOCK: usize = 256;
        let Self(band) = self;
        let width = out.nrows();
        let stride = width.next_multiple_of(WIDEST_VECTOR);
        let history = band.diagonals - 1;
        let mut rows = vec![0.0; (history + BLOCK.min(band.size)) * stride];
        let mut weights = vec![0.0; history];
        for first in (0..band.size).step_by(BLOCK) {
            let count = BLOCK.min(band.size - first);
            for (k, i) in (first..first + count).enumerate() {
                let (earlier, row) = rows[k * stride..].split_at_mut(history * stride);
                let row = &mut row[..stride];
                row.fill(0.0);
                fill(i, &mut row[..width]);
                for (weight, offset) in weights.iter_mut().rev().zip(1..=i) {
                    *weight = -band.entries[(i - offset) * band.stride() + offset];
                }
                let scale = band.entries[i * band.stride()];
                Arch::new().dispatch(Substitution { weights: &weights, earlier, row, scale });
            }
            let block = &rows[history * stride..];
            let block = MatRef::from_column_major_slice_with_stride(block, width, count, stride);
            f64::add_lower_square(out.as_mut(), (block, Conj::No), 1.0);
            rows.copy_within(count * stride..(count + history) * stride, 0);
        }
    }
}

/// The most entries in a vector of any processor.
const WIDEST_VECTOR: usize = 8;

/// One row of forward substitution: row ← scale · (row + Σₖ weightₖ · earlierₖ).
struct Substitution<'a> {
    weights: &'a [f64],
    earlier: &'a [f64],
    row: &'a mut [f64],
    scale: f64,
}

impl WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let vectors = S::as_simd_f64s(self.row).0.len();
        let mut first = 0;
        while first < vectors {
            first += match vectors - first {
                8.. => self.strip::<S, 8>(simd, first),
                4.. => self.strip::<S, 4>(simd, first),
                2.. => self.strip::<S, 2>(simd, first),
                _ => self.strip::<S, 1>(simd, first),
            };
        }
    }
}

impl Substitution<'_> {
    /// Sums N vectors in registers, and returns N.
    #[inline(always)]
    fn strip<S: Simd, const N: usize>(&mut self, simd: S, first: usize) -> usize {
        let row = S::as_mut_simd_f64s(self.row).0;
        let mut sums: [S::f64s; N] = std::array::from_fn(|k| row[first + k]);
        let earlier = S::as_simd_f64s(self.earlier).0.chunks_exact(row.len());
        for (&weight, other) in self.weights.iter().zip(earlier) {
            let weight = simd.splat_f64s(weight);
            for (sum, &vector) in sums.iter_mut().zip(&other[first..first + N]) {
                *sum = simd.mul_add_e_f64s(weight, vector, *sum);
            }
        }
        for (entry, sum) in row[first..].iter_mut().zip(sums) {
            *entry = simd.mul_f64s(sum, simd.splat_f64s(self.scale));
        }
        N
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::linalg::{self, column_mut};

    #[test]
    fn the_factor_agrees_with_a_dense_one() {
        for (size, diagonals, width) in [(1, 1, 1), (3, 5, 2), (40, 4, 9), (600, 15, 75)] {
            let entry = |i: usize, j: usize| match i.abs_diff(j) {
                0 => 2.0 * diagonals as f64 + (i as f64).cos(),
                offset if offset < diagonals => ((i * j + i + j) as f64).sin(),
                _ => 0.0,
            };
            let mut band = Band::zeros(size, diagonals);
            for offset in 0..diagonals.min(size) {
                let values = Vec::from_iter((offset..size).map(|i| entry(i, i - offset)));
                band.add_to_diagonal(offset, 0, 1, &values);
            }
            assert!(band.plus(-2.0, &band).cholesky(0.0).is_none());
            let factor = band.cholesky(0.0).unwrap();
            let mut dense = Mat::from_fn(size, size, entry);
            assert!(f64::cholesky(dense.as_mut()));

            let ln_determinant: f64 = (0..size).map(|i| 2.0 * dense[(i, i)].ln()).sum();
            assert!((factor.ln_determinant() - ln_determinant).abs() < 1e-9);

            let x = Mat::from_fn(size, width, |i, j| ((3 * i + i * j) as f64).cos());
            let mut solved = x.col_as_slice(0).to_vec();
            let mut expected = solved.clone();
            factor.solve_lower(&mut solved);
            factor.solve_lower_adjoint(&mut solved);
            linalg::solve_cholesky(dense.as_ref(), column_mut(&mut expected));
            assert!(solved.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12));

            let mut gram = Mat::zeros(width, width);
            factor.add_whitened_gram(gram.as_mut(), &|i, row| {
                row.iter_mut().enumerate().for_each(|(j, entry)| *entry = x[(i, j)]);
            });
            linalg::mirror_lower(gram.as_mut());
            let mut whitened = x.clone();
            f64::solve_lower(dense.as_ref(), whitened.as_mut());
            assert!((gram - linalg::gram(whitened.as_ref())).norm_max() < 1e-10);
        }
    }
}
