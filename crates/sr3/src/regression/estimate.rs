//! From a choice to its coefficients in the data's units.

use sr3_solve::internal::Outcome;

use super::select::{Choice, terms_at};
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
    /// That of the chosen solve, or of its refit if that did not converge.
    pub outcome: Outcome,
    pub trimmed_rows: Vec<usize>,
}

impl Estimate {
    /// Refits if that was chosen, and undoes the scaling.
    pub fn new(spec: &Spec, problem: &Penalised, choice: Choice) -> Result<Self, Error> {
        let Penalised { training, design, .. } = problem;
        let mut outcome = choice.point.outcome();
        let mut terms = terms_at(&choice.point);
        if let Some(support) = &choice.refit {
            let refit = refit(problem, support, &[], spec.settings.limits).ok_or_else(|| {
                Error::Setting("the chosen terms cannot be refitted within the constraints".into())
            })?;
            if let Some(failure) = refit.failure {
                outcome = Outcome { iterations: outcome.iterations, ..failure };
            }
            terms = refit.terms;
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
            outcome,
            trimmed_rows: Vec::new(),
        })
    }
}
