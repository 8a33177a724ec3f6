//! The solvers for what a plain least-squares problem cannot say.

mod lagrangian;
mod newton;
mod quadratic;

use std::ops::ControlFlow;

use sr3_solve::{Certificate, PathPoint, Status};

pub(super) use lagrangian::{Lagrangian, check_feasible};
pub(super) use newton::Newton;
pub(super) use quadratic::keeps_kappa;

/// Sees each λ that is worked on, and may cancel.
pub(super) type Observer<'p> = &'p (dyn Fn(f64) -> ControlFlow<()> + Sync);

/// A solve at one λ, with all that is needed to check it or to go on from it.
pub(super) struct Answer {
    pub w: Vec<f64>,
    pub x: Vec<f64>,
    /// The force of the linear constraints on w; empty if there are none.
    pub tilt: Vec<f64>,
    /// A step at which w is a fixed point of prox-gradient, if it is shorter than usual.
    pub step: f64,
    pub certificate: Certificate,
    pub status: Status,
    pub iterations: usize,
}

impl Answer {
    pub fn point(&self, lambda: f64) -> PathPoint {
        PathPoint::from_terms(
            lambda,
            terms_of(&self.w),
            (self.certificate, self.status, self.iterations),
        )
    }
}

/// The entries of `w` that are not zero, with their indices.
pub(super) fn terms_of(w: &[f64]) -> Vec<(usize, f64)> {
    w.iter().copied().enumerate().filter(|term| term.1 != 0.0).collect()
}
