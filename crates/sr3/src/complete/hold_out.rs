//! The entries that are held out, and how a fit is scored on them.

use std::borrow::Cow;

use sr3_lowrank::{Entries, Factors};
use sr3_solve::Scalar;

use super::Completion;
use super::frame::{Frame, Treatment, column_moments};
use crate::Error;
use crate::statistics::scramble;

/// A tenth is held out. A small matrix takes two or more tenths in turn, until this many are.
const HELD_OUT: usize = 500;
/// A mean squared error below this share of the data's variance counts as none.
const EXACT: f64 = 1e-11;
/// Columns whose deviations differ by this factor seem to be in different units.
const UNEVEN: f64 = 8.0;

/// How a fit did on the held-out entries.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trial {
    /// The mean squared error by which fits are compared.
    pub score: f64,
    /// The root mean squared error in the data's units.
    pub error: f64,
    pub rank: usize,
}

pub(super) struct Fold<T: Scalar> {
    pub training: Entries<T>,
    held_out: Vec<(usize, usize, T)>,
}

pub(super) struct HoldOut<'a, T: Scalar> {
    pub settings: &'a Completion,
    pub folds: Vec<Fold<T>>,
    /// Whether each column may have a unit of its own.
    pub has_units: bool,
    /// The weight of each column's squared errors.
    weights: Vec<f64>,
    /// The score that counts as no error.
    pub negligible: f64,
}

impl<'a, T: Scalar> HoldOut<'a, T> {
    /// None if there are too few entries to hold any out.
    pub fn new(settings: &'a Completion, entries: &Entries<T>, is_table: bool) -> Option<Self> {
        let tenth = |&(i, j, _): &(usize, usize, T)| {
            // An entry's mirror image would give it away.
            let (i, j) = if settings.hermitian { (i.min(j), i.max(j)) } else { (i, j) };
            scramble(scramble(!settings.seed).wrapping_add((i as u64) << 32 | j as u64)) % 10
        };
        let fold = |index: u64| {
            let held_out: Vec<_> = entries.iter().filter(|entry| tenth(entry) == index).collect();
            let rest = entries.iter().filter(|entry| tenth(entry) != index);
            let training = Entries::new(entries.shape(), rest).ok()?;
            (!held_out.is_empty()).then_some(Fold { training, held_out })
        };
        let count = entries.values().len();
        let wanted = (10 * HELD_OUT).div_ceil(count).max(if count < 50_000 { 2 } else { 1 });
        let folds: Vec<_> = (0..10).filter_map(fold).take(wanted).collect();

        let moments = column_moments(entries);
        let counts = entries.column_counts();
        let is_known = |&j: &usize| counts[j] >= 5 && moments[j].1 > 0.0;
        let spreads: Vec<f64> = (0..counts.len()).filter(is_known).map(|j| moments[j].1).collect();
        let least = spreads.iter().copied().fold(f64::INFINITY, f64::min);
        let is_uneven = !(settings.midpoint_offset || settings.hermitian)
            && 2 * spreads.len() > counts.len()
            && spreads.iter().any(|&spread| spread > UNEVEN * least);
        let has_units = is_table || is_uneven;
        let weight = |j: usize| match settings.standardize.unwrap_or(has_units) {
            true if moments[j].1 > 0.0 => moments[j].1.max(least.min(f64::MAX.sqrt())).powi(-2),
            true => 0.0,
            false => 1.0,
        };
        let weights: Vec<f64> = (0..counts.len()).map(weight).collect();
        let variance =
            |j: usize| weights[j] * moments[j].1.powi(2) * counts[j] as f64 / count as f64;
        let negligible = EXACT * (0..counts.len()).map(variance).sum::<f64>();
        (!folds.is_empty()).then_some(Self { settings, folds, has_units, weights, negligible })
    }

    pub fn held_out(&self) -> usize {
        self.folds.iter().map(|fold| fold.held_out.len()).sum()
    }

    pub fn frames(&self, treatment: Treatment) -> Vec<Frame<T>> {
        self.folds.iter().map(|fold| Frame::fit(&fold.training, treatment)).collect()
    }

    /// What W must explain in each fold.
    pub fn remainders(&self, frames: &[Frame<T>]) -> Result<Vec<Cow<'_, Entries<T>>>, Error> {
        self.folds.iter().zip(frames).map(|(fold, frame)| frame.remainder(&fold.training)).collect()
    }

    /// Scores each fold's frame together with its W, if it has one.
    pub fn judge<'w>(
        &self,
        frames: &[Frame<T>],
        w: impl Fn(usize) -> Option<&'w Factors<T>>,
    ) -> Trial {
        let mut score = 0.0;
        let mut squares = 0.0;
        for (k, (fold, frame)) in self.folds.iter().zip(frames).enumerate() {
            for &(i, j, value) in &fold.held_out {
                let estimate = frame.restore(i, j, w(k).map_or(T::ZERO, |w| w.at(i, j)));
                let error = self.settings.range.hold(estimate) - value;
                score += self.weights[j] * error.inner(error);
                squares += error.inner(error);
            }
        }
        let mut ranks: Vec<usize> =
            (0..frames.len()).map(|k| w(k).map_or(0, Factors::rank)).collect();
        ranks.sort_unstable();
        let count = self.held_out() as f64;
        Trial {
            score: score / count,
            error: (squares / count).sqrt(),
            rank: ranks[ranks.len() / 2],
        }
    }

    /// Whether a `trial` is so near to no error that nothing else is worth trying.
    pub fn is_exact(&self, trial: Trial) -> bool {
        trial.score <= 100.0 * self.negligible
    }

    /// Whether the rank can grow no further.
    pub fn is_full(&self, rank: usize) -> bool {
        let (rows, columns) = self.folds[0].training.shape();
        rank >= rows.min(columns).min(self.settings.rank.unwrap_or(usize::MAX))
    }
}
