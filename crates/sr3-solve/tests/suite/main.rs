//! The tests are one program, so that the generic solvers are compiled once for all of them.

mod alternating;
mod baselines;
mod common;
mod fast_path;
mod mixed_precision;
mod stopping;
mod theorems;
mod x_steps;
