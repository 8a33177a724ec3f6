//! A fitted model.

mod file;

use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};
use sr3_path::Method;

use crate::regression::{Loss, check_finite_rows};
use crate::saved::{self, Kind};
use crate::{Error, NamedPenalty};
pub(crate) use file::File;

/// A linear model in the data's own units: its predictor is intercept + Σ coefficient × feature.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) target: String,
    pub(crate) features: Vec<String>,
    pub(crate) coefficients: Vec<f64>,
    pub(crate) intercept: f64,
    pub(crate) loss: Loss,
    pub(crate) classes: Option<[String; 2]>,
    pub(crate) categories: Vec<Category>,
    pub(crate) penalty: NamedPenalty,
    pub(crate) lambda: f64,
    pub(crate) kappa: f64,
    pub(crate) refit: bool,
    pub(crate) method: Option<Method>,
}

/// A text column. Each of its levels that has a feature is 1 in that feature, and 0 in the others.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Category {
    /// The column's name.
    pub column: String,
    /// All its levels, also the one that has no feature because the intercept stands for it.
    pub levels: Vec<String>,
}

impl Category {
    /// A column with these levels.
    pub fn new(column: impl Into<String>, levels: Vec<String>) -> Self {
        Self { column: column.into(), levels }
    }

    /// The name of a level's feature: `column=level`.
    pub fn feature(&self, level: &str) -> String {
        format!("{}={level}", self.column)
    }
}

impl Model {
    /// The name of what is predicted.
    pub fn target(&self) -> &str {
        &self.target
    }

    /// The names of all candidate terms, chosen or not.
    pub fn features(&self) -> &[String] {
        &self.features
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
        &self.categories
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

    /// The same model with only the features in its [`support`](Self::support).
    #[must_use]
    pub fn without_unused_features(&self) -> Self {
        let support = self.support();
        Self {
            features: support.iter().map(|&j| self.features[j].clone()).collect(),
            coefficients: support.iter().map(|&j| self.coefficients[j]).collect(),
            ..self.clone()
        }
    }

    /// Predicts each row of `x`, whose columns are the [`features`](Self::features) in order: the
    /// expected target, which under the logistic loss is a probability.
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Vec<f64>, Error> {
        let (found, expected) = (x.ncols(), self.features.len());
        if found != expected {
            return Err(Error::Data(format!(
                "{found} columns, but the model has {expected} features"
            )));
        }
        check_finite_rows(x, &self.features)?;
        let support = self.support();
        let predict = |(i, row): (usize, ndarray::ArrayView1<f64>)| {
            let value =
                support.iter().fold(self.intercept, |sum, &j| sum + self.coefficients[j] * row[j]);
            let overflow =
                || Error::Data(format!("the prediction for row {i} (counting from 0) overflows"));
            Some(self.loss.mean(value)).filter(|value| value.is_finite()).ok_or_else(overflow)
        };
        x.rows().into_iter().enumerate().map(predict).collect()
    }

    /// The model file: JSON that every later release reads back exactly.
    pub fn to_json(&self) -> String {
        saved::write(&File::from(self.clone()))
    }

    /// Reads a model file.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        saved::read::<File>(text, Kind::Regression)?.try_into()
    }
}
