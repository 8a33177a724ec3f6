//! A design with its loss: the data term of the objective.

use super::likelihood::Likelihood;
use crate::regression::design::{Design, Term};

pub struct Training<'a> {
    pub design: Design,
    /// None for least squares, of which the design says everything.
    pub likelihood: Option<Likelihood<'a>>,
    /// A scale for the sum of squared residuals with no term.
    pub null_residual_sum: f64,
}

impl<'a> Training<'a> {
    pub fn least_squares(design: Design) -> Self {
        Self { null_residual_sum: design.btb, design, likelihood: None }
    }

    pub fn with_likelihood(design: Design, likelihood: Likelihood<'a>) -> Self {
        let (u, _) = likelihood.predict(&[], Some(likelihood.null.intercepts.clone()));
        // This is all that a constant target leaves.
        let least = 1e-6 * likelihood.null.curvature_sum * likelihood.response.target.scale.powi(2);
        let null_residual_sum = likelihood.residual_sum(&u) + least;
        Self { design, likelihood: Some(likelihood), null_residual_sum }
    }

    pub fn is_least_squares(&self) -> bool {
        self.likelihood.is_none()
    }

    /// How many linear predictors a row has.
    pub fn predictors(&self) -> usize {
        self.likelihood.as_ref().map_or(1, |likelihood| likelihood.features.predictors)
    }

    /// The deviance with no term.
    pub fn null_deviance(&self) -> f64 {
        self.likelihood.as_ref().map_or(self.design.btb, |likelihood| likelihood.null.deviance)
    }

    /// The negative gradient with no term.
    pub fn null_gradient(&self) -> &[f64] {
        self.likelihood.as_ref().map_or(&self.design.atb, |likelihood| &likelihood.null.gradient)
    }

    /// What a gradient is measured against.
    pub fn gradient_scale(&self) -> f64 {
        // The floor is for a target that no feature is correlated with.
        let floor = 1e-4 * (self.null_residual_sum * self.design.mean_squared_norm()).sqrt();
        self.null_gradient().iter().fold(floor, |largest, q| largest.max(q.abs()))
    }

    /// A typical curvature of the loss along one coefficient.
    pub fn curvature(&self) -> f64 {
        /// A partial likelihood has none if no two rows can be compared.
        const LEAST: f64 = 1e-100;
        let count = self.design.weight_sum * self.predictors() as f64;
        let of_row = self.likelihood.as_ref().map_or(1.0, |it| it.null.curvature_sum / count);
        self.design.mean_squared_norm() * of_row.max(LEAST)
    }

    /// The best intercepts for these `terms`, in the data's units. Several sum to zero.
    pub fn intercepts(&self, terms: &[Term]) -> Vec<f64> {
        let mut intercepts = match &self.likelihood {
            None => vec![self.design.target_centre],
            Some(likelihood) if likelihood.family.compares_rows() => return vec![0.0],
            Some(likelihood) => likelihood.predict(terms, None).1,
        };
        let features = self.design.width() / intercepts.len();
        for (j, coefficient) in self.design.unscaled(terms) {
            intercepts[j / features] -= coefficient * self.design.centre[j];
        }
        if let [_, _, ..] = intercepts[..] {
            let mean = intercepts.iter().sum::<f64>() / intercepts.len() as f64;
            intercepts.iter_mut().for_each(|intercept| *intercept -= mean);
        }
        intercepts
    }

    /// The deviance of these `terms`, with the best intercepts.
    pub fn deviance(&self, terms: &[Term]) -> f64 {
        match &self.likelihood {
            None => self.design.residual_sum(terms),
            Some(it) => it.family.deviance(&it.response, &it.predict(terms, None).0),
        }
    }
}
