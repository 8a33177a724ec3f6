//! What a model holds.

use std::sync::Arc;

use sr3_path::Method;

use crate::NamedPenalty;
use crate::features::{Category, Filling, Schema};
use crate::regression::family::Loss;

/// A linear model in the data's own units: its predictor is intercept + Σ coefficient × feature.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) target: String,
    pub(crate) schema: Arc<Schema>,
    pub(crate) coefficients: Vec<f64>,
    pub(crate) intercept: f64,
    /// Each feature's mean in the training rows. A file of version 1 has none.
    pub(crate) fills: Option<Arc<[f64]>>,
    pub(crate) loss: Loss,
    pub(crate) classes: Option<[String; 2]>,
    pub(crate) penalty: NamedPenalty,
    pub(crate) lambda: f64,
    pub(crate) kappa: f64,
    pub(crate) refit: bool,
    pub(crate) method: Option<Method>,
}

impl Model {
    /// The name of what is predicted.
    pub fn target(&self) -> &str {
        &self.target
    }

    /// The names of all candidate terms, chosen or not.
    pub fn features(&self) -> &[String] {
        self.schema.features()
    }

    /// The columns that the features are made from.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// What makes rows with NaN fit to [`predict`](Self::predict): each becomes its feature's mean in the
    /// training rows. None for a model from a file of version 1.
    pub fn filling(&self) -> Option<Filling> {
        Some(Filling::new(self.schema.clone(), self.fills.clone()?))
    }

    /// One coefficient for each feature.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The constant term.
    pub fn intercept(&self) -> f64 {
        self.intercept
    }

    /// The indices of the features whose coefficient is not zero.
    pub fn support(&self) -> Vec<usize> {
        (0..self.coefficients.len()).filter(|&j| self.coefficients[j] != 0.0).collect()
    }

    /// The loss that it was fitted with.
    pub fn loss(&self) -> Loss {
        self.loss
    }

    /// For the logistic loss, the two classes. [`predict`](Self::predict) gives the chance of the second.
    pub fn classes(&self) -> Option<&[String; 2]> {
        self.classes.as_ref()
    }

    /// The text columns behind some of the features.
    pub fn categories(&self) -> &[Category] {
        self.schema.categories()
    }

    /// The penalty that selected the terms.
    pub fn penalty(&self) -> &NamedPenalty {
        &self.penalty
    }

    /// The exact path that they were taken from, if any.
    pub fn method(&self) -> Option<Method> {
        self.method
    }

    /// The λ at which they were selected.
    pub fn lambda(&self) -> f64 {
        self.lambda
    }

    /// The κ at which they were selected, which is infinite for the classic problem.
    pub fn kappa(&self) -> f64 {
        self.kappa
    }

    /// Whether the coefficients are a refit with no penalty, rather than SR3's own w.
    pub fn is_refit(&self) -> bool {
        self.refit
    }

    /// The same model with only the features in its [`support`](Self::support), and any that those
    /// need for their gaps.
    #[must_use]
    pub fn without_unused_features(&self) -> Self {
        let kept = self.schema.needed_for(&self.support());
        Self {
            schema: self.schema.restricted(&kept).into(),
            coefficients: kept.iter().map(|&j| self.coefficients[j]).collect(),
            fills: self.fills.as_ref().map(|fills| kept.iter().map(|&j| fills[j]).collect()),
            ..self.clone()
        }
    }
}
