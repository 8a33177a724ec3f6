//! Penalties and their proximal operators, for real and complex vectors.
//!
//! A [`Penalty`] R knows its value and its prox, the **global** minimiser of
//! `step·λR(w) + ½‖w − z‖²`, also where R is not convex. Ties go to the smaller modulus.
//!
//! ```
//! use sr3_prox::{L1, Penalty};
//!
//! let mut z = [3.0, -0.5, -2.0];
//! L1.prox(&mut z, 2.0, 0.5);
//! assert_eq!(z, [2.0, 0.0, -1.0]);
//! assert_eq!(L1.value(&z, 2.0), 6.0);
//! ```
//!
//! | kind | penalties |
//! |---|---|
//! | elementwise | [`L1`], [`L0`], [`L2`], [`ElasticNet`], [`Mix`], [`Lp`], [`Cad`], [`Scad`], [`Mcp`], [`LogSum`], [`Huber`]; any of them [`Weighted`] |
//! | on groups | any elementwise penalty [`Grouped`], [`SparseGroup`] |
//! | not separable | [`SortedL1`], [`LInfinity`], [`TotalVariation`] |
//! | constraints | the [`Indicator`] of any of the [`sets`] |
//! | on matrices | `Spectral` and `Hermitian`, with the `spectral` feature |
//! | made from others | see [`calculus`] |
//!
//! To add a penalty, implement [`Elementwise`] if it is a sum over the entries' moduli,
//! [`sets::Set`] if it is a constraint, and [`Penalty`] otherwise.

pub mod calculus;
mod elementwise;
mod entry;
mod error;
mod group;
mod nonseparable;
mod penalty;
pub mod sets;
#[cfg(feature = "spectral")]
mod spectral;

pub use elementwise::{
    Cad, ElasticNet, Elementwise, Huber, L0, L1, L2, LogSum, Lp, Mcp, Mix, Scad, Weighted,
};
pub use entry::Entry;
pub use error::Error;
pub use group::{Grouped, Groups, SparseGroup};
pub use nonseparable::{LInfinity, SortedL1, TotalVariation};
pub use num_complex::Complex64;
pub use penalty::{Dual, Penalty, Quadratic, Separable};
pub use sets::Indicator;
#[cfg(feature = "spectral")]
pub use spectral::{Hermitian, Spectral};
