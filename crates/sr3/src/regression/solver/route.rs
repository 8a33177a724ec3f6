//! Choosing the solver that a problem needs.

use std::sync::OnceLock;

use sr3_path::{Grid, Path, Trace};

use super::interface::PathSolver;
use super::least_squares::least_squares;
use super::newton::Newton;
use super::problem::Penalised;
use crate::Error;
use crate::progress::Observer;
use crate::regression::spec::Limits;

/// How a problem is to be solved.
#[derive(Clone, Copy)]
pub struct Route {
    pub kappa: f64,
    pub limits: Limits,
    /// The exact path to follow, if any.
    pub trace: Option<Trace>,
}

impl Route {
    /// The path of `problem` on a `grid`. `observer` sees each λ as a share of λmax.
    pub fn on_grid(
        self,
        problem: &Penalised,
        grid: &Grid,
        observer: Observer,
    ) -> Result<Path, Error> {
        let first = OnceLock::new();
        let observer = |lambda: f64| observer(first.get().map_or(1.0, |first| lambda / first));
        let mut solver = self.solver(problem, &observer)?;
        let lambda_max = solver.lambda_max()?;
        grid.run_with(*first.get_or_init(|| lambda_max), problem.design.width(), |lambdas| {
            solver.points(lambdas)
        })
    }

    /// `observer` sees each λ that is worked on.
    pub fn solver<'p>(
        self,
        problem: &'p Penalised,
        observer: Observer<'p>,
    ) -> Result<Box<dyn PathSolver + 'p>, Error> {
        let Self { kappa, limits, trace } = self;
        match (trace, &problem.training.likelihood) {
            (Some(trace), _) => {
                let mut tracer = trace.kappa(kappa).tracer(problem.least_squares()?)?;
                tracer.observe(move |knot| observer(knot.lambda));
                Ok(Box::new(tracer))
            }
            (None, Some(likelihood)) => {
                Ok(Box::new(Newton::new(problem, likelihood, kappa, limits, observer)))
            }
            (None, None) => least_squares(problem, limits.solver().kappa(kappa), observer),
        }
    }
}
