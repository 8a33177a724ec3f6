//! A training set with its penalty and its constraints: all that a solver needs.

use std::borrow::Cow;

use sr3_prox::Penalty;
use sr3_solve::Problem;

use super::training::Training;
use crate::progress::{Observer, UNOBSERVED};
use crate::regression::design::Design;
use crate::regression::spec::{Constraints, Spec, constrained_penalty};
use crate::{Error, NamedPenalty};

pub struct Penalised<'t> {
    pub training: &'t Training<'t>,
    /// That of `training`.
    pub design: &'t Design,
    /// None under a likelihood.
    least_squares: Option<Problem<'t>>,
    /// On the standardised coefficients.
    pub constraints: Cow<'t, Constraints>,
    /// The coefficients that no λ removes.
    pub forced: Vec<usize>,
    pub named: &'t NamedPenalty,
    /// The weight sum of the rows that the penalty is scaled for.
    pub weight_sum: f64,
    /// With the weights, the groups and the bounds.
    pub penalty: Box<dyn Penalty>,
    /// Without them.
    unconstrained: Box<dyn Penalty>,
    /// A typical curvature of the loss along one coefficient.
    pub curvature: f64,
    /// What a refit asks whether to go on.
    pub observer: Observer<'t>,
}

impl<'t> Penalised<'t> {
    /// The problem that `spec` sets on `training`.
    pub fn of(spec: &'t Spec, training: &'t Training) -> Result<Self, Error> {
        let Design { scale, weight_sum, .. } = &training.design;
        let constraints = match spec.constraints.are_free() {
            true => Cow::Borrowed(&spec.constraints),
            false => Cow::Owned(spec.constraints.standardised(scale)),
        };
        Self::with(training, constraints, &spec.settings.penalty, *weight_sum)
    }

    pub fn new(
        training: &'t Training,
        constraints: Constraints,
        named: &'t NamedPenalty,
        weight_sum: f64,
    ) -> Result<Self, Error> {
        Self::with(training, Cow::Owned(constraints), named, weight_sum)
    }

    fn with(
        training: &'t Training,
        constraints: Cow<'t, Constraints>,
        named: &'t NamedPenalty,
        weight_sum: f64,
    ) -> Result<Self, Error> {
        Ok(Self {
            penalty: constrained_penalty(named, weight_sum, &constraints)?,
            unconstrained: named.build_for_rows(weight_sum)?,
            least_squares: training
                .is_least_squares()
                .then(|| training.design.least_squares())
                .transpose()?,
            forced: (0..constraints.width()).filter(|&j| constraints.force(j)).collect(),
            curvature: training.curvature(),
            design: &training.design,
            training,
            constraints,
            named,
            weight_sum,
            observer: UNOBSERVED,
        })
    }

    pub fn observed_by(self, observer: Observer<'t>) -> Self {
        Self { observer, ..self }
    }

    pub fn is_cancelled(&self) -> bool {
        (self.observer)(0.0).is_break()
    }

    /// The system of the squared loss.
    pub fn least_squares(&self) -> Result<&Problem<'t>, Error> {
        let unsupported = sr3_solve::Error::Unsupported("this method needs the squared loss");
        Ok(self.least_squares.as_ref().ok_or(unsupported)?)
    }

    /// As [`Problem::with_gram_formed`].
    pub fn with_gram_formed(self) -> Self {
        Self { least_squares: self.least_squares.map(Problem::with_gram_formed), ..self }
    }

    /// The least λ whose prox zeroes a lone coefficient of this size; infinite if none does.
    pub fn lambda_for(&self, threshold: f64, step: f64) -> f64 {
        let mut z = vec![0.0; self.design.width()];
        z[0] = threshold;
        self.unconstrained.lambda_to_zero(&z, step)
    }

    /// Whether a large λ removes terms, as it does not for ridge or for a constraint.
    pub fn has_threshold(&self) -> bool {
        self.lambda_for(1.0, 1.0).is_normal()
    }

    /// Whether the normal equations give a refit.
    pub fn refits_linearly(&self) -> bool {
        self.training.is_least_squares() && self.constraints.are_free()
    }

    /// Whether it is least squares with one penalty for all features, and nothing else.
    pub fn is_plain(&self) -> bool {
        self.refits_linearly() && self.constraints.penalise_evenly()
    }
}
