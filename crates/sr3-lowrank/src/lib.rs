//! Low-rank matrices from some of their entries, or from any linear measurements:
//!
//! ```text
//! minimise over X, W:   ½‖A(X) − b‖² + λR(σ(W)) + (κ/2)‖X − W‖²
//! ```
//!
//! R is any penalty on the singular values σ: ℓ1 gives the nuclear norm, ℓ0 the rank and ℓp the
//! Schatten penalty. κ = ∞ is the classic problem. W is held as [`Factors`], and for [`Entries`]
//! nothing of the size of the whole matrix is ever formed.
//!
//! ```
//! use sr3_lowrank::{Entries, LowRank};
//! use sr3_solve::prox::L1;
//!
//! // A multiplication table with its diagonal rubbed out.
//! let cells = (0..36).map(|k| (k / 6, k % 6)).filter(|(i, j)| i != j);
//! let entries = Entries::new((6, 6), cells.map(|(i, j)| (i, j, ((i + 1) * (j + 1)) as f64)))?;
//!
//! let mut solver = LowRank::new().solver(&entries, &L1)?;
//! let solution = solver.solve(1e-3)?;
//! assert!(solution.status.is_converged());
//! assert!((solution.w.at(2, 2) - 9.0).abs() < 0.01);
//! # Ok::<(), sr3_lowrank::Error>(())
//! ```
//!
//! For entries, X is (D + κW)/(1 + κ) where D is observed and W elsewhere, and W solves the classic
//! problem at λ(1 + κ)/κ. So there SR3 differs from the classic problem only by that scaling and
//! by blending the observations into X.

mod block;
mod data;
mod engine;
mod entries;
mod error;
mod factors;
mod gaussian;
mod krylov;
mod midpoint_offset;
mod ridge;
mod settings;
mod solver;
mod subspace;

pub use entries::Entries;
pub use error::Error;
pub use factors::Factors;
#[doc(hidden)]
pub use gaussian::ConditionalMeans;
pub use midpoint_offset::MidpointOffset;
pub use ridge::RowBasis;
pub use settings::LowRank;
pub use solver::{Solution, Solver};
