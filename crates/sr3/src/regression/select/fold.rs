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
}

impl Fold {
    pub fn new(training: Training, held_out: HeldOut, family: &'static dyn Family) -> Self {
        Self { weight_sum: held_out.weight_sum(), training, held_out, family }
    }

    /// The held-out mean deviance of standardised coefficients.
    pub(super) fn error(&self, terms: &[Term]) -> f64 {
        let training = &self.training;
        let design = &self.training.design;
        let deviance = match &self.held_out {
            HeldOut::Moments(moments) => moments.residual_sum(design, terms),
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

/// Pools the mean `errors` of the `folds`.
pub(super) fn pooled(folds: &[Fold], errors: impl Iterator<Item = f64> + Clone) -> Score {
    let weight_sum: f64 = folds.iter().map(|fold| fold.weight_sum).sum();
    let weighted = errors.zip(folds).map(|(error, fold)| (fold.weight_sum / weight_sum, error));
    let error: f64 = weighted.clone().map(|(weight, error)| weight * error).sum();
    // Relative deviations, since the square of a squared error may overflow.
    let variance: f64 = weighted.map(|(weight, own)| weight * (own / error - 1.0).powi(2)).sum();
    let standard_error = error * (variance / (folds.len() - 1) as f64).sqrt();
    Score { error, standard_error: if standard_error.is_nan() { error } else { standard_error } }
}
