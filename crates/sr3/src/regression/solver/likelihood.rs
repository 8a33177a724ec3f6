//! Any loss but least squares, as a function of the standardised coefficients.

use sr3_ops::linalg;

use crate::regression::design::{Design, Features, Term};
use crate::regression::family::{Expansion, Family, Response};

pub struct Likelihood<'a> {
    pub family: &'static dyn Family,
    pub response: Response<'a>,
    pub features: Features<'a>,
    /// Whether the loss leaves the level of a predictor free: by an intercept, or by ignoring it.
    pub is_centred: bool,
    /// How many intercepts are fitted. Of several, the last stands still.
    pub free_intercepts: usize,
    /// The fit with no term, without its `u`.
    pub null: Local,
    /// What weighs a squared slope in an intercept as if that were a feature.
    intercept_weight: f64,
}

/// The loss at one point, to first order.
#[derive(Clone, Default)]
pub struct Local {
    /// Beside the centred features.
    pub intercepts: Vec<f64>,
    /// The linear predictors of every row of the data, held out or not.
    pub u: Vec<f64>,
    pub deviance: f64,
    /// The negative gradient. Unless it `is_whole`, it is zero where it was not asked for.
    pub gradient: Vec<f64>,
    pub is_whole: bool,
    /// The same in the free intercepts.
    pub slopes: Vec<f64>,
    /// The trace of the Hessian in u.
    pub curvature_sum: f64,
}

impl<'a> Likelihood<'a> {
    /// `design` describes the `features`.
    pub fn new(
        family: &'static dyn Family,
        mut response: Response<'a>,
        features: Features<'a>,
        design: &Design,
    ) -> Self {
        family.arrange(&mut response);
        let is_centred = design.is_centred();
        let free_intercepts = match features.predictors {
            _ if !is_centred || family.compares_rows() => 0,
            1 => 1,
            several => several - 1,
        };
        let intercept_weight = design.mean_squared_norm() / design.weight_sum;
        let null = Local::default();
        let own = Self {
            family,
            response,
            features,
            is_centred,
            free_intercepts,
            null,
            intercept_weight,
        };
        Self { null: Local { u: Vec::new(), ..own.local(&[], None, None) }, ..own }
    }

    /// The linear predictors of these `terms`, and the intercepts in them: those given, or else the best.
    pub fn predict(&self, terms: &[Term], intercepts: Option<Vec<f64>>) -> (Vec<f64>, Vec<f64>) {
        let Features { predictors, .. } = self.features;
        let rows = self.features.rows();
        let mut u =
            self.response.target.offsets.map_or_else(|| vec![0.0; predictors * rows], Vec::from);
        self.features.add_product(terms, &mut u);
        if self.free_intercepts == 0 {
            return (u, vec![0.0; predictors]);
        }
        let intercepts =
            intercepts.unwrap_or_else(|| self.family.best_intercepts(&self.response, &u));
        for (u, intercept) in u.chunks_exact_mut(rows).zip(&intercepts) {
            u.iter_mut().for_each(|u| *u += intercept);
        }
        (u, intercepts)
    }

    /// At the point that [`predict`](Self::predict) takes, with the gradient `only` in some coefficients.
    pub fn local(
        &self,
        terms: &[Term],
        intercepts: Option<Vec<f64>>,
        only: Option<&[usize]>,
    ) -> Local {
        let (u, intercepts) = self.predict(terms, intercepts);
        let Expansion { deviance, residuals, curvature } = self.expand(&u);
        let sums = residuals.chunks_exact(self.features.rows()).map(linalg::sum);
        Local {
            intercepts,
            u,
            deviance,
            gradient: self.features.correlate(&residuals, only),
            is_whole: only.is_none(),
            slopes: sums.take(self.free_intercepts).collect(),
            curvature_sum: linalg::sum(&curvature.diagonal),
        }
    }

    /// Whether its Hessian in the linear predictors is not diagonal.
    pub fn is_coupled(&self) -> bool {
        self.features.predictors > 1 || self.family.compares_rows()
    }

    /// The negative gradient in every coefficient.
    pub fn whole_gradient(&self, local: &Local) -> Vec<f64> {
        self.features.correlate(&self.expand(&local.u).residuals, None)
    }

    pub fn expand(&self, u: &[f64]) -> Expansion {
        self.family.expand(&self.response, u)
    }

    /// The weighted sum of the squared residuals.
    pub fn residual_sum(&self, u: &[f64]) -> f64 {
        let residuals = self.expand(u).residuals;
        let of_predictor = |residuals: &[f64]| {
            let rows = self.response.rows.iter();
            rows.map(|&i| residuals[i] * residuals[i] / self.response.weight(i)).sum::<f64>()
        };
        residuals.chunks_exact(self.features.rows()).map(of_predictor).sum()
    }

    /// The most by which two sets of linear predictors differ in a row that counts.
    pub fn largest_change(&self, u: &[f64], other: &[f64]) -> f64 {
        let starts = (0..u.len()).step_by(self.features.rows());
        let entries = starts.flat_map(|start| self.response.rows.iter().map(move |i| start + i));
        entries.fold(0.0, |most, i| (u[i] - other[i]).abs().max(most))
    }

    /// The intercepts' part of the squared norm of the gradient.
    pub fn squared_slopes(&self, local: &Local) -> f64 {
        self.intercept_weight * linalg::norm_squared(&local.slopes)
    }

    /// About how many multiply-adds of a matrix product a step on these `coefficients` is worth.
    pub fn step_work(&self, coefficients: &[usize]) -> usize {
        /// Two passes, each bound by memory.
        const PER_ENTRY: usize = 10;
        /// An exponential and a logarithm.
        const PER_PREDICTOR: usize = 300;
        PER_ENTRY * self.features.stored(coefficients)
            + PER_PREDICTOR * self.features.rows() * self.features.predictors
    }
}
