//! The members' columns of data that is sparse, and too large for any Gram matrix.

use sr3_ops::sprs::CsMat;
use sr3_ops::{Operator, Structure};

use crate::Scalar;

/// Columns of S, for Q = SᴴS − vvᴴ. An *image* is Sw, followed by vᴴw.
pub(super) struct SparseColumns<'p, T: Scalar> {
    all: sr3_ops::sprs::CsMatView<'p, T>,
    /// S compressed by columns, if it was given by rows.
    transposed: Option<CsMat<T>>,
    v: Option<&'p [T]>,
    /// The members side by side, where a sweep finds them in cache.
    starts: Vec<usize>,
    entries: Vec<(usize, T)>,
    shifts: Vec<T>,
}

impl<'p, T: Scalar> SparseColumns<'p, T> {
    pub fn suits(a: &dyn Operator<T>) -> bool {
        matches!(a.structure(), Structure::Sparse(_) | Structure::Centred(..))
    }

    pub fn of(a: &'p dyn Operator<T>) -> Option<Self> {
        let (all, v) = match a.structure() {
            Structure::Sparse(all) => (all, None),
            Structure::Centred(all, v) => (all, Some(v)),
            _ => return None,
        };
        let transposed = all.is_csr().then(|| all.to_csc());
        Some(Self { all, transposed, v, starts: vec![0], entries: Vec::new(), shifts: Vec::new() })
    }

    pub fn image_len(&self) -> usize {
        self.all.rows() + 1
    }

    /// The multiply-adds in a dense product that one with a column is worth.
    pub fn cost(&self) -> usize {
        16 + 16 * self.entries.len() / self.shifts.len().max(1)
    }

    pub fn admit(&mut self, new: &[usize]) {
        let all = self.transposed.as_ref().map_or(self.all, CsMat::view);
        for &j in new {
            let span = all.indptr().outer_inds_sz(j);
            let values = all.data()[span.clone()].iter().copied();
            self.entries.extend(all.indices()[span].iter().copied().zip(values));
            self.starts.push(self.entries.len());
            self.shifts.push(self.v.map_or(T::ZERO, |v| v[j]));
        }
    }

    fn column(&self, i: usize) -> &[(usize, T)] {
        &self.entries[self.starts[i]..self.starts[i + 1]]
    }

    /// Qᵢⱼ.
    pub fn entry(&self, i: usize, j: usize) -> T {
        let mut left = self.column(i);
        let mut right = self.column(j);
        let mut sum = -(self.shifts[i] * self.shifts[j].conj());
        while let ([(row, a), ..], [(other, b), ..]) = (left, right) {
            if row == other {
                sum += a.conj() * *b;
            }
            (left, right) =
                (&left[usize::from(row <= other)..], &right[usize::from(other <= row)..]);
        }
        sum
    }

    /// (Qw)ᵢ, from the image of w.
    #[inline]
    pub fn product(&self, i: usize, image: &[T]) -> T {
        let shift = -(self.shifts[i] * image[image.len() - 1]);
        self.column(i).iter().fold(shift, |sum, &(row, a)| sum + a.conj() * image[row])
    }

    /// Moves the image of w as wᵢ moves by `change`.
    #[inline]
    pub fn add(&self, i: usize, change: T, image: &mut [T]) {
        self.column(i).iter().for_each(|&(row, a)| image[row] += a * change);
        image[image.len() - 1] += self.shifts[i].conj() * change;
    }
}
