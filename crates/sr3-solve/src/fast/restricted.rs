//! The problem restricted to the working set. Indices here are positions among the members.

use faer::Mat;
use sr3_ops::linalg;
use sr3_prox::Separable;

use super::hessian::Hessian;
use crate::Scalar;

/// A point of the restricted problem, with what makes its correlations cheap.
///
/// The members' block of Q is kept as a matrix, so a correlation is one subtraction. Only when
/// wide data has so many members that the block would outgrow their whitened columns does it
/// give way to those.
pub(super) struct Restricted<'p, T: Scalar> {
    pub hessian: Hessian<'p, T>,
    penalty: &'p dyn Separable<T>,
    block: Option<Mat<T>>,
    q: Vec<T>,
    diagonal: Vec<f64>,
    w: Vec<T>,
    /// The block times w or, without a block, the whitened columns times w.
    image: Vec<T>,
}

impl<'p, T: Scalar> Restricted<'p, T> {
    pub fn new(hessian: Hessian<'p, T>, penalty: &'p dyn Separable<T>) -> Self {
        let (q, diagonal, w, image) = Default::default();
        Self { hessian, penalty, block: Some(Mat::new()), q, diagonal, w, image }
    }

    pub fn w(&self) -> &[T] {
        &self.w
    }

    /// Qᵢᵢ, kept above zero so that it can divide.
    pub fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    /// The most members whose block of Q is worth forming.
    pub fn block_limit(&self) -> usize {
        self.hessian.whitened().map_or(usize::MAX, |columns| (4 * columns.nrows()).max(1024))
    }

    /// The multiply-adds that moving one coordinate costs.
    pub fn move_cost(&self) -> usize {
        self.image.len() * if self.block.is_some() { 1 } else { 3 }
    }

    /// The multiply-adds that one [`entry`](Self::entry) costs.
    pub fn entry_cost(&self) -> usize {
        if self.block.is_some() { 1 } else { self.image.len() }
    }

    /// Adds members, at zero, given q of the whole problem.
    pub fn admit(&mut self, new: &[usize], q: &[T]) {
        let (old, len) = (self.w.len(), self.w.len() + new.len());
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
        self.refresh();
    }

    /// Qᵢⱼ.
    pub fn entry(&self, i: usize, j: usize) -> T {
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
            - match self.block {
                Some(_) => self.image[i],
                None => T::dot(columns(&None, &self.hessian).col_as_slice(i), &self.image),
            }
    }

    /// The best value of coordinate `i` with the others held.
    #[inline]
    pub fn best_value(&self, i: usize, lambda: f64) -> T {
        let step = 1.0 / self.diagonal[i];
        let target = self.w[i] + self.correlation(i) * step;
        self.penalty.prox_at(self.hessian.members()[i], target, lambda, step)
    }

    /// A quadratic that touches the penalty of coordinate `i` here, and lies above it.
    pub fn majorant(&self, i: usize, lambda: f64) -> Option<sr3_prox::Quadratic> {
        self.penalty.majorant_at(self.hessian.members()[i], self.w[i].modulus(), lambda)
    }

    pub fn set(&mut self, i: usize, value: T) {
        let column = columns(&self.block, &self.hessian).col_as_slice(i);
        T::axpy(value - self.w[i], column, &mut self.image);
        self.w[i] = value;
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
        let penalty_rise: f64 = moved().map(|i| value(i, w[i]) - value(i, old[i])).sum();
        let descends = penalty_rise - f64::midpoint(before, slope(self)) <= slack;
        if !descends {
            self.set_all(old);
        }
        descends
    }

    /// Forms the image anew, which also sheds the rounding errors of earlier moves.
    fn refresh(&mut self) {
        let columns = columns(&self.block, &self.hessian);
        self.image.clear();
        self.image.resize(columns.nrows(), T::ZERO);
        let terms = self.w.iter().enumerate().filter(|&(_, &w)| w != T::ZERO);
        linalg::accumulate(terms.map(|(i, &w)| (w, columns.col_as_slice(i))), &mut self.image);
    }
}

/// The matrix whose product with w is the image.
fn columns<'s, T: Scalar>(block: &'s Option<Mat<T>>, hessian: &'s Hessian<T>) -> &'s Mat<T> {
    block.as_ref().or(hessian.whitened()).expect("only wide data gives up its block")
}
