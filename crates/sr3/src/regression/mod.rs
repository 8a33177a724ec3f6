//! Sparse regression on a table: standardise, choose λ and κ, select terms, refit.
//!
//! Start at [`Regression`].

mod centred;
mod cross_validation;
mod dataset;
mod dealing;
#[allow(missing_docs, reason = "hidden")]
mod equations;
mod fit;
mod fitters;
mod folds;
#[allow(missing_docs, reason = "hidden")]
mod glm;
mod grid;
mod guard;
mod job;
mod loss;
mod moments;
mod posed;
mod pruning;
mod refit;
mod scaling;
mod settings;
mod shape;
mod source;
mod statistics;
mod stepwise;
mod subset;
mod table_path;
mod target;
mod training;
mod trimming;
mod tuning;

pub use dataset::Dataset;
pub(crate) use dataset::{check_finite_rows, check_unique};
#[doc(hidden)]
pub use equations::{Discovered, Equations};
pub use fit::{Curve, Fit, Score, Selection, Tuning};
#[doc(hidden)]
pub use glm::Glm;
pub use loss::Loss;
pub(crate) use scaling::Scaling;
pub use settings::Regression;
pub use statistics::Statistics;
pub use table_path::TablePath;
