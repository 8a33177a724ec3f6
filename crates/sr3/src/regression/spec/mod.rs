//! The settings, checked once and with every column turned into the indices of its features.

mod constraints;
mod formula;
mod interval;
mod penalty;
mod resolve;
mod settings;

pub(super) use constraints::{Constraints, LinearConstraint};
pub use interval::Interval;
pub(super) use penalty::constrained_penalty;
pub use resolve::{Constraint, Key};
pub(super) use settings::{Limits, Settings, Spec, Strength};
