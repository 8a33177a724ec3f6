//! Choosing λ, κ and the terms: cross-validation, the subset searches, and the choice among fits.

mod choice;
mod constants;
mod context;
mod correlation;
mod criterion;
mod cross_validation;
mod curves;
mod evidence;
mod fold;
mod fold_path;
mod pruning;
mod sandwich;
mod scores;
mod stepwise;
mod stopping;
mod tuning;
mod wald;

pub(super) use context::{Choice, Context, Relaxation, blended, terms_at};
pub(super) use correlation::estimate_whitening;
pub(super) use evidence::Noise;
pub(super) use fold::Fold;
pub use scores::{Curve, Score, Selection, Tuning};
pub(super) use tuning::tune;
