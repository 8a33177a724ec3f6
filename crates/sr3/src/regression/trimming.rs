//! Leaving out the rows that fit worst.
//!
//! Fitting the rows that are kept, and keeping the rows that fit best, each lower the same sum. So
//! they take turns, from several starts, since gross errors can pull a fit of all rows to themselves.

use super::dataset::Features;
use super::job::{Choice, Job};
use super::{Dataset, Fit, Loss};
use crate::Error;
use crate::statistics::deviation;

/// The turns in which terms are chosen anew, and those that only refit them.
const CHOOSING_TURNS: usize = 4;
const MOST_TURNS: usize = 100;
/// A row takes part in choosing the terms unless it is so many deviations off. Trimming good rows
/// as well would make the noise look smaller, and useless terms significant.
const OUTLYING: f64 = 3.5;

/// The weights that are left, with the fit that they were judged by.
#[derive(Clone)]
struct Turn {
    fit: Fit,
    choice: Choice,
    /// The weights of the next fit: trimmed in full, and cleared only of outliers.
    kept: Vec<f64>,
    inliers: Vec<f64>,
    /// The deviance of the kept rows.
    deviance: f64,
}

struct Trimmer<'a, 'd> {
    job: &'a Job<'a>,
    data: &'a Dataset<'d>,
    weights: Vec<f64>,
    /// The weight to leave out.
    excess: f64,
}

pub(super) fn fit(job: &Job, data: &Dataset, fraction: f64) -> Result<Fit, Error> {
    let weights = data.weights.map_or_else(|| vec![1.0; data.y.len()], <[f64]>::to_vec);
    let share = fraction * weights.iter().sum::<f64>();
    // Counts are trimmed by whole rows.
    let excess = if weights.iter().all(|weight| weight.fract() == 0.0) {
        (share + 1e-9).floor()
    } else {
        share
    };
    let trimmer = Trimmer { job, data, weights, excess };

    let (by_target, by_features) = trimmer.remoteness()?;
    let both: Vec<f64> = by_target.iter().zip(&by_features).map(|(a, b)| a.max(*b)).collect();
    let mut starts = vec![
        trimmer.weights.clone(),
        trimmer.without_worst(&both),
        trimmer.without_worst(&by_target),
    ];
    starts.dedup();
    let mut best = trimmer.settle(trimmer.turn(&starts[0], None)?)?;
    // A start may leave out a whole class, and is then no start.
    for turn in starts[1..]
        .iter()
        .filter_map(|start| trimmer.turn(start, None).and_then(|turn| trimmer.settle(turn)).ok())
    {
        if trimmer.criterion(&turn) < trimmer.criterion(&best) {
            best = turn;
        }
    }
    let mut used = Vec::new();
    for _ in 0..if job.settings.strength.is_none() { CHOOSING_TURNS } else { 0 } {
        if best.inliers == std::mem::replace(&mut used, best.inliers.clone()) {
            break;
        }
        best = trimmer.settle(trimmer.turn(&used, None)?)?;
    }
    job.check_cancelled()?;
    let trimmed = (0..data.y.len()).filter(|&i| best.kept[i] < trimmer.weights[i]).collect();
    Ok(Fit { trimmed_rows: trimmed, ..best.fit })
}

/// The `weights` less an `excess`, which is taken from the rows of greatest `badness`.
pub(super) fn without_worst(weights: &[f64], excess: f64, badness: &[f64]) -> Vec<f64> {
    let (mut kept, mut left) = (weights.to_vec(), excess);
    let mut order: Vec<usize> = (0..kept.len()).collect();
    order.sort_by(|&i, &j| badness[j].total_cmp(&badness[i]));
    for i in order {
        let taken = kept[i].min(left);
        (kept[i], left) = (kept[i] - taken, left - taken);
    }
    kept
}

impl Trimmer<'_, '_> {
    fn without_worst(&self, badness: &[f64]) -> Vec<f64> {
        without_worst(&self.weights, self.excess, badness)
    }

    /// How many deviations from the median each row's target lies, and its most remote feature.
    fn remoteness(&self) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let widen = |scores: &mut [f64], values: Vec<f64>| {
            let mut used: Vec<f64> = values
                .iter()
                .zip(&self.weights)
                .filter(|row| *row.1 > 0.0)
                .map(|row| *row.0)
                .collect();
            let middle = used.len() / 2;
            let median = *used.select_nth_unstable_by(middle, f64::total_cmp).1;
            used.iter_mut().for_each(|value| *value -= median);
            let spread = deviation(&mut used);
            for (score, value) in scores.iter_mut().zip(values).filter(|_| spread > 0.0) {
                *score = score.max((value - median).abs() / spread);
            }
        };
        let [mut by_target, mut by_features] = [0; 2].map(|_| vec![0.0; self.weights.len()]);
        if self.job.settings.loss != Loss::Logistic {
            widen(&mut by_target, self.data.y.to_vec());
        }
        if let Features::Dense(x) = self.data.x()? {
            x.col_iter()
                .for_each(|column| widen(&mut by_features, column.iter().copied().collect()));
        }
        Ok((by_target, by_features))
    }

    /// Fits with these `weights`, keeping to an earlier choice if there is one.
    fn turn(&self, weights: &[f64], earlier: Option<&Choice>) -> Result<Turn, Error> {
        let (fit, choice) = self.job.fit(&self.data.reweighted(weights), earlier)?;
        let (loss, u) = (self.job.settings.loss, self.data.predictor(&fit.model)?);
        let badness: Vec<f64> =
            self.data.y.iter().zip(u).map(|(&b, u)| loss.deviance(b, u)).collect();
        let kept = self.without_worst(&badness);
        let mut residuals: Vec<f64> = badness
            .iter()
            .zip(&self.weights)
            .filter(|row| *row.1 > 0.0)
            .map(|row| row.0.sqrt())
            .collect();
        let spread = if loss == Loss::Logistic { 1.0 } else { deviation(&mut residuals) };
        let inlier = |i: usize| {
            if badness[i].sqrt() <= OUTLYING * spread { self.weights[i] } else { kept[i] }
        };
        let deviance = kept
            .iter()
            .zip(&badness)
            .filter(|row| *row.0 > 0.0)
            .map(|(weight, badness)| weight * badness)
            .sum();
        Ok(Turn { inliers: (0..kept.len()).map(inlier).collect(), fit, choice, kept, deviance })
    }

    /// Takes turns with the same λ or the same terms, until the same rows are kept.
    fn settle(&self, mut turn: Turn) -> Result<Turn, Error> {
        let mut seen = Vec::new();
        loop {
            let next = self.turn(&turn.kept, Some(&turn.choice))?;
            // Each turn standardises anew, so a few rows may go round in a circle.
            if next.kept == turn.kept || seen.contains(&next.deviance) || seen.len() == MOST_TURNS {
                return Ok(Turn { kept: turn.kept, ..next });
            }
            seen.push(next.deviance);
            turn = next;
        }
    }

    /// The trimmed objective at a given λ, and otherwise Schwarz's criterion.
    fn criterion(&self, Turn { fit, deviance, kept, .. }: &Turn) -> f64 {
        let (model, rows) =
            (&fit.model, kept.iter().filter(|&&weight| weight > 0.0).count() as f64);
        match (self.job.settings.strength, self.job.settings.loss) {
            (Some(_), _) if model.kappa().is_infinite() && !model.is_refit() => {
                let penalty = model.penalty().build_for_rows::<f64>(kept.iter().sum());
                0.5 * deviance
                    + penalty
                        .map_or(0.0, |penalty| penalty.value(&fit.standardized, model.lambda()))
            }
            (Some(_), _) => *deviance,
            (None, loss) => {
                let misfit = if loss == Loss::Squared {
                    rows * deviance.max(f64::MIN_POSITIVE).ln()
                } else {
                    *deviance
                };
                misfit + model.support().len() as f64 * rows.ln()
            }
        }
    }
}
