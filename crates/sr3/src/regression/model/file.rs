//! The file of a regression model.

use serde::{Deserialize, Serialize};

use super::linear::Model;
use crate::Error;
use crate::features::{Category, Schema, check_unique};
use crate::file_format::{self, Kind, damaged};
use crate::regression::family::Loss;

impl Model {
    /// The model file: JSON that every later release reads back exactly.
    pub fn to_json(&self) -> String {
        file_format::write(&ModelFile::from(self.clone()))
    }

    /// Reads a model file.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        file_format::read::<ModelFile>(text, Kind::Regression)?.try_into()
    }
}

/// Version 2 of the file adds `fills` and `missing` to version 1.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ModelFile {
    pub format_version: u64,
    target: String,
    features: Vec<String>,
    coefficients: Vec<f64>,
    intercept: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    loss: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    classes: Option<[String; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    categories: Vec<Category>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    fills: Option<Vec<f64>>,
    /// The columns whose gaps the last features mark.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    missing: Vec<String>,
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

impl From<Model> for ModelFile {
    fn from(model: Model) -> Self {
        Self {
            format_version: if model.fills.is_some() { 2 } else { 1 },
            fills: model.fills.map(|fills| fills.to_vec()),
            missing: model.schema.gap_columns(),
            target: model.target,
            features: model.schema.features().to_vec(),
            coefficients: model.coefficients,
            intercept: model.intercept,
            loss: (model.loss != Loss::default()).then(|| model.loss.to_string()),
            classes: model.classes,
            categories: model.schema.categories().to_vec(),
            penalty: model.penalty.to_string(),
            lambda: model.lambda,
            kappa: if model.kappa.is_finite() {
                Kappa::Finite(model.kappa)
            } else {
                Kappa::Spelled(Infinity::Inf)
            },
            refit: model.refit,
            method: model.method.map(|method| method.to_string()),
        }
    }
}

impl TryFrom<ModelFile> for Model {
    type Error = Error;

    fn try_from(file: ModelFile) -> Result<Self, Error> {
        let names = file.features.len();
        let values = file.coefficients.len();
        let lambda = file.lambda;
        let kappa = if let Kappa::Finite(kappa) = file.kappa { kappa } else { f64::INFINITY };
        let loss = file.loss.map_or(Ok(Loss::default()), |name| name.parse()).map_err(damaged)?;
        if names != values {
            return Err(damaged(format!("{names} features, but {values} coefficients")));
        }
        if lambda < 0.0 || kappa <= 0.0 {
            return Err(damaged(format!("lambda {lambda} or kappa {kappa} is out of range")));
        }
        if file.classes.is_some() != loss.has_classes() {
            return Err(damaged("the logistic loss has classes, and no other does"));
        }
        check_unique(&file.features).map_err(damaged)?;
        match (file.format_version, &file.fills) {
            (1, None) if file.missing.is_empty() => {}
            (2, Some(fills)) if fills.len() == names => {}
            _ => {
                return Err(damaged(
                    "version 2 has one of its fills for each feature, and version 1 has none",
                ));
            }
        }
        let schema =
            Schema::from_names(file.features, file.categories).with_gap_columns(&file.missing);
        let schema = schema.ok_or_else(|| damaged("missing does not name columns of the model"))?;
        Ok(Self {
            fills: file.fills.map(Into::into),
            target: file.target,
            schema: schema.into(),
            coefficients: file.coefficients,
            intercept: file.intercept,
            loss,
            classes: file.classes,
            penalty: file.penalty.parse().map_err(damaged)?,
            lambda,
            kappa,
            refit: file.refit,
            method: file.method.map(|name| name.parse()).transpose().map_err(damaged)?,
        })
    }
}
