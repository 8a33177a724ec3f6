//! Whole paths of sparse fits, exactly and without a grid.
//!
//! [`Trace`] follows the lasso, SR3 with ℓ1 at any κ, sGMC, inverse scale space, orthogonal
//! matching pursuit, or Bregman iteration plain or linearized. [`Grid`] samples the path of any
//! other penalty. Both give a [`Path`].
//!
//! ```
//! use sr3_path::solve::{Problem, ops::ndarray::array};
//! use sr3_path::{Method, Trace};
//!
//! let a = array![[1.0, 0.0], [0.0, 2.0], [0.0, 0.0]];
//! let b = [3.0, 0.5, 1.0];
//! let path = Trace::new(Method::Lars).run(&Problem::new(&a, &b)?)?;
//!
//! let knots: Vec<f64> = path.knots().iter().map(|knot| knot.position).collect();
//! assert_eq!(knots, [3.0, 1.0, 0.0]);
//! assert_eq!(path.entering(1), [1]);
//! assert_eq!(path.at(0.5), [2.5, 0.125]);
//! # Ok::<(), sr3_path::solve::Error>(())
//! ```
//!
//! Ties, dependent or zero columns, more columns than rows and b = 0 are ordinary input.

mod forward_backward;
mod grid;
mod homotopy;
mod path;
mod rules;
mod settings;
mod tracer;
mod working_set;

pub use forward_backward::Saddle;
pub use grid::Grid;
#[doc(hidden)]
pub use grid::share_done;
pub use path::{End, Knot, Path, Scale};
pub use settings::{Method, Trace};
pub use sr3_solve as solve;
pub use tracer::Tracer;
