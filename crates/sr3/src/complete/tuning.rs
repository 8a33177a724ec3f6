//! Letting held-out entries choose the rung of the continuation, the offsets and the scaling.

use rayon::prelude::*;
use sr3_lowrank::{Entries, Factors, Solver};
use sr3_prox::Penalty;
use sr3_solve::{Scalar, Status};

use super::Completion;
use super::frame::{Frame, Treatment, column_moments};
use crate::Error;
use crate::progress::Observer;
use crate::statistics::{near_minimum, scramble};

/// A tenth is held out. A small matrix takes two or more tenths in turn, until this many are.
const HELD_OUT: usize = 500;
/// A mean squared error below this share of the data's variance counts as none.
const EXACT: f64 = 1e-11;
/// The minimum counts as reached within this share of it, or a creeping score would never end.
const NEAR_MINIMUM: f64 = 0.01;
/// Rungs past the best, after which the threshold is five times lower.
const PATIENCE: usize = 7;

/// How a fit did on the held-out entries.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trial {
    /// The mean squared error by which fits are compared.
    score: f64,
    /// The root mean squared error in the data's units.
    pub error: f64,
    pub rank: usize,
    /// The rung, or none for λ = 0.
    pub rung: Option<usize>,
}

/// The trials of one treatment, and the best of them.
pub(super) struct Choice {
    pub treatment: Treatment,
    pub trials: Vec<Trial>,
    pub best: Trial,
}

struct Fold<T: Scalar> {
    training: Entries<T>,
    held_out: Vec<(usize, usize, T)>,
}

pub(super) struct HoldOut<'a, T: Scalar> {
    settings: &'a Completion,
    penalty: &'a dyn Penalty,
    folds: Vec<Fold<T>>,
    /// Whether the columns seem to be in different units.
    is_uneven: bool,
    /// The weight of each column's squared errors.
    weights: Vec<f64>,
    /// The score that counts as no error.
    negligible: f64,
}

impl<'a, T: Scalar> HoldOut<'a, T> {
    /// None if there are too few entries to hold any out.
    pub fn new(
        settings: &'a Completion,
        penalty: &'a dyn Penalty,
        entries: &Entries<T>,
    ) -> Option<Self> {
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
            && spreads.iter().any(|&spread| spread > 8.0 * least);
        let weight = |j: usize| match settings.standardize.unwrap_or(is_uneven) {
            true if moments[j].1 > 0.0 => moments[j].1.max(least.min(f64::MAX.sqrt())).powi(-2),
            true => 0.0,
            false => 1.0,
        };
        let weights: Vec<f64> = (0..counts.len()).map(weight).collect();
        let variance =
            |j: usize| weights[j] * moments[j].1.powi(2) * counts[j] as f64 / count as f64;
        let negligible = EXACT * (0..counts.len()).map(variance).sum::<f64>();
        (!folds.is_empty()).then_some(Self {
            settings,
            penalty,
            folds,
            is_uneven,
            weights,
            negligible,
        })
    }

    pub fn held_out(&self) -> usize {
        self.folds.iter().map(|fold| fold.held_out.len()).sum()
    }

    pub fn choose(&self, observer: Observer) -> Result<Choice, Error> {
        let Completion { offsets, standardize, hermitian, .. } = *self.settings;
        let first =
            Treatment { offsets: offsets == Some(true), standardize: standardize == Some(true) };
        let mut others = Vec::new();
        if offsets.is_none() && !hermitian {
            others.push(Treatment { offsets: true, ..first });
        }
        if standardize.is_none() && self.is_uneven {
            others.push(Treatment { offsets: offsets != Some(false), standardize: true });
        }
        let share = 1.0 / (1 + others.len()) as f64;
        let mut chosen =
            self.descend(first, &self.frames(first), &|done| observer(share * done))?;
        let at_first = chosen.trials[0].score;
        for (k, treatment) in others.into_iter().enumerate() {
            if chosen.best.score <= 100.0 * self.negligible {
                break;
            }
            let frames = self.frames(treatment);
            // Offsets that explain next to nothing alone are not worth a descent.
            if !treatment.standardize && self.judge(&frames, |_| None).score > 0.98 * at_first {
                continue;
            }
            let other = self
                .descend(treatment, &frames, &|done| observer(share * (1.0 + k as f64 + done)))?;
            if other.best.score < 0.98 * chosen.best.score {
                chosen = other;
            }
        }
        Ok(chosen)
    }

    fn frames(&self, treatment: Treatment) -> Vec<Frame<T>> {
        self.folds.iter().map(|fold| Frame::fit(&fold.training, treatment)).collect()
    }

    /// Scores each fold's frame together with its W, if it has one.
    fn judge<'w>(&self, frames: &[Frame<T>], w: impl Fn(usize) -> Option<&'w Factors<T>>) -> Trial {
        let mut score = 0.0;
        let mut squares = 0.0;
        for (k, (fold, frame)) in self.folds.iter().zip(frames).enumerate() {
            for &(i, j, value) in &fold.held_out {
                let error = frame.restore(i, j, w(k).map_or(T::ZERO, |w| w.at(i, j))) - value;
                score += self.weights[j] * error.inner(error);
                squares += error.inner(error);
            }
        }
        let mut ranks: Vec<usize> =
            (0..frames.len()).map(|k| w(k).map_or(0, Factors::rank)).collect();
        ranks.sort_unstable();
        let count = self.held_out() as f64;
        Trial {
            rung: None,
            score: score / count,
            error: (squares / count).sqrt(),
            rank: ranks[ranks.len() / 2],
        }
    }

    /// Takes all the folds down their ladders, rung by rung.
    fn descend(
        &self,
        treatment: Treatment,
        frames: &[Frame<T>],
        observer: Observer,
    ) -> Result<Choice, Error> {
        let pairs = self.folds.iter().zip(frames);
        let data: Vec<_> =
            pairs.map(|(fold, frame)| frame.remainder(&fold.training)).collect::<Result<_, _>>()?;
        let prepare = |entries| self.settings.low_rank().solver(entries, self.penalty);
        let mut solvers: Vec<Solver<T>> =
            data.iter().map(|entries| prepare(entries)).collect::<Result<_, _>>()?;
        let try_rung = |solvers: &mut [Solver<'_, T>], rung: Option<usize>| {
            solvers.par_iter_mut().try_for_each(|solver| {
                match solver.approach(rung.map_or(0.0, |rung| solver.ladder()[rung]))? {
                    Status::Cancelled => Err(Error::Cancelled),
                    _ => Ok(()),
                }
            })?;
            Ok::<_, Error>(Trial { rung, ..self.judge(frames, |k| Some(solvers[k].w())) })
        };

        let mut trials = Vec::new();
        let mut rung = 0;
        while solvers.iter().all(|solver| rung < solver.ladder().len()) {
            let done = 1.0 - 0.92f64.powi(rung as i32);
            solvers.iter_mut().for_each(|solver| solver.observe(move |_| observer(done)));
            trials.push(try_rung(&mut solvers, Some(rung))?);
            if self.has_seen_enough(&trials) {
                break;
            }
            rung = solvers.iter().map(|solver| solver.rung_after(rung)).min().unwrap_or(usize::MAX);
        }
        let mut choice = Choice { treatment, best: trials[self.best_of(&trials)], trials };
        if self.is_full(choice.best.rank) && self.settings.rank.is_some() {
            let unshrunk = try_rung(&mut solvers, None)?;
            if unshrunk.score <= 1.05 * choice.best.score + self.negligible {
                choice.best = unshrunk;
            }
        }
        Ok(choice)
    }

    /// Whether the rank can grow no further.
    fn is_full(&self, rank: usize) -> bool {
        let (rows, columns) = self.folds[0].training.shape();
        rank >= rows.min(columns).min(self.settings.rank.unwrap_or(usize::MAX))
    }

    /// The first trial with the least score, among those with the rank that was asked for.
    fn best_of(&self, trials: &[Trial]) -> usize {
        let wanted =
            self.settings.rank.and(trials.iter().map(|trial| trial.rank).max()).unwrap_or(0);
        let eligible = (0..trials.len()).filter(|&k| trials[k].rank >= wanted);
        eligible.min_by(|&j, &k| trials[j].score.total_cmp(&trials[k].score)).unwrap_or(0)
    }

    fn has_seen_enough(&self, trials: &[Trial]) -> bool {
        let best = self.best_of(trials);
        let last = trials[trials.len() - 1];
        if last.score <= self.negligible {
            return true;
        }
        if self.settings.rank.is_some() && !self.is_full(last.rank) {
            return false;
        }
        let best = near_minimum(trials.iter().map(|trial| trial.score), NEAR_MINIMUM)
            .next()
            .filter(|_| self.settings.rank.is_none())
            .unwrap_or(best);
        // Across a gap in the spectrum the score wanders, so only rungs that add to the rank count.
        let has_grown = |trial: &&Trial| trial.rank > trials[best].rank || self.is_full(trial.rank);
        let worse = trials[best + 1..].iter().filter(has_grown).count();
        // Once noise is being fitted the rank explodes, and each rung costs more than all before it.
        let training = &self.folds[0].training;
        let (rows, columns) = training.shape();
        let is_overfitted = last.rank * (rows + columns - last.rank) > training.values().len()
            || trials[best].score < 0.9 * trials[0].score;
        worse >= PATIENCE
            || (worse >= 2 && is_overfitted && last.rank > 3 * trials[best].rank / 2 + 10)
    }
}
