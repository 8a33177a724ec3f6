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
//! To add a penalty, implement [`Elementwise`] if it is a sum over the entries' moduli, and
//! [`Penalty`] otherwise.

mod elementwise;
mod entry;
mod error;
mod penalty;

pub use elementwise::{ElasticNet, Elementwise, L0, L1, L2};
pub use entry::Entry;
pub use error::Error;
pub use num_complex::Complex64;
pub use penalty::{Dual, Penalty, Quadratic, Separable};
