//! One step of each method, on the working set.
//!
//! The methods share a test for the columns outside that set. Each keeps a vector whose
//! correlations may not pass a level: for LARS the coefficients and λ, for inverse scale space and
//! Bregman iteration the coefficients' mean over time and m/t, and for OMP the fit and the
//! correlation of the column that it will take next.

mod bregman;
mod greedy;
mod inverse_scale_space;
mod lars;

use crate::homotopy::{LeastNorm, Point, Stalled, Walk};
pub(crate) use bregman::{Bregman, Linearized};

/// Where a method is. With the walk's signs, this is all that is needed to resume from there.
#[derive(Clone, Default)]
pub(crate) struct State {
    /// What the columns outside the working set are tested on.
    pub bound: Point,
    /// The coefficients, for the methods whose bound is their mean.
    pub fit: Vec<f64>,
    /// The iterations of Bregman's methods, with those that were leapt over.
    pub iterations: f64,
}

/// What a step found.
#[derive(Default)]
pub(crate) struct Step {
    /// Each knot's λ and coefficients.
    pub knots: Vec<(f64, Vec<f64>)>,
    /// Whether the path ends here.
    pub is_last: bool,
}

pub(crate) enum Rule {
    /// LARS, on the saddle system too.
    Lars(LeastNorm),
    InverseScaleSpace,
    Greedy,
    Bregman(Bregman),
    Linearized(Linearized),
}

impl Rule {
    /// Takes a step. `walk` is headed for `q` at level 0, before and after.
    pub fn step(&mut self, walk: &mut Walk, q: &[f64], state: &mut State) -> Result<Step, Stalled> {
        match self {
            Self::Lars(least_norm) => lars::step(walk, &mut state.bound, least_norm),
            Self::InverseScaleSpace => inverse_scale_space::step(walk, state),
            Self::Greedy => Ok(greedy::step(walk, &mut state.bound)),
            Self::Bregman(rule) => rule.step(walk, q, state),
            Self::Linearized(rule) => Ok(rule.step(&walk.system, q, state)),
        }
    }
}
