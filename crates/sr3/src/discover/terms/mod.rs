//! The candidate terms, and sums of them.
//!
//! They are functions of the *variables*: the states, then the inputs, and last the time. Many points
//! are a matrix with a column for each variable.

mod field;
mod formula;
mod library;
mod parser;
mod typeset;

pub(super) use field::{Field, Slope};
pub(super) use library::{Library, Term, Variables};
pub(super) use parser::split_list;
pub(super) use typeset::symbol;
