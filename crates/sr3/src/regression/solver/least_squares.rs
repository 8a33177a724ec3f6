//! The squared loss, with and without linear constraints.

use sr3_solve::{PathPoint, Solver, Sr3};

use super::interface::{Answer, PathSolver, lambda_max_by_solving, one_by_one, unless_cancelled};
use super::multipliers::Multipliers;
use super::problem::Penalised;
use super::quadratic::Quadratic;
use crate::Error;
use crate::progress::Observer;
use crate::regression::design::terms_of;

/// A solver for the least-squares system of `problem`, at the κ of `settings`.
pub fn least_squares<'p>(
    problem: &'p Penalised,
    settings: Sr3,
    observer: Observer<'p>,
) -> Result<Box<dyn PathSolver + 'p>, Error> {
    let kappa = settings.outline().kappa;
    let method = if problem.constraints.linear.is_empty() {
        let mut solver = settings.solver(problem.least_squares()?, &*problem.penalty)?;
        solver.observe(move |at| observer(at.lambda));
        solver.start_from(&problem.constraints.origin())?;
        Method::Direct(Box::new(solver))
    } else {
        let Penalised { design, constraints, named, weight_sum, .. } = problem;
        let quadratic = Quadratic::of(design, kappa)?;
        let method =
            Multipliers::new(quadratic, constraints, named, *weight_sum, settings, observer);
        Method::Multipliers(Box::new(method?))
    };
    Ok(Box::new(LeastSquares { problem, kappa, method }))
}

struct LeastSquares<'p> {
    problem: &'p Penalised<'p>,
    kappa: f64,
    method: Method<'p>,
}

enum Method<'p> {
    Direct(Box<Solver<'p>>),
    Multipliers(Box<Multipliers<'p>>),
}

impl PathSolver for LeastSquares<'_> {
    fn lambda_max(&mut self) -> Result<f64, Error> {
        let problem = self.problem;
        match &self.method {
            Method::Direct(solver) if problem.forced.is_empty() => Ok(solver.lambda_max()),
            _ => lambda_max_by_solving(problem, self.kappa, |lambda| {
                Ok(problem.design.residual_correlations(&terms_of(&self.solve(lambda)?.x)))
            }),
        }
    }

    fn start_from(&mut self, w: &[f64]) -> Result<(), Error> {
        match &mut self.method {
            Method::Direct(solver) => solver.start_from(w)?,
            Method::Multipliers(multipliers) => multipliers.start_from(w),
        }
        Ok(())
    }

    fn solve(&mut self, lambda: f64) -> Result<Answer, Error> {
        match &mut self.method {
            // At κ = ∞ x is w, and the objective would cost a pass.
            Method::Direct(solver) if self.kappa.is_infinite() => {
                let point = solver.path(&[lambda])?.remove(0);
                let w = point.to_dense(self.problem.design.width());
                Ok(Answer {
                    x: w.clone(),
                    w,
                    multiplier_term: Vec::new(),
                    step: f64::INFINITY,
                    outcome: point.outcome(),
                })
            }
            Method::Direct(solver) => {
                let solution = solver.solve(lambda)?;
                Ok(Answer {
                    outcome: solution.outcome(),
                    w: solution.w,
                    x: solution.x,
                    multiplier_term: Vec::new(),
                    step: f64::INFINITY,
                })
            }
            Method::Multipliers(multipliers) => multipliers.solve(lambda),
        }
    }

    /// On dense columns that are each alone, under a convex penalty, Newton's step is exact anyway.
    fn loosen(&mut self, tol: f64) {
        let Penalised { design, constraints, penalty, .. } = self.problem;
        if let Method::Direct(solver) = &mut self.method
            && (design.is_sparse() || !constraints.groups.is_empty() || !penalty.is_convex())
        {
            solver.set_tol(tol);
        }
    }

    fn points(&mut self, lambdas: &[f64]) -> Result<Vec<PathPoint>, Error> {
        match &mut self.method {
            // It certifies several λ in one pass over the data.
            Method::Direct(solver) => unless_cancelled(solver.path(lambdas)?),
            Method::Multipliers(_) => one_by_one(self, lambdas),
        }
    }
}
