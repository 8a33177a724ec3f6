//! Solving a penalised problem along λ, for any loss and any constraints.

mod exact;
mod feasibility;
mod grid;
mod hessian;
mod interface;
mod least_squares;
mod likelihood;
mod maximum;
mod multipliers;
mod newton;
mod problem;
mod quadratic;
mod refit;
mod route;
mod step;
mod subproblem;
mod training;

pub(super) use feasibility::check_feasible;
pub(super) use grid::LambdaGrid;
pub(super) use hessian::Hessian;
pub(super) use interface::{Answer, PathSolver};
pub(super) use least_squares::least_squares;
pub(super) use likelihood::Likelihood;
pub(super) use problem::Penalised;
pub(super) use quadratic::keeps_kappa;
pub(super) use refit::{Refit, SupportFactor, least_squares_on, refit};
pub(super) use route::Route;
pub(super) use training::Training;
