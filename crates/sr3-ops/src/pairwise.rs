use sprs::CsMat;

use crate::error::check_shape;
use crate::{Error, Operator, Scalar, Structure, grid, linalg};

/// The differences xᵢ − xⱼ between all parts of a vector, for i < j in dictionary order. A group
/// penalty on them makes parts equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PairwiseDifference {
    parts: usize,
    len: usize,
}

impl PairwiseDifference {
    /// For a vector of `parts` consecutive parts, each of `len` entries.
    pub fn new(parts: usize, len: usize) -> Result<Self, Error> {
        check_shape(parts >= 2, || {
            format!("pairwise differences need at least 2 parts, not {parts}")
        })?;
        grid::size(&[parts, parts, len])?;
        Ok(Self { parts, len })
    }

    /// The pairs (i, j), in the order of the output.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.parts).flat_map(|i| (i + 1..self.parts).map(move |j| (i, j)))
    }

    fn part(&self, i: usize) -> std::ops::Range<usize> {
        i * self.len..(i + 1) * self.len
    }
}

impl<T: Scalar> Operator<T> for PairwiseDifference {
    fn nrows(&self) -> usize {
        self.parts * (self.parts - 1) / 2 * self.len
    }

    fn ncols(&self) -> usize {
        self.parts * self.len
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        for (pair, (i, j)) in self.pairs().enumerate() {
            out[self.part(pair)].copy_from_slice(&x[self.part(i)]);
            T::axpy(T::from(-1.0), &x[self.part(j)], &mut out[self.part(pair)]);
        }
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        out.fill(T::ZERO);
        for (pair, (i, j)) in self.pairs().enumerate() {
            T::axpy(T::from(1.0), &y[self.part(pair)], &mut out[self.part(i)]);
            T::axpy(T::from(-1.0), &y[self.part(pair)], &mut out[self.part(j)]);
        }
    }

    fn structure(&self) -> Structure<'_, T> {
        Structure::PairwiseDifference(self.parts)
    }

    fn to_sparse(&self) -> Option<CsMat<T>> {
        let pairs: Vec<_> = self.pairs().collect();
        Some(linalg::sparse_from_rows(
            (pairs.len() * self.len, self.parts * self.len),
            |row, add| {
                let (i, j) = pairs[row / self.len];
                add(i * self.len + row % self.len, T::from(1.0));
                add(j * self.len + row % self.len, T::from(-1.0));
            },
        ))
    }
}
