use std::ops::ControlFlow;

use sr3_ops::linalg;

use crate::descent::Descent;
use crate::error::{check_finite, check_range, check_size};
use crate::monitor::Monitor;
use crate::route::{Prepared, Route};
use crate::{Error, PathPoint, Progress, Scalar, Solution, Sr3, Status};

/// Algorithm 2 as the search for the support of a nonconvex problem. Faster methods reach a
/// stationary point sooner, but far more often a poor one.
const SEARCH: Descent =
    Descent { momentum: false, backtracking: false, doublings: 0, patience: Some(50) };

/// The rungs of the ladder down to λ, as its multiples: two to a decade.
const RUNGS: [f64; 9] = [1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1e3, 3e3, 1e4];
/// The rungs that a nonconvex solve also starts from. The first is the likeliest to help.
const STARTS: [usize; 5] = [2, 1, 3, 4, 8];
/// At κ = ∞ the search's steps are too short to change a support. So coordinate descent goes on alone from the
/// answer for a λ that was larger by no more than this ratio.
const NEAR: f64 = 0.7;

/// A problem factored for one κ and one penalty, made by [`Sr3::solver`].
///
/// Each solve starts from the answer of the one before, so a falling sequence of λ is cheap.
pub struct Solver<'p, T: Scalar = f64> {
    plan: Prepared<'p, T>,
    /// Whether a nonconvex problem is to be searched before its route finishes it.
    searches: bool,
    /// For the classic problem on the fast path, the λ that `w` was solved for.
    solved_for: Option<f64>,
    is_classic: bool,
    monitor: Monitor<'p>,
    w: Vec<T>,
    /// Roughly the multiply-adds of an iteration.
    work: usize,
}

impl<'p, T: Scalar> Solver<'p, T> {
    pub(crate) fn new(settings: &Sr3, plan: Prepared<'p, T>, work: usize) -> Self {
        let searches = settings.method == crate::Method::Auto
            && !plan.objective.penalty.is_convex()
            && plan.composite.is_none();
        let monitor =
            Monitor { tol: settings.tol, max_iter: settings.max_iter, spent: 0, observer: None };
        Self {
            w: vec![T::ZERO; plan.objective.q.len()],
            plan,
            searches,
            solved_for: None,
            is_classic: settings.kappa.is_infinite(),
            monitor,
            work,
        }
    }

    /// Shows `observer` each iteration, and stops with [`Status::Cancelled`] if it breaks.
    /// The fast path shows only the iterations that it certifies on the whole problem. It may
    /// be called on another thread.
    pub fn observe(&mut self, observer: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'p) {
        self.monitor.observer = Some(Box::new(observer));
    }

    /// Starts the next solve from `w`. Reweighted least squares takes no start.
    pub fn start_from(&mut self, w: &[T]) -> Result<(), Error> {
        check_size(w.len(), "entries in the start", self.w.len(), "in w")?;
        check_finite("the start", w)?;
        self.w.copy_from_slice(w);
        self.solved_for = None;
        Ok(())
    }

    /// Changes the tolerance of the solves that follow.
    #[doc(hidden)]
    pub fn set_tol(&mut self, tol: f64) {
        self.monitor.tol = tol;
    }

    /// The length of w.
    #[doc(hidden)]
    pub fn w_len(&self) -> usize {
        self.w.len()
    }

    /// The least λ at which a solve from zero stays there. It is infinite if there is none, and
    /// for a general C at κ = ∞, where finding it is a problem of its own.
    pub fn lambda_max(&self) -> f64 {
        let Prepared { objective, reduced, route, composite } = &self.plan;
        let step = match route {
            _ if composite.is_some() => return f64::INFINITY,
            _ if objective.penalty.is_convex() => 1.0,
            Route::Fast(fast) => fast.step(),
            _ => reduced.step().unwrap_or(1.0),
        };
        let first_step: Vec<T> = objective.q.iter().map(|&q| q * step).collect();
        objective.penalty.lambda_to_zero(&first_step, step)
    }

    /// Solves at one λ.
    pub fn solve(&mut self, lambda: f64) -> Result<Solution<T>, Error> {
        let PathPoint { certificate, status, iterations, .. } = self.path(&[lambda])?.remove(0);
        let (x, smooth) = self.plan.complete(&self.w);
        let objective = smooth + self.plan.objective.penalty.value(&self.w, lambda);
        Ok(Solution { x, w: self.w.clone(), objective, certificate, status, iterations })
    }

    /// Solves at each λ in turn, which is fastest from the largest down. If the observer
    /// cancels, the path ends early.
    pub fn path(&mut self, lambdas: &[f64]) -> Result<Vec<PathPoint<T>>, Error> {
        lambdas.iter().copied().try_for_each(check_lambda)?;
        linalg::on_pool(self.work, || {
            let mut points: Vec<PathPoint<T>> = Vec::with_capacity(lambdas.len());
            while points.len() < lambdas.len() {
                let done = points.len();
                points.extend(self.advance(&lambdas[done..])?);
                if points[done..].iter().any(|point| point.status == Status::Cancelled) {
                    break;
                }
            }
            Ok(points)
        })
    }

    /// Solves at the first of `lambdas`, and at as many more as come cheaply with it.
    fn advance(&mut self, lambdas: &[f64]) -> Result<Vec<PathPoint<T>>, Error> {
        self.monitor.spent = 0;
        let descends_by_coordinates = self.is_classic && matches!(self.plan.route, Route::Fast(_));
        let is_at_zero = self.searches && self.w.iter().all(|&w| w == T::ZERO);
        // Zero is the answer at λmax, and the search would need ‖A‖ to find that out. It is solved alone,
        // since the columns that a batch admits could tip a tie.
        let stays = descends_by_coordinates && is_at_zero && lambdas[0] >= self.lambda_max();
        let lambdas = if stays { &lambdas[..1] } else { lambdas };
        let is_near =
            self.solved_for.is_some_and(|last| (NEAR * last..=last).contains(&lambdas[0]));
        let searches = self.searches && !is_near && !stays;
        let is_cold = searches && is_at_zero;
        let mut points = self.descend(lambdas, searches)?;
        if is_cold && points[0].status.is_converged() {
            self.try_continuation(&mut points[0])?;
        }
        self.solved_for =
            points.last().filter(|_| descends_by_coordinates).map(|point| point.lambda);
        Ok(points)
    }

    /// From zero, too small a λ lets in every term that is correlated with a true one, and too large
    /// a λ lets one term stand for several. A nonconvex penalty undoes neither, and which λ is right
    /// cannot be foreseen. So the ladder is descended from several rungs, and the lowest end is kept.
    fn try_continuation(&mut self, best: &mut PathPoint<T>) -> Result<(), Error> {
        let lambda = best.lambda;
        let lambda_max = self.lambda_max();
        let highest = RUNGS.iter().rposition(|rung| rung * lambda < lambda_max).unwrap_or(0);
        if lambda == 0.0 || lambda_max.is_infinite() {
            return Ok(());
        }
        let mut least = self.objective(lambda);
        let mut tried = vec![0];
        for start in STARTS.map(|start| start.min(highest)) {
            if tried.contains(&start) {
                continue;
            }
            tried.push(start);
            let end = self.descend_ladder(lambda, start, best.iterations)?;
            best.iterations = end.iterations;
            if end.status == Status::Cancelled {
                best.status = Status::Cancelled;
            }
            // Where two ways agree at once, the problem is a mild one.
            let is_mild = tried.len() == 2 && end.support == best.support;
            if is_mild || matches!(end.status, Status::Cancelled | Status::IterationLimit) {
                break;
            }
            let objective = self.objective(lambda);
            if end.status.is_converged() && objective < least {
                (least, *best) = (objective, end);
            }
        }
        self.w = best.to_dense(self.w.len());
        Ok(())
    }

    /// Solves from zero at the rung `start` and then at each one below, after so many `iterations`.
    fn descend_ladder(
        &mut self,
        lambda: f64,
        start: usize,
        mut iterations: usize,
    ) -> Result<PathPoint<T>, Error> {
        self.w.fill(T::ZERO);
        let mut rung = start;
        loop {
            self.monitor.spent = iterations;
            let point = self.descend(&[RUNGS[rung] * lambda], true)?.remove(0);
            if rung == 0 || !point.status.is_converged() {
                return Ok(point);
            }
            (rung, iterations) = (rung - 1, point.iterations);
        }
    }

    fn objective(&mut self, lambda: f64) -> f64 {
        self.plan.complete(&self.w).1 + self.plan.objective.penalty.value(&self.w, lambda)
    }

    /// As [`advance`](Self::advance), but only from the present w. Its iterations count on from those that the monitor has spent.
    fn descend(&mut self, mut lambdas: &[f64], searches: bool) -> Result<Vec<PathPoint<T>>, Error> {
        let Self { plan: Prepared { objective, reduced, route, .. }, monitor, w, .. } = self;
        let lambda = lambdas[0];
        if searches {
            let mut search = SEARCH.run(objective, reduced, monitor, lambda, w)?;
            search.iterations += monitor.spent;
            if matches!(search.status, Status::Cancelled | Status::XStepStalled) {
                return Ok(vec![PathPoint::new(lambda, w, search)]);
            }
            (monitor.spent, lambdas) = (search.iterations, &lambdas[..1]);
        }
        let mut outcome = match route {
            Route::Fast(fast) => {
                let mut points = fast.advance(objective, monitor, lambdas, w)?;
                points[0].iterations += monitor.spent;
                return Ok(points);
            }
            Route::Descent(descent) => descent.run(objective, reduced, monitor, lambda, w),
            Route::Admm(admm) => admm.run(objective, reduced, monitor, lambda, w),
            Route::Reweighted(irl) => irl.run(objective, reduced, monitor, lambda, w),
        }?;
        outcome.iterations += monitor.spent;
        Ok(vec![PathPoint::new(lambda, w, outcome)])
    }
}

/// Refuses a λ that is negative or not finite.
pub fn check_lambda(lambda: f64) -> Result<(), Error> {
    check_range("λ", "finite and at least 0", lambda, (0.0..f64::INFINITY).contains(&lambda))
}
