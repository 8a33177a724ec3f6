use faer::{Conj, Mat, MatRef};

use super::{column_mut, grow, solve_cholesky};
use crate::Scalar;

/// The share of each diagonal entry that is added to it.
const DAMPING: f64 = 1e-12;

/// The Cholesky factor of a principal submatrix of a semidefinite Q, whose indices come and go
/// at a cost of O(k²) each.
///
/// The diagonal is damped slightly, so dependent indices are ordinary input: a solve then moves
/// far along a null vector if the right-hand side has a share of it, and not at all otherwise.
#[derive(Clone, Debug)]
pub struct GrowingCholesky<T> {
    indices: Vec<usize>,
    lower: Mat<T>,
    scratch: Mat<T>,
}

impl<T: Scalar> Default for GrowingCholesky<T> {
    fn default() -> Self {
        Self { indices: Vec::new(), lower: Mat::new(), scratch: Mat::new() }
    }
}

impl<T: Scalar> GrowingCholesky<T> {
    /// The indices of Q that are factored, in the order of the factor's rows.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    /// The factor, of which only the lower triangle has meaning.
    pub fn lower(&self) -> MatRef<'_, T> {
        self.lower.submatrix(0, 0, self.indices.len(), self.indices.len())
    }

    /// Keeps the first `len` indices.
    pub fn truncate(&mut self, len: usize) {
        self.indices.truncate(len);
    }

    /// Appends `new` indices, given the entries of Q.
    pub fn extend(&mut self, new: &[usize], entry: &impl Fn(usize, usize) -> T) {
        let old = self.indices.len();
        let added = new.len();
        if added == 0 {
            return;
        }
        self.indices.extend_from_slice(new);
        let len = old + added;
        if len > self.lower.nrows() {
            grow(&mut self.lower, len, len);
        }
        if old > self.scratch.nrows() || added > self.scratch.ncols() {
            self.scratch = Mat::zeros(old.next_power_of_two() + 8, added.next_power_of_two());
        }
        let mut border = self.scratch.as_mut().submatrix_mut(0, 0, old, added);
        let (factor, _, mut rows, mut corner) =
            self.lower.as_mut().submatrix_mut(0, 0, len, len).split_at_mut(old, old);
        for (k, &j) in new.iter().enumerate() {
            for (row, &i) in self.indices[..old].iter().enumerate() {
                border[(row, k)] = entry(i, j);
            }
            for (row, &i) in new.iter().enumerate().skip(k) {
                corner[(row, k)] = entry(i, j);
            }
            corner[(k, k)] = T::from(corner[(k, k)].re() * (1.0 + DAMPING));
        }
        let least_pivot = (corner[(0, 0)].re() * DAMPING).max(f64::MIN_POSITIVE);
        T::solve_lower(factor.as_ref(), border.as_mut());
        rows.copy_from(border.as_ref().adjoint());
        T::add_lower_square(corner.as_mut(), (rows.as_ref(), Conj::No), -1.0);
        if added == 1 {
            corner[(0, 0)] = T::from(corner[(0, 0)].re().abs().max(least_pivot).sqrt());
        } else if !T::cholesky(corner) {
            // Rounding outweighed the damping. Halving finds the index whose pivot needs a floor.
            self.truncate(old);
            self.extend(&new[..added / 2], entry);
            self.extend(&new[added / 2..], entry);
        }
    }

    /// Removes the index at `position` in [`indices`](Self::indices).
    pub fn remove(&mut self, position: usize) {
        let len = self.indices.len();
        let after = len - position - 1;
        let block = self.lower.as_mut().submatrix_mut(position + 1, position, after, after + 1);
        let (removed, trailing) = block.split_at_col_mut(1);
        T::update_cholesky(trailing, removed);
        for j in 0..position {
            self.lower.col_as_slice_mut(j).copy_within(position + 1..len, position);
        }
        for j in position + 1..len {
            let (left, right) = self.lower.as_mut().two_cols_mut(j - 1, j);
            left.subrows_mut(j - 1, len - j).copy_from(right.subrows_mut(j, len - j));
        }
        self.indices.remove(position);
    }

    /// Removes every index that `keep` refuses.
    pub fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        for position in (0..self.indices.len()).rev() {
            if !keep(self.indices[position]) {
                self.remove(position);
            }
        }
    }

    /// Solves the factored system in place.
    pub fn solve(&self, rhs: &mut [T]) {
        solve_cholesky(self.lower(), column_mut(rhs));
    }

    /// Takes the damping's bias out of a solution `x`, to first order. That is for independent indices.
    pub fn undamp(&self, x: &mut [T]) {
        let lower = self.lower();
        let diagonal = |i: usize| lower.row(i).subcols(0, i + 1).squared_norm_l2();
        let mut bias: Vec<T> = (0..x.len()).map(|i| x[i] * (DAMPING * diagonal(i))).collect();
        self.solve(&mut bias);
        x.iter_mut().zip(bias).for_each(|(x, bias)| *x += bias);
    }
}
