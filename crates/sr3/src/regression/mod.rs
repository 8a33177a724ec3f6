//! Sparse regression on a table: standardise, choose λ and κ, select terms, refit.
//!
//! Start at [`Regression`].

mod centred;
mod cross_validation;
mod dataset;
mod fit;
mod folds;
mod grid;
mod guard;
mod job;
mod moments;
mod pruning;
mod refit;
mod scaling;
mod settings;
mod source;
mod subset;
mod table_path;
mod training;
mod tuning;

pub use dataset::Dataset;
pub(crate) use dataset::{check_finite_rows, check_unique};
pub use fit::{Curve, Fit, Score, Selection, Tuning};
pub(crate) use scaling::Scaling;
pub use settings::Regression;
pub use table_path::TablePath;
