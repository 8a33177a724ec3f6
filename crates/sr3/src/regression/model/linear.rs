//! What a model holds.

use std::sync::Arc;

use sr3_path::Method;

use crate::NamedPenalty;
use crate::features::{Category, Filling, Product, Schema};
use crate::regression::family::Loss;

/// A linear model in the data's own units: its predictor is intercept + Σ coefficient × feature.
/// Under the multinomial loss each class has such a predictor.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) target: String,
    pub(crate) schema: Arc<Schema>,
    /// The same with its products, if it has any.
    pub(crate) library: Arc<Schema>,
    pub(crate) coefficients: Vec<f64>,
    pub(crate) intercepts: Vec<f64>,
    pub(crate) offset: Option<String>,
    pub(crate) exposure: Option<String>,
    /// The mean of each feature of `schema` in the training rows. A file of version 1 has none.
    pub(crate) fills: Option<Arc<[f64]>>,
    pub(crate) loss: Loss,
    pub(crate) classes: Vec<String>,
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

    /// The names of all candidate terms, chosen or not: those of its [`schema`](Self::schema), and then any
    /// products of them.
    pub fn features(&self) -> &[String] {
        self.library.features()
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

    /// One coefficient for each feature; under the multinomial loss, one class's after another's.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The constant term, which Cox's model does not have. See also [`intercepts`](Self::intercepts).
    pub fn intercept(&self) -> f64 {
        self.intercepts[0]
    }

    /// The constant term of each class under the multinomial loss, and otherwise the only one.
    pub fn intercepts(&self) -> &[f64] {
        &self.intercepts
    }

    /// The indices of the features whose coefficient is not zero, in any class.
    pub fn support(&self) -> Vec<usize> {
        let width = self.features().len();
        (0..width)
            .filter(|&j| self.coefficients[j..].iter().step_by(width).any(|&w| w != 0.0))
            .collect()
    }

    /// The column that is added to the linear predictor, if there is one.
    pub fn offset(&self) -> Option<&str> {
        self.offset.as_deref()
    }

    /// The column whose logarithm is added to it, if there is one.
    pub fn exposure(&self) -> Option<&str> {
        self.exposure.as_deref()
    }

    /// The loss that it was fitted with.
    pub fn loss(&self) -> Loss {
        self.loss
    }

    /// For the logistic loss, the two classes. [`predict`](Self::predict) gives the chance of the second.
    pub fn classes(&self) -> Option<&[String; 2]> {
        self.classes[..].try_into().ok().filter(|_| self.intercepts.len() == 1)
    }

    /// The classes, however many there are; empty unless the target is classes.
    pub fn class_names(&self) -> &[String] {
        &self.classes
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
    /// need for their gaps or as their factors.
    #[must_use]
    pub fn without_unused_features(&self) -> Self {
        let support = self.support();
        let kept = self.schema.needed_for(&self.used_features());
        let schema = Arc::new(self.schema.restricted(&kept));
        let used = self.library.products().filter(|(j, _)| support.binary_search(j).is_ok());
        let renumbered = |product: &Product| {
            Product::of(
                product.indices().iter().map(|&j| kept.partition_point(|&k| k < j)).collect(),
            )
        };
        let (of_products, products): (Vec<usize>, Vec<Product>) =
            used.map(|(j, it)| (j, renumbered(it))).unzip();
        let by_class = self.coefficients.chunks_exact(self.features().len().max(1));
        Self {
            library: if products.is_empty() {
                schema.clone()
            } else {
                schema.with_products(products).into()
            },
            schema,
            coefficients: by_class
                .flat_map(|all| kept.iter().chain(&of_products).map(|&j| all[j]))
                .collect(),
            fills: self.fills.as_ref().map(|fills| kept.iter().map(|&j| fills[j]).collect()),
            ..self.clone()
        }
    }

    /// The ascending features of its schema that are terms, or are factors of terms.
    #[doc(hidden)]
    pub fn used_features(&self) -> Vec<usize> {
        let mut used = self.support();
        let products = self.library.products().filter(|(j, _)| used.binary_search(j).is_ok());
        let factors = Vec::from_iter(products.flat_map(|(_, product)| product.indices()));
        used.retain(|&j| j < self.schema.features().len());
        used.extend(factors);
        used.sort_unstable();
        used.dedup();
        used
    }
}
