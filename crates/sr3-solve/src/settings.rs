use sr3_prox::Penalty;

use crate::error::check_range;
use crate::{Error, Problem, Scalar, Solution, Solver, XStep};

/// The algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The fastest route that the problem allows.
    ///
    /// With a dense A and a separable penalty, SR3 is the classic problem on whitened data, and
    /// is solved on a working set by coordinate descent and Newton steps. For a nonconvex penalty
    /// the route decides which minimum is found, so Algorithm 2 first finds the support.
    #[default]
    Auto,
    /// The paper's Algorithm 2: an x-step, then a prox. It needs a finite κ.
    Alternating,
    /// The paper's Algorithm 4: Algorithm 2 with momentum. It restarts when the momentum points
    /// uphill and, for a nonconvex penalty, takes back a step that raised the objective.
    Accelerated,
}

/// The settings of a solver.
///
/// | setting | default | range |
/// |---|---|---|
/// | [`kappa`](Self::kappa) | 1 | above 0, up to infinity |
/// | [`method`](Self::method) | [`Method::Auto`] | |
/// | [`tol`](Self::tol) | 1e-8 | at least 0 |
/// | [`max_iter`](Self::max_iter) | 100,000 | |
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Sr3 {
    pub(crate) kappa: f64,
    pub(crate) method: Method,
    pub(crate) tol: f64,
    pub(crate) max_iter: usize,
}

impl Default for Sr3 {
    fn default() -> Self {
        Self { kappa: 1.0, method: Method::Auto, tol: 1e-8, max_iter: 100_000 }
    }
}

impl Sr3 {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// How tightly w is tied to x. Infinity gives the classic problem.
    pub fn kappa(self, kappa: f64) -> Self {
        Self { kappa, ..self }
    }

    /// The algorithm.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The bound that the [`Certificate`](crate::Certificate) must meet.
    pub fn tol(self, tol: f64) -> Self {
        Self { tol, ..self }
    }

    /// The most iterations for one λ.
    pub fn max_iter(self, max_iter: usize) -> Self {
        Self { max_iter, ..self }
    }

    /// Checks that every setting lies in its range, as making a solver also does.
    pub fn check(&self) -> Result<(), Error> {
        check_range("κ", "above 0", self.kappa, self.kappa > 0.0)?;
        check_range(
            "tol",
            "finite and at least 0",
            self.tol,
            (0.0..f64::INFINITY).contains(&self.tol),
        )
    }

    /// Solves at one λ, starting from zero.
    pub fn solve<T: Scalar>(
        &self,
        problem: &Problem<T>,
        penalty: &dyn Penalty<T>,
        lambda: f64,
    ) -> Result<Solution<T>, Error> {
        crate::solver::check_lambda(lambda)?;
        self.solver(problem, penalty)?.solve(lambda)
    }

    /// Factors the problem once, for any number of λ.
    pub fn solver<'p, T: Scalar>(
        &self,
        problem: &'p Problem<T>,
        penalty: &'p dyn Penalty<T>,
    ) -> Result<Solver<'p, T>, Error> {
        Solver::new(*self, problem, penalty, None)
    }

    /// As [`solver`](Self::solver), with the caller's x-step for this problem and κ.
    pub fn solver_with_x_step<'p, T: Scalar>(
        &self,
        problem: &'p Problem<T>,
        penalty: &'p dyn Penalty<T>,
        x_step: impl XStep<T> + 'p,
    ) -> Result<Solver<'p, T>, Error> {
        Solver::new(*self, problem, penalty, Some(Box::new(x_step)))
    }
}
