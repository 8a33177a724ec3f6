//! Taking the folds down the rungs of the continuation, until their held-out error has passed its minimum.

use rayon::prelude::*;
use sr3_lowrank::{Factors, Solver};
use sr3_prox::Penalty;
use sr3_solve::Scalar;

use super::frame::Frame;
use super::hold_out::{HoldOut, Trial};
use crate::Error;
use crate::error::unless_cancelled;
use crate::progress::Observer;
use crate::statistics::near_minimum;

/// The minimum counts as reached within this share of it, or a creeping score would never end.
const NEAR_MINIMUM: f64 = 0.01;
/// Rungs past the best, after which the threshold is five times lower.
const PATIENCE: usize = 7;
/// The same for a descent that is losing to conditional means, and for a convex penalty, whose error
/// changes smoothly with λ and whose last rungs are by far the dearest.
const SHORT_PATIENCE: usize = 2;

/// A rung of the continuation, and how it did.
#[derive(Clone, Copy, Debug)]
pub(super) struct Visit {
    pub rung: usize,
    pub trial: Trial,
}

/// The rungs that were tried with one treatment, and the best of them.
pub(super) struct Descent<T: Scalar> {
    pub frames: Vec<Frame<T>>,
    pub visits: Vec<Visit>,
    pub best: Visit,
    /// The W of each fold at that rung.
    pub fits: Vec<Factors<T>>,
}

impl<T: Scalar> HoldOut<'_, T> {
    /// Takes all the folds down their ladders, rung by rung. `rival` is the score of conditional means.
    pub fn descend(
        &self,
        penalty: &dyn Penalty,
        frames: Vec<Frame<T>>,
        rival: Option<f64>,
        observer: Observer,
    ) -> Result<Descent<T>, Error> {
        let data = self.remainders(&frames)?;
        let prepare = |entries| self.settings.low_rank().solver(entries, penalty);
        let mut solvers: Vec<Solver<T>> =
            data.iter().map(|entries| prepare(entries)).collect::<Result<_, _>>()?;
        let mut visits: Vec<Visit> = Vec::new();
        let mut best = 0;
        let mut fits = Vec::new();
        let mut rung = 0;
        while solvers.iter().all(|solver| rung < solver.ladder().len()) {
            let done = 1.0 - 0.92f64.powi(rung as i32);
            solvers.par_iter_mut().try_for_each(|solver| {
                solver.observe(move |_| observer(done));
                unless_cancelled(solver.approach(solver.ladder()[rung])?)
            })?;
            let trial = self.judge(&frames, |k| Some(solvers[k].w()));
            if rival.is_some() && !self.is_low(trial.rank) {
                break;
            }
            if visits.is_empty() || self.improves(trial, visits[best].trial, penalty) {
                best = visits.len();
                fits = solvers.iter().map(|solver| solver.w().clone()).collect();
            }
            visits.push(Visit { rung, trial });
            if self.has_seen_enough(&visits, best, penalty, rival) {
                break;
            }
            rung = solvers.iter().map(|solver| solver.rung_after(rung)).min().unwrap_or(usize::MAX);
        }
        Ok(Descent { best: visits[best], frames, visits, fits })
    }

    /// Above half the full rank, a W is no simpler than a whole covariance, and far slower to fit.
    fn is_low(&self, rank: usize) -> bool {
        let (rows, columns) = self.folds[0].training.shape();
        rank <= rows.min(columns).div_ceil(2)
    }

    /// Whether a `trial` should replace the `best` one so far.
    fn improves(&self, trial: Trial, best: Trial, penalty: &dyn Penalty) -> bool {
        // A rank that was asked for is worth a little. Beyond that, stopping early reaches it better.
        if self.settings.rank.is_some() && self.is_full(trial.rank) && !self.is_full(best.rank) {
            return trial.score <= best.score * (1.0 + 2.0 * NEAR_MINIMUM);
        }
        // These scores creep down for many rungs. At a full rank they even do so where a converged
        // fit would be far worse, since each rung settles in a step or two.
        let creeps = penalty.is_convex() || self.is_full(best.rank);
        trial.score < best.score * if creeps { 1.0 - NEAR_MINIMUM } else { 1.0 }
    }

    fn has_seen_enough(
        &self,
        visits: &[Visit],
        best: usize,
        penalty: &dyn Penalty,
        rival: Option<f64>,
    ) -> bool {
        let trials: Vec<Trial> = visits.iter().map(|visit| visit.trial).collect();
        let last = trials[trials.len() - 1];
        if last.score <= self.negligible {
            return true;
        }
        let place = near_minimum(trials.iter().map(|trial| trial.score), NEAR_MINIMUM)
            .next()
            .filter(|_| !self.is_full(trials[best].rank))
            .unwrap_or(best);
        let best = trials[place];
        // Across a gap in the spectrum the score wanders, so only rungs that add to the rank count.
        let has_grown = |trial: &&Trial| trial.rank > best.rank || self.is_full(trial.rank);
        let worse = trials[place + 1..].iter().filter(has_grown).count();
        // Once noise is being fitted the rank explodes, and each rung costs more than all before it.
        let training = &self.folds[0].training;
        let (rows, columns) = training.shape();
        let has_gained = best.score < 0.9 * trials[0].score;
        let is_overfitted =
            last.rank * (rows + columns - last.rank) > training.values().len() || has_gained;
        let is_hasty =
            (penalty.is_convex() && has_gained) || rival.is_some_and(|it| best.score > it);
        worse >= if is_hasty { SHORT_PATIENCE } else { PATIENCE }
            || (worse >= 2 && is_overfitted && last.rank > 3 * best.rank / 2 + 10)
    }
}
