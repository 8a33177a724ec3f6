//! The problem restricted to the working set. Indices here are positions among the members.

use std::collections::HashMap;
use std::ops::Range;

use faer::Mat;
use sr3_ops::linalg;
use sr3_prox::{Quadratic, Separable};

use super::hessian::Hessian;
use crate::Scalar;

/// A point of the restricted problem, with what makes its correlations cheap.
///
/// The members' block of Q is kept as a matrix, so a correlation is one subtraction. Only when
/// wide data has so many members that the block would outgrow their whitened columns does it
/// give way to those. Large sparse data has only its sparse columns.
pub(super) struct Restricted<'p, T: Scalar> {
    pub hessian: Hessian<'p, T>,
    penalty: &'p dyn Separable<T>,
    block: Option<Mat<T>>,
    q: Vec<T>,
    diagonal: Vec<f64>,
    w: Vec<T>,
    /// The block times w or, without a block, the whitened columns times w.
    image: Vec<T>,
    /// The members that the penalty takes together, and for each member its place among those.
    groups: Vec<Group>,
    group_of: Vec<Option<usize>>,
}

/// One of the penalty's blocks. It is admitted whole, so its members stand side by side.
pub(super) struct Group {
    block: usize,
    pub positions: Range<usize>,
    /// A bound on the largest eigenvalue of its part of Q.
    pub curvature: f64,
}

impl<'p, T: Scalar> Restricted<'p, T> {
    pub fn new(hessian: Hessian<'p, T>, penalty: &'p dyn Separable<T>) -> Self {
        let (q, diagonal, w, image, groups, group_of) = Default::default();
        let block = hessian.sparse.is_none().then(Mat::new);
        Self { hessian, penalty, block, q, diagonal, w, image, groups, group_of }
    }

    pub fn w(&self) -> &[T] {
        &self.w
    }

    /// Qᵢᵢ, kept above zero so that it can divide.
    pub fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    /// Whether a correlation costs one subtraction.
    pub fn has_block(&self) -> bool {
        self.block.is_some()
    }

    /// The most members whose block of Q is worth forming.
    pub fn block_limit(&self) -> usize {
        let otherwise = if self.hessian.sparse.is_some() { 2048 } else { usize::MAX };
        self.hessian.whitened().map_or(otherwise, |columns| (4 * columns.nrows()).max(1024))
    }

    /// The multiply-adds that moving one coordinate costs.
    pub fn move_cost(&self) -> usize {
        match &self.hessian.sparse {
            Some(sparse) => 2 * sparse.cost(),
            None => self.image.len() * if self.has_block() { 1 } else { 2 },
        }
    }

    /// The multiply-adds that one [`entry`](Self::entry) costs.
    pub fn entry_cost(&self) -> usize {
        match (&self.block, &self.hessian.sparse) {
            (Some(_), _) => 1,
            // A merge cannot be predicted, and so is far slower than a gather.
            (None, Some(sparse)) => 6 * sparse.cost(),
            (None, None) => self.image.len(),
        }
    }

    /// Adds members, at zero, given q of the whole problem.
    pub fn admit(&mut self, new: &[usize], q: &[T]) {
        let old = self.w.len();
        let len = self.w.len() + new.len();
        self.hessian.admit(new);
        self.q.extend(new.iter().map(|&j| q[j]));
        self.w.resize(len, T::ZERO);
        if len > self.block_limit() {
            self.block = None;
        }
        if let Some(block) = &mut self.block {
            linalg::grow(block, len, len);
            self.hessian.block(block.as_mut().subcols_mut(old, new.len()));
            let (_, above, mut beside, _) = block.as_mut().split_at_mut(old, old);
            beside.copy_from(above.as_ref().adjoint());
        }
        for i in old..len {
            self.diagonal.push(self.entry(i, i).re().max(1e-150));
        }
        self.group_of.resize(len, None);
        self.find_groups(old, new);
        self.refresh();
    }

    /// Records the blocks among the `new` members, which stand from position `first` on.
    fn find_groups(&mut self, first: usize, new: &[usize]) {
        let blocks = self.penalty.blocks();
        let block_from: HashMap<usize, usize> =
            blocks.iter().map(|block| block[0]).zip(0..).collect();
        for (start, &block) in
            (first..).zip(new).filter_map(|(start, j)| Some((start, block_from.get(j)?)))
        {
            let positions = start..start + blocks[block].len();
            let row_sum = |i| positions.clone().map(|j| self.entry(i, j).modulus()).sum::<f64>();
            let curvature = match &self.hessian.sparse {
                Some(sparse) => sparse
                    .largest_eigenvalue(positions.clone())
                    .min(self.diagonal[positions.clone()].iter().sum())
                    .max(1e-150),
                None => positions.clone().map(row_sum).fold(1e-150, f64::max),
            };
            self.group_of[positions.clone()].fill(Some(self.groups.len()));
            self.groups.push(Group { block, positions, curvature });
        }
    }

    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The index of the group of coordinate `i`, if it is in one.
    pub fn group_of(&self, i: usize) -> Option<usize> {
        self.group_of[i]
    }

    pub fn is_alone(&self, i: usize) -> bool {
        self.group_of[i].is_none()
    }

    /// Sets `values` to a prox-gradient step on one group, with the others held.
    pub fn better_values(&self, group: &Group, lambda: f64, values: &mut Vec<T>) {
        let step = 1.0 / group.curvature;
        values.clear();
        values.extend(group.positions.clone().map(|i| self.w[i] + self.correlation(i) * step));
        self.penalty.prox_of_block(group.block, values, lambda, step);
    }

    /// The range to which coordinate `i` is held.
    pub fn range(&self, i: usize) -> (f64, f64) {
        self.penalty.range_at(self.hessian.members()[i])
    }

    /// Whether coordinate `i` is neither zero nor at a bound.
    pub fn is_free(&self, i: usize) -> bool {
        self.w[i] != T::ZERO && {
            let (low, high) = self.range(i);
            low < self.w[i].re() && self.w[i].re() < high
        }
    }

    /// Qᵢⱼ.
    pub fn entry(&self, i: usize, j: usize) -> T {
        if let Some(sparse) = &self.hessian.sparse {
            return sparse.entry(i, j);
        }
        let columns = columns(&self.block, &self.hessian);
        match self.block {
            Some(_) => columns[(i, j)],
            None => T::dot(columns.col_as_slice(i), columns.col_as_slice(j)),
        }
    }

    /// (q − Qw)ᵢ.
    #[inline]
    pub fn correlation(&self, i: usize) -> T {
        self.q[i]
            - match (&self.block, &self.hessian.sparse) {
                (Some(_), _) => self.image[i],
                (None, Some(sparse)) => sparse.product(i, &self.image),
                (None, None) => T::dot(columns(&None, &self.hessian).col_as_slice(i), &self.image),
            }
    }

    /// The best value of coordinate `i` with the others held.
    #[inline]
    pub fn best_value(&self, i: usize, lambda: f64) -> T {
        let step = 1.0 / self.diagonal[i];
        let target = self.w[i] + self.correlation(i) * step;
        self.penalty.prox_at(self.hessian.members()[i], target, lambda, step)
    }

    /// The penalty of coordinate `i`, as a quadratic that touches it here and lies above it. For a member of a
    /// group that is in the group's norm, which has this `size`.
    pub fn majorant(&self, i: usize, size: f64, lambda: f64) -> Option<Quadratic> {
        self.penalty.majorant_at(self.hessian.members()[i], size, lambda)
    }

    pub fn set(&mut self, i: usize, value: T) {
        let change = value - std::mem::replace(&mut self.w[i], value);
        match &self.hessian.sparse {
            Some(sparse) => sparse.add(i, change, &mut self.image),
            None => T::axpy(
                change,
                columns(&self.block, &self.hessian).col_as_slice(i),
                &mut self.image,
            ),
        }
    }

    /// Moves to `w`, padded with zeros for members admitted since it was saved.
    pub fn set_all(&mut self, w: &[T]) {
        if self.w != w {
            self.w[..w.len()].copy_from_slice(w);
            self.w[w.len()..].fill(T::ZERO);
            self.refresh();
        }
    }

    /// Moves to `w` unless that raises the objective by more than `slack`.
    pub fn try_move(&mut self, w: &[T], lambda: f64, slack: f64, saved: &mut Vec<T>) -> bool {
        saved.clone_from(&self.w);
        let old = &saved[..];
        let moved = || (0..w.len()).filter(|&i| w[i] != old[i]);
        let slope =
            |at: &Self| moved().map(|i| at.correlation(i).inner(w[i] - old[i])).sum::<f64>();
        let before = slope(self);
        self.set_all(w);
        let value = |i: usize, w: T| self.penalty.value_at(self.hessian.members()[i], w, lambda);
        let of_group = |group: &Group| {
            let value = |w: &[T]| {
                self.penalty.value_of_block(group.block, &w[group.positions.clone()], lambda)
            };
            value(w) - value(old)
        };
        let rises = moved().map(|i| value(i, w[i]) - value(i, old[i]));
        let penalty_rise: f64 = rises.chain(self.groups.iter().map(of_group)).sum();
        let descends = penalty_rise - f64::midpoint(before, slope(self)) <= slack;
        if !descends {
            self.set_all(old);
        }
        descends
    }

    /// Forms the image anew, which also sheds the rounding errors of earlier moves.
    fn refresh(&mut self) {
        let terms = self.w.iter().enumerate().filter(|&(_, &w)| w != T::ZERO);
        self.image.clear();
        if let Some(sparse) = &self.hessian.sparse {
            self.image.resize(sparse.image_len(), T::ZERO);
            return terms.for_each(|(i, &w)| sparse.add(i, w, &mut self.image));
        }
        let columns = columns(&self.block, &self.hessian);
        self.image.resize(columns.nrows(), T::ZERO);
        linalg::accumulate(terms.map(|(i, &w)| (w, columns.col_as_slice(i))), &mut self.image);
    }
}

/// The matrix whose product with w is the image.
fn columns<'s, T: Scalar>(block: &'s Option<Mat<T>>, hessian: &'s Hessian<T>) -> &'s Mat<T> {
    block.as_ref().or(hessian.whitened()).expect("only wide data gives up its block")
}
