//! A fitted model and its file.

use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};
use sr3_path::Method;

use crate::regression::{check_finite_rows, check_unique};
use crate::saved::{self, FORMAT_VERSION, Kind, damaged};
use crate::{Error, NamedPenalty};

/// A linear model in the data's own units: target ≈ intercept + Σ coefficient × feature.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) target: String,
    pub(crate) features: Vec<String>,
    pub(crate) coefficients: Vec<f64>,
    pub(crate) intercept: f64,
    pub(crate) penalty: NamedPenalty,
    pub(crate) lambda: f64,
    pub(crate) kappa: f64,
    pub(crate) refit: bool,
    pub(crate) method: Option<Method>,
}

/// Version 1 of the file.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format_version: u64,
    target: String,
    features: Vec<String>,
    coefficients: Vec<f64>,
    intercept: f64,
    penalty: String,
    lambda: f64,
    kappa: Kappa,
    refit: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    method: Option<String>,
}

/// JSON has no infinity, so it is spelled out.
#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "kappa must be a number or \"inf\"")]
enum Kappa {
    Finite(f64),
    Spelled(Infinity),
}

#[derive(Serialize, Deserialize)]
enum Infinity {
    #[serde(rename = "inf")]
    Inf,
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

    /// Whether the coefficients are a least-squares refit, rather than SR3's own w.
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

    /// Predicts each row of `x`, whose columns are the [`features`](Self::features) in order.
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
            Some(value).filter(|value| value.is_finite()).ok_or_else(overflow)
        };
        x.rows().into_iter().enumerate().map(predict).collect()
    }

    /// The model file: JSON that every later release reads back exactly.
    pub fn to_json(&self) -> String {
        let Self {
            target,
            features,
            coefficients,
            intercept,
            penalty,
            lambda,
            kappa,
            refit,
            method,
        } = self.clone();
        let file = File {
            format_version: FORMAT_VERSION,
            target,
            features,
            coefficients,
            intercept,
            penalty: penalty.to_string(),
            lambda,
            kappa: if kappa.is_finite() {
                Kappa::Finite(kappa)
            } else {
                Kappa::Spelled(Infinity::Inf)
            },
            refit,
            method: method.map(|method| method.to_string()),
        };
        saved::write(&file)
    }

    /// Reads a model file.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        let File {
            target,
            features,
            coefficients,
            intercept,
            penalty,
            lambda,
            kappa,
            refit,
            method,
            ..
        } = saved::read(text, Kind::Regression)?;
        let kappa = if let Kappa::Finite(kappa) = kappa { kappa } else { f64::INFINITY };
        if features.len() != coefficients.len() {
            let (names, values) = (features.len(), coefficients.len());
            return Err(damaged(format!("{names} features, but {values} coefficients")));
        }
        if lambda < 0.0 || kappa <= 0.0 {
            return Err(damaged(format!("lambda {lambda} or kappa {kappa} is out of range")));
        }
        check_unique(&features).map_err(damaged)?;
        let penalty = penalty.parse().map_err(damaged)?;
        let method = method.map(|name| name.parse()).transpose().map_err(damaged)?;
        Ok(Self {
            target,
            features,
            coefficients,
            intercept,
            penalty,
            lambda,
            kappa,
            refit,
            method,
        })
    }
}
