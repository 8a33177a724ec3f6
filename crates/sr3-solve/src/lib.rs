//! Sparse relaxed regularized regression (SR3), with a certificate of convergence:
//!
//! ```text
//! minimise over x, w:   ½‖Ax − b‖² + λR(w) + (κ/2)‖Cx − w‖²
//! ```
//!
//! `w` is the sparse answer and `x` the dense one. κ = ∞ is the classic problem
//! ½‖Ax − b‖² + λR(Cx), so the lasso and exact total variation are the same calls with another κ.
//! Any [`prox::Penalty`] works with any [`ops::Operator`] for A and for C, real or complex.
//!
//! ```
//! use sr3_solve::{Problem, Sr3, ops::ndarray::array, prox::L1};
//!
//! let a = array![[1.0, 0.2, 0.0], [0.0, 1.0, 0.3], [0.4, 0.0, 1.0], [1.0, 1.0, 1.0]];
//! let b = [2.0, 0.0, 0.8, 2.0];
//! let problem = Problem::new(&a, &b)?;
//!
//! let mut solver = Sr3::new().kappa(10.0).solver(&problem, &L1)?;
//! let solution = solver.solve(0.1 * solver.lambda_max())?;
//! assert!(solution.status.is_converged());
//! assert_eq!(solution.support(), [0]);
//! # Ok::<(), sr3_solve::Error>(())
//! ```
//!
//! With C the penalty acts on Cx. Here it finds the one jump of a noisy series:
//!
//! ```
//! use sr3_solve::ops::{Boundary, Difference, Identity};
//! use sr3_solve::{Problem, Sr3, prox::L0};
//!
//! let b = [0.1, -0.1, 0.0, 3.1, 2.9, 3.0];
//! let c = Difference::new(&[6], 1, Boundary::Valid)?;
//! let problem = Problem::new(&Identity(6), &b)?.with_c(&c)?;
//! assert_eq!(Sr3::new().solve(&problem, &L0, 0.3)?.support(), [2]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The method is from Zheng, Askham, Brunton, Kutz and Aravkin, *A Unified Framework for Sparse
//! Relaxed Regularized Regression: SR3*, IEEE Access 7 (2019).

mod admm;
mod certificate;
mod descent;
mod error;
mod fast;
mod iteration;
mod lambda_ratio;
mod loss;
mod matrix;
mod mixed_precision;
mod monitor;
mod problem;
mod reduced;
mod reweighted;
mod route;
mod settings;
mod solution;
mod solver;
mod square;
mod whitened;
mod xstep;

pub use certificate::Certificate;
pub use error::Error;
pub use lambda_ratio::LambdaRatio;
pub use loss::Loss;
pub use monitor::Progress;
pub use problem::Problem;
pub use settings::{Inner, Method, Sr3};
pub use solution::{PathPoint, Solution, Status};
pub use solver::Solver;
pub use xstep::XStep;
pub use {sr3_ops as ops, sr3_prox as prox};

/// What the other sr3 crates build on. It is not part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::certificate::{Assessment, relative};
    pub use crate::fast::Anderson;
    pub use crate::iteration::{Pace, Step};
    pub use crate::monitor::{Evidence, Monitor};
    pub use crate::problem::MOST_WHITENED;
    pub use crate::reduced::Smooth;
    pub use crate::settings::Outline;
    pub use crate::solution::Outcome;
    pub use crate::solver::check_lambda;
    pub use crate::whitened::Whitened;
}

/// `f64` or `Complex64`.
pub trait Scalar: sr3_ops::Scalar + sr3_prox::Entry {}

impl<T: sr3_ops::Scalar + sr3_prox::Entry> Scalar for T {}
