//! From a choice to its coefficients in the data's units.

use sr3_solve::internal::Outcome;

use super::design::{Design, terms_of};
use super::select::{Choice, Relaxation, blended, terms_at};
use super::solver::{Penalised, refit};
use super::spec::Spec;
use crate::Error;

/// A finished fit, whose features have no names.
pub struct Estimate {
    pub choice: Choice,
    /// In the data's units.
    pub coefficients: Vec<f64>,
    pub intercept: f64,
    pub standardized: Vec<f64>,
    /// The share of the null deviance that it explains.
    pub r_squared: f64,
    /// The mean of each feature.
    pub means: Vec<f64>,
    /// That of these coefficients: for a blend, the worse of its two parts.
    pub outcome: Outcome,
    pub trimmed_rows: Vec<usize>,
}

impl Estimate {
    /// Refits if that was chosen, and undoes the scaling.
    pub fn new(spec: &Spec, problem: &Penalised, choice: Choice) -> Result<Self, Error> {
        let Penalised { training, design, .. } = problem;
        let mut outcome = choice.point.outcome();
        let mut terms = terms_at(&choice.point);
        if let Some(Relaxation { support, blend }) = &choice.relaxation {
            let limits = spec.settings.limits;
            let refit = refit(problem, support, &[], limits).ok_or_else(|| {
                Error::Setting("the chosen terms cannot be refitted within the constraints".into())
            })?;
            let own = refit.outcome(design, limits);
            let is_worse =
                !own.status.is_converged() || own.certificate.value() > outcome.certificate.value();
            // A solve that did not converge is reported, since the support rests on it.
            if outcome.status.is_converged() && (*blend == 1.0 || is_worse) {
                outcome = Outcome { iterations: outcome.iterations, ..own };
            }
            terms = blended(&terms, &refit.terms, *blend);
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
        let at_centre: f64 = coefficients.iter().zip(&design.centre).map(|(a, b)| a * b).sum();
        let null = training.null_deviance();
        Ok(Self {
            choice,
            coefficients,
            intercept: training.intercept(&terms) - at_centre,
            standardized,
            r_squared: if null > 0.0 { 1.0 - training.deviance(&terms) / null } else { 1.0 },
            means: design.centre.clone(),
            outcome,
            trimmed_rows: Vec::new(),
        })
    }

    /// Describes a fit of whitened rows by the `raw` ones.
    pub fn describe_by(&mut self, raw: &Design) {
        let scaled = self.coefficients.iter().zip(&raw.scale);
        self.standardized =
            scaled.map(|(w, &scale)| if scale == 0.0 { 0.0 } else { w / scale }).collect();
        self.r_squared = 1.0 - raw.residual_sum(&terms_of(&self.standardized)) / raw.btb;
    }
}
