//! Fits that leave their singular values unshrunk: a given rank at λ = 0, and penalties such as ℓ0.
//!
//! They have many local minima, and with few entries each minimum fits the noise. So they start from a
//! tuned fit that shrinks, and held-out entries decide how far to go from there.

use rayon::prelude::*;
use sr3_lowrank::{Entries, Factors, LowRank, Solution, Solver};
use sr3_prox::Penalty;
use sr3_solve::{Scalar, Status};

use super::Completion;
use super::descent::Descent;
use super::hold_out::{HoldOut, Trial};
use crate::Error;
use crate::error::unless_cancelled;
use crate::progress::Observer;

/// A converged fit is preferred, unless its squared error is larger by this factor: 0.2 dB.
const CLEARLY_WORSE: f64 = 1.05;
/// The steps between two looks at the held-out entries.
const STRIDE: usize = 2;
/// A search that gains for so many steps is converging, not stopping early.
const MOST_STEPS: usize = 100;
/// Entries that determine an unshrunk fit bring it from its start to convergence within so many steps.
const DETERMINED: usize = 300;

/// Whether `penalty` charges no more for a larger value, once that is large.
pub(super) fn is_bounded(penalty: &dyn Penalty) -> bool {
    penalty.value(&[1e6], 1.0) == penalty.value(&[2e6], 1.0)
}

/// How far to go from the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    Converged,
    /// After so many proximal-gradient steps. Momentum and refits would overshoot the best one.
    After(usize),
}

impl Stop {
    pub fn limits(self, settings: &Completion) -> LowRank {
        match self {
            Self::Converged => settings.low_rank(),
            Self::After(steps) => settings.low_rank().accelerate(false).max_iter(steps),
        }
    }

    /// What to report of a solve within those limits.
    pub fn status(self, status: Status) -> Status {
        match (self, status) {
            (Self::After(_), Status::IterationLimit) => Status::StoppedEarly,
            _ => status,
        }
    }
}

/// A solver at its start, with the λ that keeps the rank of that.
pub(super) struct Unshrunk<'p, T: Scalar> {
    pub solver: Solver<'p, T>,
    pub lambda: f64,
}

impl<'p, T: Scalar> Unshrunk<'p, T> {
    pub fn new(
        settings: &Completion,
        entries: &'p Entries<T>,
        penalty: &'p dyn Penalty,
        start: Factors<T>,
        limits: LowRank,
    ) -> Result<Self, Error> {
        let mut solver = limits.solver(entries, penalty)?;
        let is_held = settings.rank.is_some();
        let lambda = solver.start_at(start);
        Ok(Self { solver, lambda: if is_held { 0.0 } else { lambda } })
    }

    /// Goes as far as its limits allow, or as far again.
    pub fn solve(&mut self) -> Result<Solution<T>, Error> {
        let solution = self.solver.solve(self.lambda)?;
        unless_cancelled(solution.status).map(|()| solution)
    }
}

/// How far an unshrunk fit went, and how it did.
#[derive(Clone, Copy)]
pub(super) struct Unshrinking {
    pub stop: Stop,
    pub trial: Trial,
}

impl<T: Scalar> HoldOut<'_, T> {
    /// How to go on from the best rung of a `descent`, unless the fit should stay there.
    pub fn unshrinking(
        &self,
        descent: &Descent<T>,
        penalty: &dyn Penalty,
        observer: Observer,
    ) -> Result<Option<Unshrinking>, Error> {
        let shrunken = descent.best.trial;
        let is_full = self.is_full(shrunken.rank);
        let has_rank = self.settings.rank.is_some() && (is_full || !self.is_exact(shrunken));
        if !(is_bounded(penalty) || has_rank) {
            return Ok(None);
        }
        let data = self.remainders(&descent.frames)?;
        let start = |limits: LowRank| {
            let each = data.par_iter().zip(&descent.fits).map(|(entries, w)| {
                let mut fit = Unshrunk::new(self.settings, entries, penalty, w.clone(), limits)?;
                fit.solver.observe(|_| observer(1.0));
                Ok(fit)
            });
            each.collect::<Result<Vec<_>, Error>>()
        };
        let judge =
            |fits: &[Unshrunk<T>]| self.judge(&descent.frames, |k| Some(fits[k].solver.w()));
        let advance = |fits: &mut [Unshrunk<T>]| -> Result<Vec<Status>, Error> {
            fits.par_iter_mut().map(|fit| Ok(fit.solve()?.status)).collect()
        };

        let mut early: Option<Unshrinking> = None;
        if is_bounded(penalty) || !is_full {
            let mut fits = start(Stop::After(STRIDE).limits(self.settings))?;
            for steps in (STRIDE..=MOST_STEPS).step_by(STRIDE) {
                advance(&mut fits)?;
                let trial = judge(&fits);
                if early.is_some_and(|best| trial.score >= best.trial.score) {
                    break;
                }
                early = Some(Unshrinking { stop: Stop::After(steps), trial });
            }
        }
        let bar = CLEARLY_WORSE * early.map_or(shrunken, |it| it.trial).score + self.negligible;
        // A fit that overfits is also slow to converge, and shows it long before.
        let mut fits = start(self.settings.low_rank().max_iter(DETERMINED))?;
        fits.par_iter_mut()
            .try_for_each(|fit| unless_cancelled(fit.solver.approach(fit.lambda)?))?;
        if judge(&fits).score > bar || !advance(&mut fits)?.iter().all(|it| it.is_converged()) {
            return Ok(early);
        }
        let trial = judge(&fits);
        Ok(if trial.score <= bar {
            Some(Unshrinking { stop: Stop::Converged, trial })
        } else {
            early
        })
    }
}
