//! The file of a regression model.

use std::fmt;
use std::sync::Arc;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::linear::Model;
use crate::Error;
use crate::features::{Category, Product, Schema, check_unique};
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

/// Version 2 of the file adds `fills`, `missing`, `products`, `offset`, `exposure` and four losses to version 1.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ModelFile {
    pub format_version: u64,
    target: String,
    features: Vec<String>,
    /// Numbers, or a list of them for each class.
    coefficients: Vec<Numbers>,
    intercept: Numbers,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    loss: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    classes: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    categories: Vec<Category>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    fills: Option<Vec<f64>>,
    /// The columns whose gaps the last features before the products mark.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    missing: Vec<String>,
    /// For each of the last features, the indices of its factors among the others.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    products: Vec<Vec<usize>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    offset: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    exposure: Option<String>,
    penalty: String,
    lambda: f64,
    kappa: Kappa,
    refit: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    method: Option<String>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Numbers {
    One(f64),
    List(Vec<f64>),
}

/// Unlike a derived one, this reports a fault at its own line.
impl<'de> Deserialize<'de> for Numbers {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either;

        impl<'de> Visitor<'de> for Either {
            type Value = Numbers;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a number or a list of numbers")
            }

            fn visit_f64<E>(self, number: f64) -> Result<Numbers, E> {
                Ok(Numbers::One(number))
            }

            fn visit_i64<E>(self, number: i64) -> Result<Numbers, E> {
                Ok(Numbers::One(number as f64))
            }

            fn visit_u64<E>(self, number: u64) -> Result<Numbers, E> {
                Ok(Numbers::One(number as f64))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Numbers, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(list)).map(Numbers::List)
            }
        }

        deserializer.deserialize_any(Either)
    }
}

impl Numbers {
    fn one(self) -> Option<f64> {
        if let Self::One(number) = self { Some(number) } else { None }
    }

    fn list(self) -> Option<Vec<f64>> {
        if let Self::List(list) = self { Some(list) } else { None }
    }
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
        let width = model.features().len();
        let (coefficients, intercept) = match model.intercepts[..] {
            [only] => {
                (model.coefficients.into_iter().map(Numbers::One).collect(), Numbers::One(only))
            }
            _ => {
                let list =
                    |k: usize| Numbers::List(model.coefficients[k * width..][..width].to_vec());
                ((0..model.intercepts.len()).map(list).collect(), Numbers::List(model.intercepts))
            }
        };
        Self {
            format_version: if model.fills.is_some() { 2 } else { 1 },
            fills: model.fills.map(|fills| fills.to_vec()),
            missing: model.schema.gap_columns(),
            target: model.target,
            features: model.library.features().to_vec(),
            products: model.library.products().map(|(_, it)| it.indices().to_vec()).collect(),
            offset: model.offset,
            exposure: model.exposure,
            coefficients,
            intercept,
            loss: (model.loss != Loss::default()).then(|| model.loss.to_string()),
            classes: Some(model.classes).filter(|classes| !classes.is_empty()),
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

    fn try_from(mut file: ModelFile) -> Result<Self, Error> {
        let names = file.features.len();
        let lambda = file.lambda;
        let kappa = if let Kappa::Finite(kappa) = file.kappa { kappa } else { f64::INFINITY };
        let loss = file.loss.map_or(Ok(Loss::default()), |name| name.parse()).map_err(damaged)?;
        let classes = file.classes.unwrap_or_default();
        let entries = file.coefficients.into_iter();
        let parts = if loss == Loss::Multinomial {
            let lists: Option<Vec<_>> = entries.map(Numbers::list).collect();
            let has_offset = file.offset.is_some() || file.exposure.is_some();
            lists.zip(file.intercept.list()).filter(|(lists, all)| {
                [lists.len(), all.len()] == [classes.len(); 2] && !has_offset
            })
        } else {
            let list: Option<Vec<_>> = entries.map(Numbers::one).collect();
            list.zip(file.intercept.one()).map(|(list, intercept)| (vec![list], vec![intercept]))
        };
        let (lists, intercepts) = parts.ok_or_else(|| {
            damaged("the multinomial loss alone has coefficients and an intercept for each class, and it has no offset")
        })?;
        if let Some(values) = lists.iter().map(Vec::len).find(|&values| values != names) {
            return Err(damaged(format!("{names} features, but {values} coefficients")));
        }
        if lambda < 0.0 || kappa <= 0.0 {
            return Err(damaged(format!("lambda {lambda} or kappa {kappa} is out of range")));
        }
        match (loss, classes.len()) {
            (Loss::Logistic, 2) | (Loss::Multinomial, 2..) => {}
            (_, 0) if !loss.has_classes() => {}
            _ => {
                return Err(damaged(
                    "the logistic loss has two classes, the multinomial has several, and no other has any",
                ));
            }
        }
        check_unique(&file.features).map_err(damaged)?;
        let of_products = file.features.split_off(names.saturating_sub(file.products.len()));
        let is_first = matches!(loss, Loss::Squared | Loss::Logistic | Loss::Poisson)
            && file.missing.is_empty()
            && file.products.is_empty()
            && file.offset.is_none()
            && file.exposure.is_none();
        match (file.format_version, &file.fills) {
            (1, None) if is_first => {}
            (2, Some(fills)) if fills.len() == file.features.len() => {}
            _ => {
                return Err(damaged(
                    "version 2 has one of its fills for each feature, and version 1 has none",
                ));
            }
        }
        let schema =
            Schema::from_names(file.features, file.categories).with_gap_columns(&file.missing);
        let schema =
            Arc::new(schema.ok_or_else(|| damaged("missing does not name columns of the model"))?);
        let is_product = |factors: &Vec<usize>| {
            factors.len() > 1 && factors.iter().all(|&j| schema.is_number(j))
        };
        let library = match &file.products[..] {
            [] => Some(schema.clone()),
            all if all.iter().all(is_product) => Some(
                schema.with_products(file.products.into_iter().map(Product::of).collect()).into(),
            ),
            _ => None,
        };
        let are_named =
            |library: &Arc<Schema>| library.features()[schema.features().len()..] == of_products;
        let library = library
            .filter(are_named)
            .ok_or_else(|| damaged("products does not match the last features"))?;
        Ok(Self {
            fills: file.fills.map(Into::into),
            target: file.target,
            schema,
            library,
            coefficients: lists.concat(),
            intercepts,
            offset: file.offset,
            exposure: file.exposure,
            loss,
            classes,
            penalty: file.penalty.parse().map_err(damaged)?,
            lambda,
            kappa,
            refit: file.refit,
            method: file.method.map(|name| name.parse()).transpose().map_err(damaged)?,
        })
    }
}
