//! Choosing the solver that a problem needs.

use sr3_path::Trace;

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
    /// `observer` sees each λ that is worked on.
    pub fn solver<'p>(
        self,
        problem: &'p Penalised,
        observer: Observer<'p>,
    ) -> Result<Box<dyn PathSolver + 'p>, Error> {
        let Self { kappa, limits, trace } = self;
        match (trace, &problem.training.likelihood) {
            (Some(trace), _) => {
                let mut tracer = trace.kappa(kappa).tracer(&problem.least_squares)?;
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
