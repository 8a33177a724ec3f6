//! The design matrix: its storage, its scaling and its folds. Nothing here knows a loss.

mod assignment;
mod centred;
mod constructors;
mod data;
mod fold_moments;
mod folds;
mod matrix;
mod moments;
mod scaling;

pub(super) use assignment::FoldAssignment;
pub(super) use data::{Matrix, Rows};
pub(super) use fold_moments::FoldMoments;
pub(super) use folds::{Data, Designs, HeldOut, Layout};
pub(super) use matrix::{Design, RESOLUTION, Term, terms_of};
pub(crate) use scaling::Scaling;
pub(super) use scaling::Standardisation;
