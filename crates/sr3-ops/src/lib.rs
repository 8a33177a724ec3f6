//! Linear operators for inverse problems, real and complex.
//!
//! An [`Operator`] can be applied, and so can its adjoint; it also tells a solver what
//! [`Structure`] it has. Any two-dimensional `ndarray` array or view is one.
//!
//! ```
//! use sr3_ops::{Operator, ndarray::array};
//!
//! let a = array![[1.0, 2.0], [0.0, 1.0], [1.0, 0.0]];
//! let mut y = [0.0; 3];
//! a.apply(&[1.0, 1.0], &mut y);
//! assert_eq!(y, [3.0, 1.0, 1.0]);
//! ```

mod dense;
#[doc(hidden)]
pub mod linalg;
mod operator;
mod scalar;

pub use ndarray;
pub use num_complex::Complex64;
pub use operator::{Operator, Structure};
pub use scalar::Scalar;
