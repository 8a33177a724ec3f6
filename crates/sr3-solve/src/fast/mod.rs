//! The fast path, for C = I and a separable penalty.
//!
//! With x minimised out, SR3 is the classic problem on whitened data. It is solved on a small
//! working set, and the answer is then certified on the whole problem. Certifying costs a pass
//! over the data, so several λ of a path are solved on trust and checked in one blocked product;
//! those that fail bring in the coordinates that they lacked, and are solved again.

mod anderson;
mod hessian;
mod minimiser;
mod newton;
mod restricted;
mod ridge_step;
mod screen;
mod sparse;

use faer::Mat;
use sr3_prox::Separable;

use crate::certificate::Objective;
use crate::monitor::{Evidence, Monitor};
use crate::solution::Outcome;
use crate::xstep::Factor;
use crate::{Error, PathPoint, Problem, Scalar, Status};
pub use anderson::Anderson;
pub use hessian::Hessian;
use minimiser::Minimiser;
use restricted::Restricted;
use screen::Screen;
use sparse::SparseColumns;

/// The most λ in one batch.
const BATCH: usize = 16;
/// The least ratio of the last λ of a batch to its first. Further ahead, forecasts of what will
/// enter fail too often.
const BATCH_SPAN: f64 = 0.62;
/// No λ starts with an accuracy below this share of the tolerance, however hard an earlier one was.
const LEAST_ACCURACY: f64 = 1e-3;
/// The most iterations between two checks on the whole problem.
const ROUND: usize = 200;

pub(crate) struct FastPath<'p, T: Scalar> {
    restricted: Restricted<'p, T>,
    minimiser: Minimiser<T>,
    screen: Screen<'p>,
    /// For a nonconvex penalty, the step at which w must be a fixed point of prox-gradient.
    nonconvex_step: Option<f64>,
    /// The last two λ that were solved, the later first, with their correlations.
    history: [(f64, Vec<T>); 2],
    /// The accuracy that has lately been enough, as a share of the tolerance. A gap sums over the support, so
    /// a large one needs more.
    accuracy: f64,
}

/// One λ of a batch, on its way to being certified.
struct Trial<T> {
    lambda: f64,
    /// The members' entries of w, once it has been solved for.
    coefficients: Option<Vec<T>>,
    accuracy: f64,
    iterations: usize,
    /// Whether the last run met its accuracy, rather than the end of a round.
    settled: bool,
    point: Option<PathPoint<T>>,
}

impl<'p, T: Scalar> FastPath<'p, T> {
    /// Whether the data can be whitened, or needs no whitening and is sparse.
    pub fn suits(problem: &Problem<T>, kappa: f64) -> bool {
        let is_sparse = || problem.rows().is_some_and(|(a, _)| SparseColumns::suits(a));
        problem.c_is_identity() && (problem.can_whiten() || (kappa.is_infinite() && is_sparse()))
    }

    pub fn new(
        problem: &'p Problem<T>,
        objective: &Objective<'p, T>,
        penalty: &'p dyn Separable<T>,
        kappa: f64,
        factor: Option<Factor<T>>,
    ) -> Self {
        let hessian = Hessian::thrifty(problem, kappa, factor);
        let widest = penalty.blocks().iter().map(Vec::len).max().unwrap_or(1) as f64;
        let nonconvex_step = (!objective.penalty.is_convex())
            .then(|| 1.0 / widest / hessian.diagonal_bounds().into_iter().fold(1e-150, f64::max));
        Self {
            restricted: Restricted::new(hessian, penalty),
            minimiser: Minimiser::new(objective.at_zero),
            screen: Screen::new(objective.q.len(), penalty.blocks()),
            nonconvex_step,
            history: [(f64::NAN, objective.q.clone()), (f64::NAN, objective.q.clone())],
            accuracy: 0.02,
        }
    }

    /// A step no longer than that of any member's coordinate descent. For a convex penalty its
    /// length only sets the scale of the stationarity residual.
    pub fn step(&self) -> f64 {
        let largest = || self.restricted.diagonal().iter().copied().reduce(f64::max);
        self.nonconvex_step.unwrap_or_else(|| 1.0 / largest().unwrap_or(1.0))
    }

    /// Solves a leading batch of `lambdas` from `w`, and leaves the last answer there.
    pub fn advance(
        &mut self,
        objective: &Objective<T>,
        monitor: &mut Monitor,
        lambdas: &[f64],
        w: &mut [T],
    ) -> Result<Vec<PathPoint<T>>, Error> {
        let within_span =
            |&&lambda: &&f64| (BATCH_SPAN * lambdas[0]..=lambdas[0]).contains(&lambda);
        let trial = |&lambda: &f64| Trial {
            lambda,
            coefficients: None,
            accuracy: self.accuracy * monitor.tol,
            iterations: 0,
            settled: false,
            point: None,
        };
        let mut trials: Vec<_> =
            lambdas.iter().take(BATCH).take_while(within_span).map(trial).collect();

        if lambdas.len() > 1 {
            self.restricted.hessian.expect_growth();
        }
        self.start_from(objective, w);
        // A nonconvex solve from afar must let the strongest in first.
        if self.nonconvex_step.is_none() || trials.len() > 1 {
            self.forecast(objective, trials[trials.len() - 1].lambda);
            self.admit_noted(objective);
        }
        loop {
            let mut open: Vec<_> =
                trials.iter_mut().filter(|trial| trial.point.is_none()).collect();
            if open.is_empty() {
                break;
            }
            open.iter_mut().for_each(|trial| {
                self.minimise(trial, monitor.max_iter.saturating_sub(monitor.spent))
            });
            self.certify(objective, monitor, &mut open, w)?;
        }
        let points: Vec<_> = trials.into_iter().filter_map(|trial| trial.point).collect();
        w.copy_from_slice(&points[points.len() - 1].to_dense(w.len()));
        Ok(points)
    }

    fn start_from(&mut self, objective: &Objective<T>, w: &[T]) {
        let new = self.screen.take_support(w);
        if !new.is_empty() {
            self.restricted.admit(&new, &objective.q);
        }
        let start: Vec<T> = self.restricted.hessian.members().iter().map(|&j| w[j]).collect();
        self.restricted.set_all(&start);
    }

    /// Notes what is likely to enter by `lambda`. Between knots of a path, correlations are
    /// linear in λ.
    fn forecast(&mut self, objective: &Objective<T>, lambda: f64) {
        let [(last, c), (before, c_before)] = &self.history;
        let ahead = (lambda - last) / (last - before);
        let ahead = if (0.0..=2.0 * BATCH as f64).contains(&ahead) { ahead } else { 0.0 };
        let forecast: Vec<T> =
            c.iter().zip(c_before).map(|(&c, &old)| c + (c - old) * ahead).collect();
        self.screen.note(objective.penalty, &forecast, lambda, self.step());
    }

    /// Admits the strongest coordinates noted, and says whether there were any.
    fn admit_noted(&mut self, objective: &Objective<T>) -> bool {
        let support = self.restricted.w().iter().filter(|&&w| w != T::ZERO).count();
        let new = self.screen.take(self.restricted.hessian.least_admission(), support.max(64));
        if !new.is_empty() {
            self.restricted.admit(&new, &objective.q);
        }
        !new.is_empty()
    }

    fn minimise(&mut self, trial: &mut Trial<T>, max_iter: usize) {
        if let Some(coefficients) = &trial.coefficients {
            self.restricted.set_all(coefficients);
        }
        let limit = max_iter.saturating_sub(trial.iterations).min(ROUND);
        let taken = self.minimiser.run(&mut self.restricted, trial.lambda, trial.accuracy, limit);
        trial.iterations += taken;
        trial.settled = taken < limit;
        trial.coefficients = Some(self.restricted.w().to_vec());
    }

    /// Checks `trials` on the whole problem, closes those that can stop, and prepares the rest
    /// for another round. `w` is scratch space.
    fn certify(
        &mut self,
        objective: &Objective<T>,
        monitor: &mut Monitor,
        trials: &mut [&mut Trial<T>],
        w: &mut [T],
    ) -> Result<(), Error> {
        let members = self.restricted.hessian.members().to_vec();
        let entry = |i, k: usize| trials[k].coefficients.as_ref().map_or(T::ZERO, |all| all[i]);
        let coefficients = Mat::from_fn(members.len(), trials.len(), entry);
        let mut correlations = Mat::zeros(w.len(), trials.len());
        self.restricted.hessian.product(coefficients.as_ref(), correlations.as_mut());

        let step = self.step();
        let mut scratch = Vec::new();
        let mut failed = Vec::new();
        let scatter = |k: usize, w: &mut [T]| {
            members.iter().zip(coefficients.col_as_slice(k)).for_each(|(&j, &value)| w[j] = value);
        };
        for (k, trial) in trials.iter_mut().enumerate() {
            scatter(k, w);
            let c = correlations.col_as_slice_mut(k);
            c.iter_mut().zip(&objective.q).for_each(|(c, &q)| *c = q - *c);
            let assessment = objective.assess(w, c, None, trial.lambda, step, &mut scratch);
            let certificate = assessment.certificate;
            let iterations = trial.iterations;
            if let Some(status) =
                monitor.verdict(trial.lambda, iterations, assessment, Evidence::Exact)?
            {
                let outcome = Outcome { certificate, status, iterations };
                trial.point = Some(PathPoint::new(trial.lambda, w, outcome));
            } else {
                self.screen.note(objective.penalty, c, trial.lambda, step);
                failed.push((k, Outcome { certificate, status: Status::Stalled, iterations }));
            }
            Self::remember(&mut self.history, trial.lambda, c);
        }
        if failed.is_empty() {
            return Ok(());
        }
        if self.admit_noted(objective) {
            // A nonconvex answer may hold other terms in place of those that were missing, and pass them on.
            for &(k, _) in failed.iter().skip(1).filter(|_| self.nonconvex_step.is_some()) {
                trials[k].coefficients = None;
            }
            return Ok(());
        }
        // Nothing is missing from the working set, so what is missing is accuracy.
        for (k, stalled) in failed {
            let trial = &mut trials[k];
            if trial.settled && trial.accuracy <= f64::EPSILON {
                scatter(k, w);
                trial.point = Some(PathPoint::new(trial.lambda, w, stalled));
            } else if trial.settled {
                trial.accuracy *=
                    (0.3 * monitor.tol / stalled.certificate.value()).clamp(0.01, 0.3);
                self.accuracy = self.accuracy.min(trial.accuracy / monitor.tol).max(LEAST_ACCURACY);
            }
        }
        Ok(())
    }

    fn remember(history: &mut [(f64, Vec<T>); 2], lambda: f64, c: &[T]) {
        // A λ that is solved again replaces its own record.
        let slot = history.iter().position(|record| record.0 == lambda).unwrap_or_else(|| {
            history.swap(0, 1);
            0
        });
        history[slot].0 = lambda;
        history[slot].1.copy_from_slice(c);
    }
}
