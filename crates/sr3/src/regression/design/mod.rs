//! The design matrix: its storage, its scaling and its folds. Nothing here knows a loss.

mod assignment;
mod by_rows;
mod centred;
mod constructors;
mod data;
mod dependence;
mod fold_moments;
mod folds;
mod held_out;
mod input;
mod kept_rows;
mod matrix;
mod moments;
mod partition;
mod sample;
mod scaling;
mod shared;
mod siblings;
mod weights;

pub(super) use assignment::{FoldAssignment, RowFolds};
pub(super) use data::{Matrix, Rows};
pub(super) use dependence::{Correlation, ResidualSums, Whitening};
pub(super) use fold_moments::FoldMoments;
pub(super) use folds::{Designs, Layout};
pub(super) use held_out::HeldOut;
pub(super) use input::Data;
pub(super) use matrix::{Design, RESOLUTION, Term, terms_of};
pub(super) use partition::Partition;
pub(super) use sample::Sample;
pub(crate) use scaling::Scaling;
pub(super) use scaling::Standardisation;
pub(super) use shared::{Features, Shared};
pub(super) use siblings::Siblings;
pub(super) use weights::Normalised;
