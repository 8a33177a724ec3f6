//! Choosing λ, κ and the terms: cross-validation, the subset searches, and the choice among fits.

mod constants;
mod context;
mod criterion;
mod cross_validation;
mod fold;
mod guard;
mod pruning;
mod scores;
mod stepwise;
mod subset;
mod tuning;

pub(super) use context::{Choice, Context, terms_at};
pub(super) use fold::Fold;
pub use scores::{Curve, Score, Selection, Tuning};
pub(super) use tuning::tune;
