//! The members' columns of data that is sparse, and too large for a Gram matrix to pay.

use std::ops::Range;

use sr3_ops::linalg::sparse_dot;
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
    rows: Vec<u32>,
    values: Vec<T>,
    shifts: Vec<T>,
}

impl<'p, T: Scalar> SparseColumns<'p, T> {
    pub fn suits(a: &dyn Operator<T>) -> bool {
        matches!(a.structure(), Structure::Sparse(_) | Structure::Centred(..))
            && u32::try_from(a.nrows()).is_ok()
    }

    pub fn of(a: &'p dyn Operator<T>) -> Option<Self> {
        let (all, v) = match a.structure() {
            _ if !Self::suits(a) => return None,
            Structure::Sparse(all) => (all, None),
            Structure::Centred(all, v) => (all, Some(v)),
            _ => return None,
        };
        let transposed = all.is_csr().then(|| all.to_csc());
        Some(Self {
            all,
            transposed,
            v,
            starts: vec![0],
            rows: Vec::new(),
            values: Vec::new(),
            shifts: Vec::new(),
        })
    }

    pub fn image_len(&self) -> usize {
        self.all.rows() + 1
    }

    /// The multiply-adds in a dense product that one with a column is worth.
    pub fn cost(&self) -> usize {
        16 + 8 * self.rows.len() / self.shifts.len().max(1)
    }

    pub fn admit(&mut self, new: &[usize]) {
        let all = self.transposed.as_ref().map_or(self.all, CsMat::view);
        for &j in new {
            let span = all.indptr().outer_inds_sz(j);
            self.values.extend_from_slice(&all.data()[span.clone()]);
            self.rows.extend(all.indices()[span].iter().map(|&row| row as u32));
            self.starts.push(self.rows.len());
            self.shifts.push(self.v.map_or(T::ZERO, |v| v[j]));
        }
    }

    #[inline]
    fn column(&self, i: usize) -> (&[u32], &[T]) {
        let span = self.starts[i]..self.starts[i + 1];
        (&self.rows[span.clone()], &self.values[span])
    }

    /// Qᵢⱼ.
    pub fn entry(&self, i: usize, j: usize) -> T {
        let (left_rows, left) = self.column(i);
        let (right_rows, right) = self.column(j);
        let mut sum = -(self.shifts[i] * self.shifts[j].conj());
        if i == j {
            return sum + T::dot(left, left);
        }
        let mut k = 0;
        let mut l = 0;
        while let (Some(row), Some(other)) = (left_rows.get(k), right_rows.get(l)) {
            if row == other {
                sum += left[k].conj() * right[l];
            }
            k += usize::from(row <= other);
            l += usize::from(other <= row);
        }
        sum
    }

    /// A bound on the largest eigenvalue of these `members`' part of Q: the largest row sum of |S|ᴴ|S|. It is
    /// tight for the levels of a text column, which share no row.
    pub fn largest_eigenvalue(&self, members: Range<usize>) -> f64 {
        let entries = |i: usize| {
            let (rows, values) = self.column(i);
            rows.iter().zip(values).map(|(&row, value)| (row as usize, value.modulus()))
        };
        let mut sums = vec![0.0; self.all.rows()];
        members.clone().flat_map(entries).for_each(|(row, size)| sums[row] += size);
        members.map(|i| entries(i).map(|(row, size)| size * sums[row]).sum()).fold(0.0, f64::max)
    }

    /// (Qw)ᵢ, from the image of w.
    #[inline]
    pub fn product(&self, i: usize, image: &[T]) -> T {
        let (rows, values) = self.column(i);
        sparse_dot(rows, values, |row, a| a.conj() * image[row as usize])
            - self.shifts[i] * image[image.len() - 1]
    }

    /// Moves the image of w as wᵢ moves by `change`.
    #[inline]
    pub fn add(&self, i: usize, change: T, image: &mut [T]) {
        let (rows, values) = self.column(i);
        rows.iter().zip(values).for_each(|(&row, &a)| image[row as usize] += a * change);
        image[image.len() - 1] += self.shifts[i].conj() * change;
    }
}
