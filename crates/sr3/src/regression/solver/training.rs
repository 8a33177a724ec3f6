//! A design with its loss: the data term of the objective.

use faer::Mat;

use crate::regression::design::{Data, Design, Term};
use crate::regression::family::{Derivatives, Family, Response};

pub struct Training {
    pub design: Design,
    /// None for least squares, of which the design says everything.
    pub likelihood: Option<Likelihood>,
}

/// Any other loss, on the rows of a design.
pub struct Likelihood {
    pub family: &'static dyn Family,
    pub has_intercept: bool,
    y: Vec<f64>,
    pub weights: Vec<f64>,
    /// The deviance with no term.
    null_deviance: f64,
    /// The mean curvature of a row with no term.
    null_curvature: f64,
}

impl Likelihood {
    fn new(
        family: &'static dyn Family,
        y: Vec<f64>,
        weights: Vec<f64>,
        has_intercept: bool,
    ) -> Self {
        let own =
            Self { family, has_intercept, y, weights, null_deviance: 0.0, null_curvature: 0.0 };
        let mut u = vec![0.0; own.y.len()];
        let intercept = own.best_intercept(&u);
        u.fill(intercept);
        let rows = own.derivatives(&u).into_iter().zip(&own.weights);
        let curvature: f64 = rows.map(|(row, weight)| weight * row.curvature).sum();
        let null_curvature = curvature / own.weights.iter().sum::<f64>();
        Self { null_deviance: own.deviance(&u), null_curvature, ..own }
    }

    fn response(&self) -> Response<'_> {
        Response { y: &self.y, weights: Some(&self.weights) }
    }

    pub fn derivatives(&self, u: &[f64]) -> Vec<Derivatives> {
        self.family.derivatives(self.response(), u)
    }

    /// The negative gradient in each row, for each unit of its weight.
    pub fn residuals(&self, u: &[f64]) -> Vec<f64> {
        self.derivatives(u).into_iter().map(|row| row.residual).collect()
    }

    pub fn deviance(&self, u: &[f64]) -> f64 {
        self.family.deviance(self.response(), u)
    }

    fn best_intercept(&self, u: &[f64]) -> f64 {
        if self.has_intercept { self.family.best_intercept(self.response(), u) } else { 0.0 }
    }
}

impl Training {
    pub fn least_squares(design: Design) -> Self {
        Self { design, likelihood: None }
    }

    /// Unless the loss is least squares, `design` must have been taken from the rows of `data`.
    pub fn new(
        design: Design,
        data: Data,
        family: &'static dyn Family,
        has_intercept: bool,
    ) -> Self {
        let likelihood = match data {
            Data::Rows(data) if !family.is_least_squares() => {
                let y = design.rows.iter().map(|&i| data.y[i]).collect();
                let weights = design.rows.iter().map(|&i| data.weight(i)).collect();
                Some(Likelihood::new(family, y, weights, has_intercept))
            }
            _ => None,
        };
        Self { design, likelihood }
    }

    pub fn is_least_squares(&self) -> bool {
        self.likelihood.is_none()
    }

    /// The deviance with no term.
    pub fn null_deviance(&self) -> f64 {
        self.likelihood.as_ref().map_or(self.design.btb, |likelihood| likelihood.null_deviance)
    }

    /// A scale for the sum of squared residuals with no term. Under a likelihood those are not zero
    /// even if the target is constant: without an intercept, a class is ½ from its probability.
    pub fn null_residual_sum(&self) -> f64 {
        let least = match &self.likelihood {
            None => 0.0,
            Some(likelihood) if likelihood.has_intercept => 1e-6 * likelihood.null_curvature,
            Some(_) => 0.25,
        };
        self.design.btb + self.design.weight_sum * least
    }

    /// A typical curvature of the loss along one coefficient.
    pub fn curvature(&self) -> f64 {
        let of_row = self.likelihood.as_ref().map_or(1.0, |likelihood| likelihood.null_curvature);
        self.design.mean_squared_norm() * of_row
    }

    /// The best intercept for these `terms`, beside the centred features.
    pub fn intercept(&self, terms: &[Term]) -> f64 {
        match &self.likelihood {
            None => self.design.target_centre,
            Some(likelihood) => likelihood.best_intercept(&self.design.product(terms)),
        }
    }

    /// The linear predictor of each stored row, with the best intercept.
    pub fn linear_predictor(&self, terms: &[Term]) -> Vec<f64> {
        let mut u = self.design.product(terms);
        let intercept = match &self.likelihood {
            None => self.design.target_centre,
            Some(likelihood) => likelihood.best_intercept(&u),
        };
        u.iter_mut().for_each(|u| *u += intercept);
        u
    }

    /// The deviance of these `terms`, with the best intercept.
    pub fn deviance(&self, terms: &[Term]) -> f64 {
        match &self.likelihood {
            None => self.design.residual_sum(terms),
            Some(likelihood) => likelihood.deviance(&self.linear_predictor(terms)),
        }
    }

    /// The negative gradient of the loss in every coefficient, at these `terms`.
    pub fn negative_gradient(&self, terms: &[Term]) -> Vec<f64> {
        match &self.likelihood {
            None => self.design.residual_correlations(terms),
            Some(likelihood) => {
                self.design.correlate(&likelihood.residuals(&self.linear_predictor(terms)), None)
            }
        }
    }

    /// The loss's Hessian among these `terms`, with the intercept minimised out.
    pub fn hessian(&self, terms: &[Term]) -> Mat<f64> {
        let support: Vec<usize> = terms.iter().map(|&(j, _)| j).collect();
        let Some(likelihood) = &self.likelihood else {
            return self.design.restricted(&support).gram();
        };
        let u = self.linear_predictor(terms);
        let rows = likelihood.derivatives(&u).into_iter().zip(&likelihood.weights);
        let weights: Vec<f64> =
            rows.map(|(row, weight)| weight * row.curvature.max(LEAST_CURVATURE)).collect();
        self.design.reweighted(&support, &weights, u, likelihood.has_intercept).gram()
    }
}

/// A row's curvature is a weight, and a design divides by the roots of those.
pub(super) const LEAST_CURVATURE: f64 = 1e-100;
