//! Where the points of a path come from: the solver, or an exact path.

use std::ops::ControlFlow;

use sr3_path::{Path, Trace, Tracer};
use sr3_solve::{PathPoint, Solver};

use super::Regression;
use super::job::Posed;
use crate::Error;

pub(super) enum Source<'p> {
    Solver(Box<Solver<'p>>),
    Tracer(Box<Tracer<'p>>),
}

impl<'p> Source<'p> {
    /// `observer` sees each λ that is worked on, as a share of λmax.
    pub fn new(
        (settings, trace): (&Regression, Option<Trace>),
        posed: &'p Posed,
        kappa: f64,
        observer: impl Fn(f64) -> ControlFlow<()> + Send + 'p,
    ) -> Result<Self, Error> {
        Ok(match trace.map(|trace| trace.kappa(kappa)) {
            Some(trace) => {
                let mut tracer = trace.tracer(&posed.problem)?;
                let lambda_max = tracer.lambda_max();
                tracer.observe(move |knot| observer(knot.lambda / lambda_max));
                Self::Tracer(Box::new(tracer))
            }
            None => {
                let mut solver =
                    settings.solver.kappa(kappa).solver(&posed.problem, &*posed.penalty)?;
                let lambda_max = solver.lambda_max();
                solver.observe(move |at| observer(at.lambda / lambda_max));
                Self::Solver(Box::new(solver))
            }
        })
    }

    pub fn lambda_max(&self) -> f64 {
        match self {
            Self::Solver(solver) => solver.lambda_max(),
            Self::Tracer(tracer) => tracer.lambda_max(),
        }
    }

    /// The answer at each of `lambdas`, which is fastest from the largest down.
    pub fn points(&mut self, lambdas: &[f64]) -> Result<Vec<PathPoint>, Error> {
        Ok(match self {
            Self::Solver(solver) => solver.path(lambdas),
            Self::Tracer(tracer) => tracer.points(lambdas),
        }?)
    }

    /// Makes the next points start from zero, with the same factors. A tracer keeps no start.
    pub fn rewind(&mut self) -> Result<(), Error> {
        if let Self::Solver(solver) = self {
            solver.start_from(&vec![0.0; solver.w_len()])?;
        }
        Ok(())
    }

    /// The path through the `points` that it gave, with every knot if those are known.
    pub fn path_through(&self, points: Vec<PathPoint>) -> Path {
        match self {
            Self::Solver(solver) => Path::through(points, solver.w_len()),
            Self::Tracer(tracer) => tracer.so_far().clone(),
        }
    }
}
