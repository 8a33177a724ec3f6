//! The moments of each bin of rows, which are all that a cross-validated least-squares fit needs.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::assignment::FoldAssignment;
use super::by_rows::ByRows;
use super::data::Rows;
use super::dependence::{Correlation, Dependence, ResidualSums};
use super::kept_rows::KeptRows;
use super::matrix::{Design, Term};
use super::moments::Moments;
use crate::Error;
use crate::error::check_memory;
use crate::progress::{Observer, UNOBSERVED};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FoldMoments {
    pub assignment: FoldAssignment,
    pub(super) bins: Vec<Moments>,
    /// For each bin, if it `may_whiten` and the rows are dependent.
    dependence: Vec<Dependence>,
    may_whiten: bool,
    pub(super) kept: KeptRows,
    /// The number of features.
    pub width: usize,
}

impl FoldMoments {
    pub fn new(assignment: FoldAssignment, width: usize, may_whiten: bool) -> Self {
        let kept = KeptRows::default();
        Self { assignment, bins: Vec::new(), dependence: Vec::new(), may_whiten, kept, width }
    }

    pub fn can_whiten(&self) -> bool {
        !self.dependence.is_empty()
    }

    /// The indices of the bins that have rows.
    pub fn used_bins(&self) -> Vec<usize> {
        (0..self.bins.len()).filter(|&bin| self.bins[bin].count > 0).collect()
    }

    /// The same without the rows of these `bins`.
    pub fn without(&self, bins: &[usize]) -> Self {
        let mut own = self.clone();
        for &bin in bins {
            own.bins[bin] = Moments::empty(self.width + 1);
            own.dependence.get_mut(bin).map(std::mem::take);
        }
        own
    }

    pub(super) fn with_mean_weight_of_one(&self) -> Self {
        let factor = self.rows() as f64 / self.bins.iter().map(|bin| bin.weight_sum).sum::<f64>();
        let mut own = self.clone();
        own.bins = own.bins.into_iter().map(|bin| bin.scaled(factor)).collect();
        own.dependence = own.dependence.into_iter().map(|bin| bin.scaled(factor)).collect();
        own.kept.weights.iter_mut().for_each(|weight| *weight *= factor);
        own
    }

    /// The moments of each bin, whitened.
    pub(super) fn whitened(&self, correlation: Correlation) -> Vec<Moments> {
        let bins = self.dependence.par_iter().zip(&self.bins);
        bins.map(|(dependence, raw)| dependence.whitened(raw, correlation)).collect()
    }

    /// For the residuals of these `terms`, which were fitted to `design`: their sum of squares about
    /// their mean, and what they say of their correlation.
    pub fn residual_sums(&self, design: &Design, terms: &[Term]) -> (f64, ResidualSums) {
        let terms = design.residual_terms(terms);
        let mean = self.means();
        let mut sums = ResidualSums::default();
        self.dependence.iter().for_each(|bin| bin.add_residuals(&terms, &mean, &mut sums));
        (self.bins.iter().map(|bin| bin.sum_of_squares(|j| mean[j], &terms)).sum(), sums)
    }

    /// The mean of each feature, and then that of the target.
    pub(super) fn means(&self) -> Vec<f64> {
        Moments::pooled_mean(&self.bins, self.width + 1)
    }

    /// The number of rows that have any weight.
    pub fn rows(&self) -> usize {
        self.bins.iter().map(|bin| bin.count).sum()
    }

    /// Takes in the rows of another part of the table.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        if self.width != other.width || !self.assignment.agrees_with(&other.assignment) {
            let cause = "only statistics with the same features, folds and seed can be merged";
            return Err(Error::Data(cause.into()));
        }
        self.assignment.catch_up(&other.assignment);
        self.bins.iter_mut().zip(&other.bins).for_each(|(bin, other)| bin.merge(other));
        self.bins.extend(other.bins.iter().skip(self.bins.len()).cloned());
        self.merge_dependence(&other.dependence);
        self.kept = self.kept.merged(&other.kept, self.width);
        Ok(())
    }

    fn merge_dependence(&mut self, other: &[Dependence]) {
        if self.can_whiten() || !other.is_empty() {
            self.dependence.resize_with(self.bins.len(), Dependence::default);
            self.dependence.iter_mut().zip(other).for_each(|(own, other)| own.merge(other));
        }
    }

    /// As [`add`](Self::add), for rows that will not be at hand later. A few are kept.
    pub fn add_and_keep_some(&mut self, rows: &Rows) -> Result<(), Error> {
        let place = self.assignment.rows();
        let x = ByRows::new(rows.x);
        self.add(&x, rows, UNOBSERVED)?;
        self.kept = self.kept.merged(&KeptRows::of(&x, rows, place), self.width);
        Ok(())
    }

    /// Adds `rows`, whose features are `x`. After an error nothing has changed.
    pub fn add(&mut self, x: &ByRows, rows: &Rows, observer: Observer) -> Result<(), Error> {
        /// The fewest rows that are worth a thread.
        const GRAIN: usize = 4096;
        let width = self.width;
        if rows.x.ncols() != width {
            let found = rows.x.ncols();
            return Err(Error::Data(format!(
                "the statistics need {width} features, and these rows have {found}"
            )));
        }
        let mut assignment = self.assignment.clone();
        let bins = assignment.assign(rows, None);
        check_memory(bins.len() as f64 * (width as f64).powi(2), || {
            format!("summing {width} features in {} folds", bins.len())
        })?;
        let len = rows.y.len().div_ceil(rayon::current_num_threads()).max(GRAIN);
        let of_part = |part: &[usize]| x.moments(rows, part, observer);
        let added: Vec<Vec<Moments>> =
            bins.par_iter().map(|bin| bin.par_chunks(len).map(of_part).collect()).collect();
        if observer(0.0).is_break() {
            return Err(Error::Cancelled);
        }
        if !added.iter().flatten().all(Moments::is_finite) {
            return Err(sr3_solve::Error::Overflow.into());
        }
        let mut dependence = Vec::new();
        if self.may_whiten && assignment.has_dependent_rows() {
            let groups = self.dependence.iter().map(Dependence::groups).sum::<usize>();
            check_memory(3.0 * groups as f64 * width as f64, || {
                format!("holding the means of {groups} groups")
            })?;
            let start = self.assignment.rows();
            dependence = bins.par_iter().map(|bin| Dependence::of(x, rows, bin, start)).collect();
        }
        self.assignment = assignment;
        for (k, parts) in added.into_iter().enumerate() {
            let mut parts = parts.into_iter();
            if k == self.bins.len() {
                self.bins.push(parts.next().unwrap_or_else(|| Moments::empty(width + 1)));
            }
            parts.for_each(|part| self.bins[k].merge(&part));
        }
        self.merge_dependence(&dependence);
        Ok(())
    }
}
