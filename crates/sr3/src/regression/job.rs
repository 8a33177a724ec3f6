//! One fit, from its settings to its model.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use sr3_path::{Path, Trace};
use sr3_prox::Penalty;
use sr3_solve::{PathPoint, Problem};

use super::grid::{self, Grid};
use super::settings::Strength;
use super::source::Source;
use super::training::Training;
use super::{Dataset, Fit, Regression, Tuning, folds, refit, tuning};
use crate::{Error, Model};

const DEFAULT_FOLDS: usize = 5;

pub(super) struct Job<'a> {
    pub settings: &'a Regression,
    observer: &'a (dyn Fn(f64) -> ControlFlow<()> + Sync),
    done: Mutex<f64>,
    cancelled: AtomicBool,
}

/// What a solver needs of a training set.
pub(super) struct Posed<'t> {
    pub problem: Problem<'t>,
    pub penalty: Box<dyn Penalty>,
    /// A typical ‖aⱼ‖².
    pub energy: f64,
}

impl Posed<'_> {
    /// The least λ whose prox zeroes a lone coefficient of this size; infinite if none does.
    pub fn lambda_for(&self, threshold: f64, step: f64) -> f64 {
        let mut z = vec![0.0; self.problem.unknowns()];
        z[0] = threshold;
        self.penalty.lambda_to_zero(&z, step)
    }

    /// Whether a large λ removes terms, as it does not for ridge or for a constraint.
    pub fn has_threshold(&self) -> bool {
        self.lambda_for(1.0, 1.0).is_normal()
    }
}

/// What was chosen, in standardised terms.
pub(super) struct Choice {
    pub kappa: f64,
    pub lambda_max: f64,
    /// The SR3 solve that the choice rests on.
    pub point: PathPoint,
    /// The support to refit, if any.
    pub refit: Option<Vec<usize>>,
    pub tuning: Option<Tuning>,
    pub path: Option<Path>,
}

impl<'a> Job<'a> {
    pub fn new(
        settings: &'a Regression,
        observer: &'a (dyn Fn(f64) -> ControlFlow<()> + Sync),
    ) -> Self {
        let (done, cancelled) = Default::default();
        Self { settings, observer, done, cancelled }
    }

    pub fn run(&self, data: &Dataset) -> Result<Fit, Error> {
        let settings = self.settings;
        let (rows, count) = (data.y.len(), settings.folds.unwrap_or(DEFAULT_FOLDS));
        if settings.strength.is_none() && settings.folds.is_some() && count > rows {
            return Err(Error::Setting(format!(
                "{count} folds need as many rows, but there are {rows}"
            )));
        }
        let (whole, folds) = if settings.strength.is_none() && rows > 1 {
            folds::split(data, settings, count.min(rows))
        } else {
            (folds::whole(data, settings), Vec::new())
        };
        if !whole.is_finite() {
            return Err(data.diagnose());
        }
        let choice = match settings.strength {
            Some(strength) => self.solve_at(&whole, strength)?,
            // Nothing varies with the target, so every λ gives the intercept alone.
            None if whole.atb.iter().all(|&q| q == 0.0 || (settings.positive && q < 0.0)) => {
                self.solve_at(&whole, Strength::Lambda(0.0))?
            }
            None if folds.is_empty() => {
                return Err(Error::Setting(
                    "λ cannot be cross-validated on one row; give it".into(),
                ));
            }
            None => tuning::tune(self, &whole, &folds)?,
        };
        _ = self.advance(1.0);
        self.check_cancelled()?;
        Ok(self.finish(data, &whole, choice))
    }

    /// The problem of a training set, with the penalty for its number of rows.
    pub fn pose<'t>(&self, training: &'t Training) -> Result<Posed<'t>, Error> {
        let penalty = self.settings.penalty.build_for_rows(training.rows)?;
        penalty.check_len(training.atb.len()).map_err(sr3_solve::Error::from)?;
        let penalty = match self.settings.positive {
            true => self.settings.penalty.held_positive(penalty)?,
            false => penalty,
        };
        Ok(Posed { problem: training.problem()?, penalty, energy: training.column_energy() })
    }

    /// A source of points for all rows that heeds cancellation, and its grid.
    pub fn source<'p>(&'p self, posed: &'p Posed, kappa: f64) -> Result<(Source<'p>, Grid), Error> {
        self.source_along(self.settings.trace(), posed, kappa)
    }

    /// The same along `trace`, or else from the solver.
    pub fn source_along<'p>(
        &'p self,
        trace: Option<Trace>,
        posed: &'p Posed,
        kappa: f64,
    ) -> Result<(Source<'p>, Grid), Error> {
        let source = Source::new((self.settings, trace), posed, kappa, |_| self.advance(0.0))?;
        let grid = Grid::new(source.lambda_max(), posed);
        Ok((source, grid))
    }

    /// Adds to the share of the work that is done, and tells the observer.
    pub fn advance(&self, share: f64) -> ControlFlow<()> {
        let mut done = self.done.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        *done = (*done + share).min(1.0);
        if self.cancelled.load(Ordering::Relaxed) || (self.observer)(*done).is_break() {
            self.cancelled.store(true, Ordering::Relaxed);
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    pub fn check_cancelled(&self) -> Result<(), Error> {
        if self.cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    fn solve_at(&self, whole: &Training, strength: Strength) -> Result<Choice, Error> {
        let (kappa, posed) = (self.settings.fixed_kappa().unwrap_or(1.0), self.pose(whole)?);
        let lambda = match strength {
            Strength::Lambda(lambda) => lambda,
            Strength::Threshold(threshold) => {
                // The prox's step is 1/κ in SR3, and that of coordinate descent at κ = ∞.
                let step = 1.0 / if kappa.is_finite() { kappa } else { posed.energy };
                posed.lambda_for(threshold, step)
            }
        };
        if matches!(strength, Strength::Threshold(_)) && !posed.has_threshold() {
            let penalty = &self.settings.penalty;
            return Err(Error::Setting(format!(
                "the penalty {penalty} has no such threshold; give λ"
            )));
        }
        let (mut source, grid) = self.source(&posed, kappa)?;
        let point = source.points(&[lambda])?.remove(0);
        let mut path = None;
        if self.settings.keep_path {
            let reach = (0..grid::POINTS).take_while(|&index| grid.lambda(index) > lambda).count();
            let len = (reach + grid::PER_DECADE / 2).clamp(grid::PER_DECADE, grid::POINTS);
            source.rewind()?;
            let points = source.points(&grid.lambdas(0..len))?;
            path = Some(source.path_through(points));
        }
        let refit = (self.settings.refit == Some(true)).then(|| point.support.clone());
        if refit.is_some() && point.support.len() > whole.freedom {
            let (terms, rows) = (point.support.len(), whole.rows);
            return Err(Error::Setting(format!(
                "{terms} terms cannot be refitted on {rows} rows; raise λ"
            )));
        }
        Ok(Choice { kappa, lambda_max: grid.lambda_max, point, refit, tuning: None, path })
    }

    /// Refits if that was chosen, and returns to the data's units.
    fn finish(&self, data: &Dataset, whole: &Training, choice: Choice) -> Fit {
        let Choice { kappa, lambda_max, point, refit, tuning, path } = choice;
        let terms = refit
            .as_ref()
            .map_or_else(|| terms(&point), |support| refit::refit_exactly(whole, support));
        let d = whole.scale.len();
        let (mut standardized, mut coefficients) = (vec![0.0; d], vec![0.0; d]);
        let mut intercept = whole.centre[d];
        for &(j, w) in &terms {
            (standardized[j], coefficients[j]) = (w, w * whole.scale[j]);
            intercept -= coefficients[j] * whole.centre[j];
        }
        let model = Model {
            target: data.target.clone(),
            features: data.features.clone(),
            coefficients,
            intercept,
            penalty: self.settings.penalty.clone(),
            lambda: point.lambda,
            kappa,
            refit: refit.is_some(),
            method: self.settings.along.map(|trace| trace.method()),
        };
        let r_squared =
            if whole.btb > 0.0 { 1.0 - whole.residual_sum(&terms) / whole.btb } else { 1.0 };
        let PathPoint { certificate, status, iterations, .. } = point;
        Fit {
            model,
            standardized,
            r_squared,
            lambda_max,
            certificate,
            status,
            iterations,
            tuning,
            path,
        }
    }
}

/// The non-zero entries of a point, with their indices.
pub(super) fn terms(point: &PathPoint) -> Vec<(usize, f64)> {
    point.support.iter().copied().zip(point.values.iter().copied()).collect()
}
