//! A local search for the best subset of any least-squares system, by updates of one inverse.
//! Regression and the discovery of equations each bring their own system and criterion.

mod interface;
mod pruner;
mod subset;

pub(crate) use interface::{LeastSquares, SubsetCriterion};
pub(crate) use pruner::{ADDED_AT_ONCE, MOST_MOVES, Pruned, Pruner};
pub(crate) use subset::{InactiveSet, Subset};
