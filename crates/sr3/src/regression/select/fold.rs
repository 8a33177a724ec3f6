//! Scoring a fit on the rows that were held out from it.

use super::constants::LIKELIHOOD_RESOLUTION;
use super::scores::Score;
use crate::regression::design::{Design, HeldOut, RESOLUTION, Term};
use crate::regression::family::{Agreement, Response};
use crate::regression::solver::{Likelihood, Training};

pub struct Fold<'a> {
    pub training: Training<'a>,
    held_out: Validation<'a>,
    /// That of the held-out rows.
    weight_sum: f64,
    /// That as a share of the weight of all rows.
    share: f64,
}

enum Validation<'a> {
    Squares(HeldOut<'a>),
    Likelihood {
        own: Response<'a>,
        /// Under a partial likelihood, those rows with the training ones. A few rows have too few others to
        /// be compared with, so they are scored by what they add (Verweij and van Houwelingen).
        joint: Option<Response<'a>>,
    },
}

impl<'a> Fold<'a> {
    /// The weight of all rows is `total_weight`.
    pub fn of_squares(design: Design, held_out: HeldOut<'a>, total_weight: f64) -> Self {
        let weight_sum = held_out.weight_sum();
        let held_out = Validation::Squares(held_out);
        Self {
            training: Training::least_squares(design),
            held_out,
            weight_sum,
            share: weight_sum / total_weight,
        }
    }

    /// The same for a `training` set that has a likelihood, and holds out these `rows`.
    pub fn of_likelihood(training: Training<'a>, rows: Vec<usize>, total_weight: f64) -> Self {
        let Likelihood { family, response, .. } = training.likelihood.as_ref().expect("it has one");
        let arranged = |rows: Vec<usize>| {
            let mut response = Response { rows, ..*response };
            family.arrange(&mut response);
            response
        };
        let joint = family.compares_rows().then(|| arranged([&response.rows[..], &rows].concat()));
        let own = arranged(rows);
        let weight_sum = own.weight_sum();
        let held_out = Validation::Likelihood { own, joint };
        Self { training, held_out, weight_sum, share: weight_sum / total_weight }
    }

    /// The held-out mean deviance of standardised coefficients, whitened as the training rows are.
    pub(super) fn error(&self, terms: &[Term]) -> f64 {
        self.mean_deviance(terms, false)
    }

    /// The same on the held-out rows as they were given.
    pub(super) fn raw_error(&self, terms: &[Term]) -> f64 {
        self.mean_deviance(terms, true)
    }

    /// Under a likelihood, the linear predictors of these `terms` in every row of the data.
    pub(super) fn predictors(&self, terms: &[Term]) -> Vec<f64> {
        self.training.likelihood.as_ref().map_or(Vec::new(), |it| it.predict(terms, None).0)
    }

    /// The error of such predictors.
    pub(super) fn error_of_predictors(&self, u: &[f64]) -> f64 {
        let (Some(Likelihood { family, response, .. }), Validation::Likelihood { own, joint }) =
            (&self.training.likelihood, &self.held_out)
        else {
            return f64::INFINITY;
        };
        let deviance = match joint {
            None => family.deviance(own, u),
            Some(joint) => family.deviance(joint, u) - family.deviance(response, u),
        };
        self.per_row(deviance, LIKELIHOOD_RESOLUTION)
    }

    pub(super) fn agreement(&self, terms: &[Term]) -> Agreement {
        match (&self.training.likelihood, &self.held_out) {
            (Some(it), Validation::Likelihood { own, .. }) => {
                it.family.agreement(own, &self.predictors(terms))
            }
            _ => Agreement::default(),
        }
    }

    fn mean_deviance(&self, terms: &[Term], raw: bool) -> f64 {
        let design = &self.training.design;
        let residual_sum = match &self.held_out {
            Validation::Squares(HeldOut::Moments(moments)) => {
                moments.residual_sum(design, terms, raw)
            }
            Validation::Squares(HeldOut::Rows(rows)) => rows.residual_sum(design, terms),
            Validation::Likelihood { .. } => {
                return self.error_of_predictors(&self.predictors(terms));
            }
        };
        self.per_row(residual_sum, RESOLUTION)
    }

    /// Exact fits tie at this `resolution`, rather than compete on their rounding errors.
    fn per_row(&self, deviance: f64, resolution: f64) -> f64 {
        let floor = resolution * self.training.null_deviance() / self.training.design.weight_sum;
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
