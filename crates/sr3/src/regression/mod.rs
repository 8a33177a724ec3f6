//! Sparse regression on a table: standardise, choose λ and κ, select terms, refit.
//!
//! Start at [`Regression`].

// The layers, from the top. Each imports only from those below it, which `tests/layers.rs` holds.
mod api;

mod model;

mod run;

mod diagnostics;
mod scale;
mod stability;
mod training_sets;
mod trim;

mod estimate;

mod select;

mod solver;

mod design;
mod family;
mod spec;

pub use api::{Dataset, Fit, Regression, Statistics, TablePath, WeightKind};
#[doc(hidden)]
pub use api::{Equations, EquationsFit, Glm};
pub(crate) use design::Scaling;
pub use diagnostics::Diagnosis;
pub use family::Loss;
#[doc(hidden)]
pub use family::{concordance, one_against_rest};
pub use model::Model;
pub(crate) use model::ModelFile;
pub use select::{Curve, Score, Selection, Tuning};
#[doc(hidden)]
pub use spec::{Constraint, Interval, Key};
pub use stability::Stability;
