//! A training set with its penalty: all that a solver needs.

use sr3_prox::Penalty;
use sr3_solve::Problem;

use super::shape::{Shape, Shaped};
use super::training::Training;
use crate::{Error, NamedPenalty};

pub(super) struct Posed<'t> {
    pub training: &'t Training,
    pub problem: Problem<'t>,
    /// In standardised terms.
    pub shape: Shape,
    pub named: &'t NamedPenalty,
    /// The rows that the penalty is scaled for.
    pub mass: f64,
    pub penalty: Box<dyn Penalty>,
    /// The same without the shape.
    base: Box<dyn Penalty>,
    /// A typical curvature of the loss along one coefficient.
    pub energy: f64,
}

impl Shape {
    /// A penalty, for a sum over so many rows, with these weights, groups and bounds.
    pub(super) fn penalty(
        &self,
        (named, mass): (&NamedPenalty, f64),
    ) -> Result<Box<dyn Penalty>, Error> {
        let base = named.build_for_rows(mass)?;
        base.check_len(self.weights.len()).map_err(sr3_solve::Error::from)?;
        if self.is_plain() {
            return Ok(base);
        }
        // A group of useless columns is then as likely to enter as one alone.
        let power = if named.is_l0() { 1.0 } else { 1.0 - base.exponent().unwrap_or(1.0) / 2.0 };
        Ok(Box::new(Shaped::new(base, power, self)))
    }
}

impl<'t> Posed<'t> {
    pub fn new(
        training: &'t Training,
        shape: Shape,
        named: &'t NamedPenalty,
        mass: f64,
    ) -> Result<Self, Error> {
        let (penalty, base) = (shape.penalty((named, mass))?, named.build_for_rows(mass)?);
        let (problem, energy) = (training.problem()?, training.curvature());
        Ok(Self { training, problem, shape, named, mass, penalty, base, energy })
    }

    /// As [`Problem::with_gram_formed`].
    pub fn with_gram_formed(self) -> Self {
        Self { problem: self.problem.with_gram_formed(), ..self }
    }

    /// The least λ whose prox zeroes a lone coefficient of this size; infinite if none does.
    pub fn lambda_for(&self, threshold: f64, step: f64) -> f64 {
        let mut z = vec![0.0; self.problem.unknowns()];
        z[0] = threshold;
        self.base.lambda_to_zero(&z, step)
    }

    /// Whether a large λ removes terms, as it does not for ridge or for a constraint.
    pub fn has_threshold(&self) -> bool {
        self.lambda_for(1.0, 1.0).is_normal()
    }

    /// Whether a refit is a matter of the normal equations.
    pub fn refits_linearly(&self) -> bool {
        self.training.response.is_none() && self.shape.is_unconstrained()
    }

    /// Whether nothing is asked for but least squares and one penalty for all.
    pub fn is_plain(&self) -> bool {
        self.refits_linearly() && self.shape.is_even()
    }
}
