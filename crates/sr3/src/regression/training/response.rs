//! What a training set says under its own loss, whichever that is.

use faer::Mat;
use sr3_ops::Operator;
use sr3_ops::linalg::{self, Kernels};

use super::{Form, Training, column};
use crate::regression::Loss;

/// The target of a loss that is not squared.
pub(in crate::regression) struct Response {
    pub loss: Loss,
    pub intercept: bool,
    pub y: Vec<f64>,
    pub weights: Vec<f64>,
    /// The deviance with no term, and the loss's curvature there.
    null: (f64, f64),
}

impl Response {
    pub(super) fn new(loss: Loss, intercept: bool, y: Vec<f64>, weights: Vec<f64>) -> Self {
        let level = if intercept {
            loss.link(f64::dot(&y, &weights) / weights.iter().sum::<f64>())
        } else {
            0.0
        };
        let mut response = Self { loss, intercept, y, weights, null: (0.0, 0.0) };
        response.null =
            (response.deviance(&vec![level; response.y.len()]), loss.derivatives(0.0, level).1);
        response
    }

    /// Minus the slope of each row's loss at the predictors `u`, and its curvature, unweighted.
    pub fn derivatives(&self, u: &[f64]) -> impl Iterator<Item = (f64, f64)> {
        self.y.iter().zip(u).map(|(&b, &u)| self.loss.derivatives(b, u))
    }

    pub fn deviance(&self, u: &[f64]) -> f64 {
        self.y
            .iter()
            .zip(u)
            .zip(&self.weights)
            .map(|((&b, &u), weight)| weight * self.loss.deviance(b, u))
            .sum()
    }

    fn best_shift(&self, u: &[f64]) -> f64 {
        let rows = self.weights.iter().copied().zip(self.y.iter().copied());
        if self.intercept { self.loss.best_shift(rows, u) } else { 0.0 }
    }
}

impl Training {
    pub fn loss(&self) -> Loss {
        self.response.as_ref().map_or(Loss::Squared, |response| response.loss)
    }

    /// The deviance with no term.
    pub fn null_deviance(&self) -> f64 {
        self.response.as_ref().map_or(self.btb, |response| response.null.0)
    }

    /// The size of the squared residuals with no term, which under another loss is never quite zero.
    pub fn null_square(&self) -> f64 {
        match &self.response {
            None => self.btb,
            Some(response) => {
                self.btb
                    + self.mass * if response.intercept { 1e-6 * response.null.1 } else { 0.25 }
            }
        }
    }

    /// A typical curvature of the loss along one coefficient.
    pub fn curvature(&self) -> f64 {
        self.column_energy() * self.response.as_ref().map_or(1.0, |response| response.null.1)
    }

    /// Each kept row of the centred features, times these `terms`.
    fn product(&self, terms: &[(usize, f64)]) -> Vec<f64> {
        let mut image = vec![0.0; self.roots.len()];
        match &self.form {
            Form::Gram(_) => {}
            Form::Rows(a, _) => {
                linalg::accumulate(terms.iter().map(|&(j, w)| (w, column(a, j))), &mut image)
            }
            Form::Sparse(a, _) => a.add_product(terms, &mut image),
        }
        image.iter().zip(&self.roots).map(|(entry, root)| entry / root).collect()
    }

    /// The best intercept for these `terms`, beside the centred features.
    pub fn level(&self, terms: &[(usize, f64)]) -> f64 {
        let of_squares = self.centre[self.scale.len()];
        self.response
            .as_ref()
            .map_or(of_squares, |response| response.best_shift(&self.product(terms)))
    }

    /// The linear predictor of each kept row, with the best intercept.
    pub fn predictor(&self, terms: &[(usize, f64)]) -> Vec<f64> {
        let (u, of_squares) = (self.product(terms), self.centre[self.scale.len()]);
        let level = self.response.as_ref().map_or(of_squares, |response| response.best_shift(&u));
        u.into_iter().map(|u| u + level).collect()
    }

    /// The deviance of these `terms`, with the best intercept.
    pub fn deviance(&self, terms: &[(usize, f64)]) -> f64 {
        match &self.response {
            Some(response) => response.deviance(&self.predictor(terms)),
            None => self.residual_sum(terms),
        }
    }

    /// The weighted product of each column with one value for each kept row. Given some `columns`,
    /// it is zero for the others.
    pub fn correlate(&self, values: &[f64], columns: Option<&[usize]>) -> Vec<f64> {
        let (mut c, mut only) = (vec![0.0; self.atb.len()], vec![0.0; self.atb.len()]);
        let values: Vec<f64> =
            values.iter().zip(&self.roots).map(|(value, root)| value * root).collect();
        match (&self.form, columns) {
            (Form::Gram(_), _) => {}
            (Form::Rows(a, _), Some(columns)) => {
                columns.iter().for_each(|&j| c[j] = f64::dot(column(a, j), &values))
            }
            (Form::Rows(a, _), None) => a.apply_adjoint(&values, &mut c),
            (Form::Sparse(a, _), _) => a.apply_adjoint(&values, &mut c),
        }
        let Some(columns) = columns else { return c };
        columns.iter().for_each(|&j| only[j] = c[j]);
        only
    }

    /// Minus the loss's gradient at these `terms`.
    pub fn correlations(&self, terms: &[(usize, f64)]) -> Vec<f64> {
        if let Some(response) = &self.response {
            let pulls: Vec<f64> =
                response.derivatives(&self.predictor(terms)).map(|row| row.0).collect();
            return self.correlate(&pulls, None);
        }
        let mut c = self.atb.clone();
        match &self.form {
            Form::Gram(gram) => {
                linalg::accumulate(terms.iter().map(|&(j, w)| (-w, column(gram, j))), &mut c)
            }
            _ => f64::axpy(-1.0, &self.correlate(&self.product(terms), None), &mut c),
        }
        c
    }

    /// The loss's Hessian among these `terms`, with the intercept minimised out.
    pub fn hessian(&self, terms: &[(usize, f64)]) -> Mat<f64> {
        let (support, all): (Vec<usize>, Vec<usize>) =
            terms.iter().map(|term| term.0).zip(0..).unzip();
        let Some(response) = &self.response else {
            return self.restricted(&support).gram_columns(&all);
        };
        let u = self.predictor(terms);
        let curvatures = response
            .derivatives(&u)
            .zip(&response.weights)
            .map(|(row, weight)| weight * row.1.max(1e-100));
        self.reweighted(&support, &curvatures.collect::<Vec<_>>(), &u, response.intercept)
            .gram_columns(&all)
    }
}
