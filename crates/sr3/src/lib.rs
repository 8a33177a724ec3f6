//! Sparse regression that chooses its own terms, built on SR3 (sparse relaxed regularized
//! regression).
//!
//! ```
//! use sr3::{Dataset, Regression, ndarray::Array2};
//!
//! // Forty rows of six candidate terms, of which two matter.
//! let x = Array2::from_shape_fn((40, 6), |(i, j)| ((i * (j + 1)) as f64).sin());
//! let y: Vec<f64> = x.rows().into_iter().map(|row| 1.0 + 3.0 * row[1] - 2.0 * row[4]).collect();
//!
//! let fit = Regression::new().fit(&Dataset::new(x.view(), &y)?)?;
//! assert_eq!(fit.model.support(), [1, 4]);
//! assert!((fit.model.coefficients()[1] - 3.0).abs() < 1e-9);
//! # Ok::<(), sr3::Error>(())
//! ```
//!
//! The other jobs are [`discover`] for differential equations, [`restore`] for images, [`steps`] for
//! series, [`group`] for tasks and [`complete`] for matrices with gaps.
//! The layers beneath are re-exported: [`prox`] has the penalties, [`ops`] the linear operators,
//! [`solve`] the solvers, [`path`] the exact paths and [`lowrank`] the solver for matrices.

pub mod complete;
pub mod discover;
mod error;
pub mod features;
mod file_format;
pub mod group;
mod named_penalty;
mod progress;
pub mod regression;
pub mod restore;
mod saved;
mod statistics;
pub mod steps;
mod subsets;
#[doc(hidden)]
pub mod text;

pub use complete::{Completed, Completion};
pub use discover::{Discovered, Discovery};
pub use error::Error;
#[doc(inline)]
pub use features::Category;
pub use group::{Grouped, Grouping};
pub use named_penalty::NamedPenalty;
#[doc(inline)]
pub use regression::Model;
pub use regression::{Dataset, Fit, Loss, Regression};
pub use restore::{Restoration, Restored};
pub use saved::Saved;
pub use steps::{Pieces, Steps};
pub use {ndarray, sprs};
pub use {
    sr3_lowrank as lowrank, sr3_ops as ops, sr3_path as path, sr3_prox as prox, sr3_solve as solve,
};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/rust.md")]
#[doc = include_str!("../../../docs/architecture.md")]
struct Manual;
