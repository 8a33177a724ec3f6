//! Scoring a fit on the rows that were held out from it.

use super::constants::LIKELIHOOD_RESOLUTION;
use super::scores::Score;
use crate::regression::design::{HeldOut, RESOLUTION, Term};
use crate::regression::family::{Family, Response};
use crate::regression::solver::Training;

pub struct Fold {
    pub training: Training,
    held_out: HeldOut,
    family: &'static dyn Family,
    /// That of the held-out rows.
    weight_sum: f64,
    /// That as a share of the weight of all rows.
    share: f64,
}

impl Fold {
    /// The weight of all rows is `total_weight`.
    pub fn new(
        training: Training,
        held_out: HeldOut,
        family: &'static dyn Family,
        total_weight: f64,
    ) -> Self {
        let weight_sum = held_out.weight_sum();
        Self { training, held_out, family, weight_sum, share: weight_sum / total_weight }
    }

    /// The held-out mean deviance of standardised coefficients, whitened as the training rows are.
    pub(super) fn error(&self, terms: &[Term]) -> f64 {
        self.mean_deviance(terms, false)
    }

    /// The same on the held-out rows as they were given.
    pub(super) fn raw_error(&self, terms: &[Term]) -> f64 {
        self.mean_deviance(terms, true)
    }

    fn mean_deviance(&self, terms: &[Term], raw: bool) -> f64 {
        let training = &self.training;
        let design = &self.training.design;
        let deviance = match &self.held_out {
            HeldOut::Moments(moments) => moments.residual_sum(design, terms, raw),
            HeldOut::Rows(rows) => {
                let intercept = training.intercept(terms);
                let mut u = rows.product(design, terms);
                u.iter_mut().for_each(|u| *u += intercept);
                self.family.deviance(Response { y: &rows.y, weights: Some(&rows.weights) }, &u)
            }
        };
        // Exact fits tie at the floor, rather than compete on their rounding errors.
        let resolution =
            if training.is_least_squares() { RESOLUTION } else { LIKELIHOOD_RESOLUTION };
        let floor = resolution * training.null_residual_sum() / design.weight_sum;
        if deviance.is_nan() { f64::INFINITY } else { (deviance / self.weight_sum).max(floor) }
    }
}

/// How often a row is held out, on average.
pub(super) fn coverage(folds: &[Fold]) -> f64 {
    folds.iter().map(|fold| fold.share).sum()
}

/// Pools the mean `errors` of the `folds`.
pub(super) fn pooled(folds: &[Fold], errors: impl Iterator<Item = f64> + Clone) -> Score {
    let weight_sum: f64 = folds.iter().map(|fold| fold.weight_sum).sum();
    let weighted = errors.zip(folds).map(|(error, fold)| (fold.weight_sum / weight_sum, error));
    let error: f64 = weighted.clone().map(|(weight, error)| weight * error).sum();
    // Relative deviations, since the square of a squared error may overflow.
    let variance: f64 = weighted.map(|(weight, own)| weight * (own / error - 1.0).powi(2)).sum();
    let relative_variance = match folds {
        // With no spread between folds, it is that of a mean of squared Gaussian errors.
        [only] => {
            2.0 * only.training.design.weight_sum
                / (weight_sum * only.training.design.sample_size as f64)
        }
        // Holding out the same rows again brings no new data.
        _ => variance / (folds.len() - 1) as f64 * coverage(folds).max(1.0),
    };
    let standard_error = error * relative_variance.sqrt();
    Score { error, standard_error: if standard_error.is_nan() { error } else { standard_error } }
}
