use std::ops::ControlFlow;

use sr3_ops::linalg;
use sr3_prox::Penalty;

use crate::certificate::Objective;
use crate::descent::Descent;
use crate::error::{check_finite, check_range, check_size};
use crate::fast::FastPath;
use crate::monitor::Monitor;
use crate::reduced::Reduced;
use crate::{
    Error, Method, PathPoint, Problem, Progress, Scalar, Solution, Sr3, Status, XStep, xstep,
};

/// Algorithm 2 as the search for the support of a nonconvex problem.
const SEARCH: Descent = Descent { momentum: false, patience: Some(50) };

/// A problem factored for one κ and one penalty, made by [`Sr3::solver`].
///
/// Each solve starts from the answer of the one before, so a falling sequence of λ is cheap.
pub struct Solver<'p, T: Scalar = f64> {
    objective: Objective<'p, T>,
    reduced: Reduced<'p, T>,
    fast: Option<FastPath<'p, T>>,
    method: Method,
    monitor: Monitor<'p>,
    w: Vec<T>,
    work: usize,
}

impl<'p, T: Scalar> Solver<'p, T> {
    pub(crate) fn new(
        settings: Sr3,
        problem: &'p Problem<'p, T>,
        penalty: &'p dyn Penalty<T>,
        x_step: Option<Box<dyn XStep<T> + 'p>>,
    ) -> Result<Self, Error> {
        settings.check()?;
        penalty.check_len(problem.unknowns())?;
        let Sr3 { kappa, method, tol, max_iter } = settings;
        if kappa.is_infinite() && (method != Method::Auto || x_step.is_some()) {
            return Err(Error::Unsupported("alternating between x and w needs a finite κ"));
        }
        let may_go_fast = method == Method::Auto && x_step.is_none();
        let factor = match x_step {
            None if kappa.is_finite() => Some(xstep::factor(problem, kappa)?),
            _ => None,
        };
        let x_step = x_step.or_else(|| Some(xstep::direct(problem, kappa, factor.clone()?)));
        let mut reduced = Reduced::new(problem, kappa, x_step);
        let (q, at_zero) = reduced.at_zero();
        let objective = Objective::new(penalty, q, at_zero);
        let fast = may_go_fast.then(|| FastPath::new(problem, &objective, kappa, factor)).flatten();
        let monitor = Monitor { tol, max_iter, observer: None };
        Ok(Self {
            objective,
            reduced,
            fast,
            method,
            monitor,
            w: vec![T::ZERO; problem.unknowns()],
            work: problem.work(),
        })
    }

    /// Shows `observer` each iteration, and stops with [`Status::Cancelled`] if it breaks.
    /// The fast path shows only the iterations that it certifies on the whole problem. It may
    /// be called on another thread.
    pub fn observe(&mut self, observer: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'p) {
        self.monitor.observer = Some(Box::new(observer));
    }

    /// Starts the next solve from `w`.
    pub fn start_from(&mut self, w: &[T]) -> Result<(), Error> {
        check_size((w.len(), "entries in the start"), (self.w.len(), "in w"))?;
        check_finite("the start", w)?;
        self.w.copy_from_slice(w);
        Ok(())
    }

    /// The least λ at which a solve from zero stays there, or infinity if there is none.
    pub fn lambda_max(&self) -> f64 {
        let penalty = self.objective.penalty;
        let step = match &self.fast {
            _ if penalty.is_convex() => 1.0,
            Some(fast) => fast.step(),
            None => self.reduced.step(),
        };
        let first_step: Vec<T> = self.objective.q.iter().map(|&q| q * step).collect();
        penalty.lambda_to_zero(&first_step, step)
    }

    /// Solves at one λ.
    pub fn solve(&mut self, lambda: f64) -> Result<Solution<T>, Error> {
        let PathPoint { certificate, status, iterations, .. } = self.path(&[lambda])?.remove(0);
        let (x, smooth) = self.reduced.complete(&self.w);
        let objective = smooth + self.objective.penalty.value(&self.w, lambda);
        Ok(Solution { x, w: self.w.clone(), objective, certificate, status, iterations })
    }

    /// Solves at each λ in turn, which is fastest from the largest down. If the observer
    /// cancels, the path ends early.
    pub fn path(&mut self, lambdas: &[f64]) -> Result<Vec<PathPoint<T>>, Error> {
        lambdas.iter().copied().try_for_each(check_lambda)?;
        linalg::on_pool(self.work, || self.follow(lambdas))
    }

    fn follow(&mut self, lambdas: &[f64]) -> Result<Vec<PathPoint<T>>, Error> {
        let mut points: Vec<PathPoint<T>> = Vec::with_capacity(lambdas.len());
        while points.len() < lambdas.len() {
            let done = points.len();
            points.extend(self.advance(&lambdas[done..])?);
            if points[done..].iter().any(|point| point.status == Status::Cancelled) {
                break;
            }
        }
        Ok(points)
    }

    /// Solves at the first of `lambdas`, and at as many more as come cheaply with it.
    fn advance(&mut self, lambdas: &[f64]) -> Result<Vec<PathPoint<T>>, Error> {
        let Self { objective, reduced, monitor, w, .. } = self;
        let lambda = lambdas[0];
        let Some(fast) = &mut self.fast else {
            let descent = Descent { momentum: self.method != Method::Alternating, patience: None };
            let outcome = descent.run(objective, reduced, monitor, lambda, w)?;
            return Ok(vec![PathPoint::new(lambda, w, outcome)]);
        };
        if objective.penalty.is_convex() {
            return fast.advance(objective, monitor, lambdas, w, 0);
        }
        let search = SEARCH.run(objective, reduced, monitor, lambda, w)?;
        if search.status == Status::Cancelled {
            return Ok(vec![PathPoint::new(lambda, w, search)]);
        }
        fast.advance(objective, monitor, &[lambda], w, search.iterations)
    }
}

pub(crate) fn check_lambda(lambda: f64) -> Result<(), Error> {
    check_range("λ", "finite and at least 0", lambda, (0.0..f64::INFINITY).contains(&lambda))
}
