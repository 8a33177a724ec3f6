//! Filling in the missing entries of a matrix, a table or a list of ratings.
//!
//! ```
//! use sr3::{Completion, ndarray::Array2};
//!
//! // A matrix of rank 2, with a quarter of its entries missing.
//! let truth = Array2::from_shape_fn((30, 20), |(i, j)| (i as f64 + 2.0 * j as f64).sin());
//! let mut gappy = truth.clone();
//! gappy.indexed_iter_mut().filter(|((i, j), _)| (i * i + 3 * j) % 7 < 2).for_each(|(_, x)| *x = f64::NAN);
//!
//! let completed = Completion::new().complete(gappy.view())?;
//! assert_eq!(completed.rank(), 2);
//! assert!((completed.matrix() - truth).iter().all(|error| error.abs() < 1e-3));
//! # Ok::<(), sr3::Error>(())
//! ```

mod completed;
mod descent;
mod frame;
mod hold_out;
mod imputer;
mod job;
mod range;
mod settings;
mod tuning;
mod unshrunk;

pub use completed::{Completed, Rung, Tuning};
pub use imputer::Imputer;
pub use settings::Completion;
pub use sr3_lowrank::Entries;
