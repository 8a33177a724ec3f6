//! From a choice to its coefficients in the data's units.

use sr3_solve::internal::Outcome;

use super::design::{Design, Matrix, Term, terms_of};
use super::select::{Choice, Relaxation, blended, terms_at};
use super::solver::{Penalised, refit};
use super::spec::Spec;
use crate::Error;

/// A finished fit, whose features have no names.
pub struct Estimate {
    pub choice: Choice,
    /// In the data's units, one linear predictor's after another's.
    pub coefficients: Vec<f64>,
    pub intercepts: Vec<f64>,
    /// That of the noise, if the loss needs it.
    pub scale: Option<f64>,
    pub standardized: Vec<f64>,
    /// The share of the null deviance that it explains.
    pub r_squared: f64,
    /// The mean of each feature.
    pub means: Vec<f64>,
    /// That of these coefficients: for a blend, the worse of its two parts.
    pub outcome: Outcome,
    /// Whether its refit has no maximum likelihood.
    pub is_unbounded: bool,
    pub trimmed_rows: Vec<usize>,
}

impl Estimate {
    /// Refits if that was chosen, and undoes the scaling.
    pub fn new(spec: &Spec, problem: &Penalised, choice: Choice) -> Result<Self, Error> {
        let Penalised { training, design, .. } = problem;
        let mut outcome = choice.point.outcome();
        let mut is_unbounded = false;
        let mut terms = terms_at(&choice.point);
        if let Some(Relaxation { support, blend }) = &choice.relaxation {
            let limits = spec.settings.limits;
            let refit = refit(problem, support, None, limits).ok_or_else(|| {
                Error::Setting("the chosen terms cannot be refitted within the constraints".into())
            })?;
            let own = refit.outcome(design, limits);
            let is_worse =
                !own.status.is_converged() || own.certificate.value() > outcome.certificate.value();
            // A solve that did not converge is reported, since the support rests on it.
            if outcome.status.is_converged() && (*blend == 1.0 || is_worse) {
                outcome = Outcome { iterations: outcome.iterations, ..own };
            }
            is_unbounded = refit.is_unbounded;
            terms = blended(&terms, &refit.terms, *blend);
        }
        let features = design.width() / training.predictors();
        let is_unpenalised = choice.point.lambda == 0.0
            || choice.relaxation.as_ref().is_some_and(|it| it.blend == 1.0);
        if training.predictors() > 1 && is_unpenalised && problem.constraints.are_free() {
            centre_across_classes(&mut terms, features, training.predictors());
        }
        let mut standardized = vec![0.0; design.width()];
        let mut coefficients = spec.constraints.origin();
        for &(j, w) in terms.iter().filter(|&&(j, _)| design.scale[j] != 0.0) {
            standardized[j] = w;
            // A bound that the standardised coefficient is at must not be missed by rounding.
            let bounds = spec.constraints.bounds[j];
            let scaled = problem.constraints.bounds[j];
            coefficients[j] = match w {
                _ if w == scaled.low => bounds.low,
                _ if w == scaled.high => bounds.high,
                _ => bounds.clamp(w * design.scale[j]),
            };
        }
        let mut intercepts = training.intercepts(&terms);
        // A constant feature is not among the terms, but may be bounded away from zero.
        let is_free = training.likelihood.as_ref().is_none_or(|it| it.free_intercepts > 0);
        for j in (0..design.width()).filter(|&j| is_free && design.scale[j] == 0.0) {
            intercepts[j / features] -= coefficients[j] * design.centre[j];
        }
        let null = training.null_deviance();
        Ok(Self {
            choice,
            coefficients,
            intercepts,
            scale: None,
            standardized,
            r_squared: if null > 0.0 { 1.0 - training.deviance(&terms) / null } else { 1.0 },
            means: design.centre[..features].to_vec(),
            outcome,
            is_unbounded,
            trimmed_rows: Vec::new(),
        })
    }

    /// Those of every row of `x`, with its offset if there are any.
    pub fn linear_predictors(&self, x: Matrix, offsets: Option<&[f64]>) -> Vec<f64> {
        let mut u = x.linear_predictors(&self.coefficients, &self.intercepts);
        u.iter_mut().zip(offsets.into_iter().flatten()).for_each(|(u, offset)| *u += offset);
        u
    }

    /// Describes a fit of whitened rows by the `raw` ones.
    pub fn describe_by(&mut self, raw: &Design) {
        let scaled = self.coefficients.iter().zip(&raw.scale);
        self.standardized =
            scaled.map(|(w, &scale)| if scale == 0.0 { 0.0 } else { w / scale }).collect();
        self.r_squared = 1.0 - raw.residual_sum(&terms_of(&self.standardized)) / raw.btb;
    }
}

/// Only the differences between the classes count, so with no penalty a feature that is a term of all of them
/// gets coefficients that sum to zero. If it lacks one, they are its effects against that class.
fn centre_across_classes(terms: &mut [Term], features: usize, classes: usize) {
    let mut sums = vec![0.0; features];
    let mut counts = vec![0; features];
    for &(j, w) in &*terms {
        sums[j % features] += w;
        counts[j % features] += 1;
    }
    for (j, w) in terms.iter_mut().filter(|(j, _)| counts[j % features] == classes) {
        *w -= sums[*j % features] / classes as f64;
    }
}
