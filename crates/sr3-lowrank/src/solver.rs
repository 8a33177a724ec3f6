//! Continuation from a large λ down to the one that is wanted.

use std::ops::ControlFlow;

use sr3_solve::internal::{Monitor, Outcome, Pace, check_lambda, relative};
use sr3_solve::ops::linalg::on_pool;
use sr3_solve::ops::ndarray::Array2;
use sr3_solve::prox::Penalty;
use sr3_solve::{Certificate, Progress, Scalar, Status};

use crate::data::Data;
use crate::engine::{Engine, Goal};
use crate::ridge::LEAST_RIDGE;
use crate::{Error, Factors, LowRank, RowBasis};

/// The threshold's fall from one rung to the next. A nonconvex penalty needs close rungs, since its
/// answer depends on the route; for a convex one they only save time.
const FALL: f64 = 0.8;
const CONVEX_STRIDE: usize = 4;
const LONGEST_SKIP: usize = 7;
/// The rungs end where singular values can no longer be told from rounding errors.
const RUNGS: usize = 66;

/// A rung has settled when a step gains less than this share of the misfit.
const SETTLED: f64 = 1e-2;
/// The default bounds on the duality gap, and on a step as a share of the residual.
const GAP: f64 = 1e-6;
const STEP: f64 = 1e-3;

/// The answer at one λ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution<T: Scalar = f64> {
    /// The low-rank answer.
    pub w: Factors<T>,
    /// The objective at `w` and its best X.
    pub objective: f64,
    /// How close to optimal the answer provably is.
    pub certificate: Certificate,
    /// Why the solver stopped.
    pub status: Status,
    /// The iterations taken, those of the continuation included.
    pub iterations: usize,
}

/// A problem that is ready to solve. Each λ starts from the answer at the last.
pub struct Solver<'p, T: Scalar = f64> {
    engine: Engine<'p, T>,
    monitor: Monitor<'p>,
    /// The largest value of the first matrix that is thresholded.
    top: f64,
    lambda_max: f64,
    ladder: Vec<f64>,
    /// The least λ that has been visited.
    reached: f64,
}

impl<'p, T: Scalar> Solver<'p, T> {
    pub(crate) fn new(
        settings: LowRank,
        data: Data<'p, T>,
        penalty: &'p dyn Penalty,
    ) -> Result<Self, Error> {
        let mut engine = Engine::new(settings, data, penalty);
        // Lanczos's method squares the squares of the data.
        let is_zero = engine.current.negative_gradient.iter().all(|&entry| entry == T::ZERO);
        if !(is_zero || (1e-60..1e60).contains(&engine.at_zero.1)) {
            return Err(Error::Shape(
                "the values are too large or too small to square; scale them to lie nearer 1"
                    .into(),
            ));
        }
        let top = on_pool(Self::work(&engine), || {
            engine.challenge();
            engine.decompose(0.0).values
        });
        let monitor = Monitor { tol: 0.0, max_iter: 0, spent: 0, observer: None };
        let lambda_at = |share: f64| {
            let values: Vec<f64> = top.iter().map(|value| share * value).collect();
            penalty.lambda_to_zero(&engine.padded(&values), engine.data.step())
        };
        let rungs = (0..RUNGS).map(|rung| lambda_at(1.001 * FALL.powi(rung as i32)));
        let lambda_max = lambda_at(1.0);
        let ladder = rungs.filter(|lambda| lambda.is_finite()).collect();
        Ok(Self { top: top[0].abs(), lambda_max, ladder, engine, monitor, reached: f64::INFINITY })
    }

    fn work(engine: &Engine<T>) -> usize {
        256 * engine.current.negative_gradient.len()
    }

    /// Shows `observer` the progress. If it breaks, the solver stops with [`Status::Cancelled`].
    pub fn observe(&mut self, observer: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'p) {
        self.monitor.observer = Some(Box::new(observer));
    }

    /// The least λ at which W = 0, or infinity if there is none.
    pub fn lambda_max(&self) -> f64 {
        self.lambda_max
    }

    /// The λ of continuation: from just above λmax, each with a threshold a fifth below the last.
    #[doc(hidden)]
    pub fn ladder(&self) -> &[f64] {
        &self.ladder
    }

    /// The next rung that is worth a visit after this one. A few may be skipped if their threshold
    /// is still far above every value that is left out.
    #[doc(hidden)]
    pub fn rung_after(&self, rung: usize) -> usize {
        let spare = self.engine.spare.unwrap_or(f64::INFINITY);
        let is_idle = |&next: &usize| self.top * FALL.powi(next as i32 + 1) > 2.0 * spare;
        rung + 1 + (rung + 1..RUNGS - 1).take(LONGEST_SKIP).take_while(is_idle).count()
    }

    /// Goes on from `w`, with no continuation, and returns a λ that keeps its rank: the threshold
    /// lies midway between the least value that it has and the largest that it lacks.
    #[doc(hidden)]
    pub fn start_at(&mut self, w: Factors<T>) -> f64 {
        let rank = w.rank();
        let engine = &mut self.engine;
        let values = on_pool(Self::work(engine), || {
            engine.start_at(w);
            engine.decompose(0.0).values
        });
        self.reached = 0.0;
        let size = |k: usize| values.get(k).map_or(0.0, |value| value.abs());
        let threshold = match rank {
            0 => size(0) / FALL,
            _ => f64::midpoint(size(rank - 1), size(rank)),
        };
        engine.penalty.lambda_to_zero(&engine.padded(&[threshold]), engine.data.step())
    }

    /// Iterates at `lambda` until little changes, with no certificate. That is enough to judge a λ
    /// by held-out entries. The status is [`Status::Stalled`] once it has settled.
    #[doc(hidden)]
    pub fn approach(&mut self, lambda: f64) -> Result<Status, Error> {
        check_lambda(lambda)?;
        self.monitor.spent = 0;
        Ok(self.settle(lambda, usize::MAX)?.status)
    }

    fn settle(&mut self, lambda: f64, budget: usize) -> Result<Outcome, Error> {
        let most = if self.engine.refits() { 25 } else { 100 };
        self.run(lambda, Goal::Settled(SETTLED), budget.min(self.monitor.spent + most))
    }

    fn run(&mut self, lambda: f64, goal: Goal, max_iter: usize) -> Result<Outcome, Error> {
        let Self { engine, monitor, .. } = self;
        engine.aim(lambda, goal);
        (monitor.max_iter, self.reached) = (max_iter, self.reached.min(lambda));
        let stride = match goal {
            Goal::Settled(_) => 1,
            Goal::Proof(tol) => {
                monitor.tol = tol;
                if engine.refits() { 3 } else { 8 }
            }
        };
        let pace = Pace { momentum: engine.settings.accelerate, stride };
        let outcome = on_pool(Self::work(engine), || monitor.iterate(engine, lambda, pace))?;
        monitor.spent += outcome.iterations;
        Ok(outcome)
    }

    /// Solves at `lambda`, by way of larger λ whose thresholds fall by a fifth at a time.
    pub fn solve(&mut self, lambda: f64) -> Result<Solution<T>, Error> {
        check_lambda(lambda)?;
        let LowRank { max_rank, max_iter, tol, .. } = self.engine.settings;
        let is_convex = self.engine.penalty.is_convex() && max_rank == usize::MAX;
        let stride = if is_convex { CONVEX_STRIDE } else { 1 };
        let mut budget = max_iter;
        let mut rungs_when_full = 0;
        self.monitor.spent = 0;
        let mut rung = stride.max(self.ladder.partition_point(|&rung| rung >= self.reached));
        // Once the rank is full, the rungs have nothing more to let in.
        while self.ladder.get(rung).is_some_and(|&at| at > lambda) && rungs_when_full < 2 {
            if self.settle(self.ladder[rung], max_iter / 2)?.status == Status::Cancelled {
                budget = 0;
                break;
            }
            rungs_when_full += usize::from(self.w().rank() == max_rank);
            rung = self.rung_after(rung).max(rung + stride);
        }
        let is_cancelled = budget < max_iter;
        let Outcome { certificate, status, .. } = match tol {
            None if !is_convex || lambda == 0.0 => self.prove_within_residual(lambda, budget)?,
            _ => self.run(lambda, Goal::Proof(tol.unwrap_or(GAP)), budget)?,
        };
        Ok(Solution {
            w: self.w().clone(),
            objective: self.engine.objective(&self.engine.current),
            certificate,
            status: if is_cancelled { Status::Cancelled } else { status },
            iterations: self.monitor.spent,
        })
    }

    /// Iterates until a step is small beside the residual, so that exact data is fitted to many
    /// digits, and noisy data to no more than it deserves.
    fn prove_within_residual(&mut self, lambda: f64, budget: usize) -> Result<Outcome, Error> {
        let wanted = |engine: &Engine<T>| {
            (STEP * relative(engine.current.misfit, engine.at_zero.0).sqrt()).max(1e-9)
        };
        loop {
            let tol = wanted(&self.engine);
            let outcome = self.run(lambda, Goal::Proof(tol), budget)?;
            if !outcome.status.is_converged() || wanted(&self.engine) > 0.5 * tol {
                return Ok(outcome);
            }
        }
    }

    /// The current W.
    pub fn w(&self) -> &Factors<T> {
        &self.engine.current.w
    }

    /// The best X for the current W, with every entry.
    pub fn x(&mut self) -> Array2<T> {
        let mut x = self.w().to_dense();
        match &mut self.engine.data {
            Data::Entries(entries, weight) => {
                for (i, j, value) in entries.iter() {
                    x[(i, j)] = x[(i, j)] * *weight + value * (1.0 - *weight);
                }
            }
            Data::Measurements(smooth, _) => {
                let best = smooth.x(x.as_slice().expect("it is stored by rows"));
                x.iter_mut().zip(best).for_each(|(x, best)| *x = best);
            }
        }
        x
    }

    /// The model by which the current W extends to new rows.
    pub fn row_basis(&self) -> RowBasis<T> {
        let engine = &self.engine;
        let w = self.w();
        let slopes = engine.ridges(&w.values).unwrap_or_else(|| vec![0.0; w.rank()]);
        // Where the penalty is flat, the ridge is the noise over the variance of the coefficient.
        let noise = 2.0 * engine.data.step() * engine.current.misfit
            / engine.current.negative_gradient.len() as f64;
        let ridge = |(&ridge, value): (&f64, &f64)| match ridge {
            LEAST_RIDGE.. => ridge,
            _ => (noise * w.shape().0 as f64 / (value * value)).max(LEAST_RIDGE),
        };
        RowBasis {
            right: w.right.clone(),
            ridges: slopes.iter().zip(&w.values).map(ridge).collect(),
        }
    }
}
