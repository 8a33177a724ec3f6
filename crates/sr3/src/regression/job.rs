//! One fit, from its settings to its model.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use sr3_path::{Path, Trace};
use sr3_solve::PathPoint;

use super::fitters::{Observer, check_feasible};
use super::grid::{self, Grid};
use super::posed::Posed;
use super::refit::{self, Refit};
use super::settings::Strength;
use super::shape::{self, Shape};
use super::source::Source;
use super::training::Training;
use super::{Dataset, Fit, Loss, Regression, Tuning, folds, target, trimming, tuning};
use crate::{Error, Model};

pub(super) struct Job<'a> {
    pub settings: &'a Regression,
    /// In the data's units.
    shape: Shape,
    pub progress: &'a Progress<'a>,
    /// Passes on a cancellation.
    heed: Observer<'a>,
}

/// How much is done, and whether to go on.
pub(super) struct Progress<'a> {
    observer: Observer<'a>,
    /// The share of all the work that one tuned fit is.
    share: f64,
    done: Mutex<f64>,
    cancelled: AtomicBool,
}

impl Progress<'_> {
    /// Adds to the share of a tuned fit that is done, and tells the observer.
    pub fn advance(&self, share: f64) -> ControlFlow<()> {
        let mut done = self.done.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        *done = (*done + share * self.share).min(1.0);
        if self.cancelled.load(Ordering::Relaxed) || (self.observer)(*done).is_break() {
            self.cancelled.store(true, Ordering::Relaxed);
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn check(&self) -> Result<(), Error> {
        if self.cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}

/// What was chosen, in standardised terms.
#[derive(Clone)]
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

pub(super) fn run(settings: &Regression, data: &Dataset, observer: Observer) -> Result<Fit, Error> {
    let (share, (done, cancelled)) =
        (if settings.trim > 0.0 { 0.2 } else { 1.0 }, Default::default());
    let progress = Progress { observer, share, done, cancelled };
    let heed = |_| progress.advance(0.0);
    data.check_has_weight()?;
    let shape = shape::resolve(settings, &data.features, &data.categories)?;
    check_feasible(&shape, &data.features)?;
    let (job, mut data) = (Job { settings, shape, progress: &progress, heed: &heed }, data.view());
    let recoded = target::recode(settings, &data)?;
    if let Some((y, classes)) = &recoded {
        (data.y, data.classes) = (y, Some(classes.clone()));
    }
    let fit = match settings.trim {
        0.0 => job.fit(&data, None)?.0,
        fraction => trimming::fit(&job, &data, fraction)?,
    };
    _ = progress.advance(f64::INFINITY);
    progress.check().map(|()| fit)
}

impl Job<'_> {
    /// Fits `data`. After an `earlier` choice it keeps to the terms of that, or else to its λ and κ.
    pub fn fit(&self, data: &Dataset, earlier: Option<&Choice>) -> Result<(Fit, Choice), Error> {
        let settings = self.settings;
        target::check_varies(settings, data)?;
        let (whole, folds) = match earlier {
            Some(_) => (folds::whole(data, settings)?, Vec::new()),
            None => folds::split(data, settings)?,
        };
        let posed = self.pose(&whole)?;
        let is_idle = |(&q, range): (&f64, &(f64, f64))| {
            q == 0.0 || (q < 0.0 && range.0 == 0.0) || (q > 0.0 && range.1 == 0.0)
        };
        let is_flat = (settings.intercept || settings.loss == Loss::Squared)
            && self.shape.constraints.is_empty()
            && self.shape.origin().iter().all(|&origin| origin == 0.0)
            && whole.atb.iter().zip(&self.shape.ranges).all(is_idle);
        let kappa = settings.fixed_kappa().unwrap_or(1.0);
        let choice = match (earlier, settings.strength) {
            (Some(earlier), None) if earlier.refit.is_some() => earlier.clone(),
            (Some(earlier), None) => {
                let point = self
                    .source(&posed, earlier.kappa)?
                    .0
                    .points(&[earlier.point.lambda])?
                    .remove(0);
                Choice { point, ..earlier.clone() }
            }
            (_, Some(strength)) => self.solve_at(&posed, strength, kappa)?,
            // Nothing varies with the target, so every λ gives the intercept alone.
            _ if is_flat => self.solve_at(&posed, Strength::Lambda(0.0), kappa)?,
            _ if folds.is_empty() => {
                let cause = if whole.rows > 1 && data.statistics().is_some() {
                    "these statistics have no folds"
                } else {
                    "there is one row"
                };
                return Err(Error::Setting(format!(
                    "λ cannot be cross-validated, since {cause}; give it"
                )));
            }
            _ => tuning::tune(self, &posed, &folds)?,
        };
        self.check_cancelled()?;
        Ok((self.finish(data, &posed, choice.clone())?, choice))
    }

    /// The problem of a training set, with the penalty for its number of rows.
    pub fn pose<'t>(&'t self, training: &'t Training) -> Result<Posed<'t>, Error> {
        Posed::new(
            training,
            self.shape.standardised(&training.scale),
            &self.settings.penalty,
            training.mass,
        )
    }

    /// A source of points for all rows that heeds cancellation, and its grid.
    pub fn source<'p>(&'p self, posed: &'p Posed, kappa: f64) -> Result<(Source<'p>, Grid), Error> {
        self.source_along(self.settings.trace(), posed, (kappa, self.settings.tol))
    }

    /// The same along `trace`, or else from a solver. `tol` is that of a loss that is not squared.
    pub fn source_along<'p>(
        &'p self,
        trace: Option<Trace>,
        posed: &'p Posed,
        (kappa, tol): (f64, f64),
    ) -> Result<(Source<'p>, Grid), Error> {
        let mut source = Source::new((self.settings, trace), posed, (kappa, tol), self.heed)?;
        let grid = Grid::new(source.lambda_max(posed, kappa)?, posed);
        Ok((source, grid))
    }

    pub fn check_cancelled(&self) -> Result<(), Error> {
        self.progress.check()
    }

    fn solve_at(&self, posed: &Posed, strength: Strength, kappa: f64) -> Result<Choice, Error> {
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
        let ((mut source, grid), whole) = (self.source(posed, kappa)?, posed.training);
        let point = source.points(&[lambda])?.remove(0);
        let mut path = None;
        if self.settings.keep_path {
            let reach = (0..grid::POINTS).take_while(|&index| grid.lambda(index) > lambda).count();
            let len = (reach + grid::PER_DECADE / 2).clamp(grid::PER_DECADE, grid::POINTS);
            source.start_from(&posed.shape.origin())?;
            let points = source.points(&grid.lambdas(0..len))?;
            path = Some(source.path_through(points, whole.atb.len()));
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
    fn finish(&self, data: &Dataset, posed: &Posed, choice: Choice) -> Result<Fit, Error> {
        let (Choice { kappa, lambda_max, point, refit, tuning, path }, whole) =
            (choice, posed.training);
        let PathPoint { mut certificate, mut status, iterations, .. } = point;
        let terms = match &refit {
            None => terms(&point),
            Some(support) => {
                let unmet = || {
                    Error::Setting(
                        "the chosen terms cannot be refitted within the constraints".into(),
                    )
                };
                let refit: Refit =
                    refit::shaped(self.settings, posed, support, &[]).ok_or_else(unmet)?;
                if let Some(own) = refit.certificate.filter(|_| !refit.status.is_converged()) {
                    (certificate, status) = (own, refit.status);
                }
                refit.terms
            }
        };
        let (mut standardized, mut coefficients) =
            (vec![0.0; whole.scale.len()], self.shape.origin());
        for &(j, w) in terms.iter().filter(|term| whole.scale[term.0] != 0.0) {
            // A bound that holds in standardised terms must not be missed by rounding.
            let ((low, high), (at_low, at_high)) = (self.shape.ranges[j], posed.shape.ranges[j]);
            let inside = (w * whole.scale[j]).clamp(low, high);
            (standardized[j], coefficients[j]) = (
                w,
                if w == at_low {
                    low
                } else if w == at_high {
                    high
                } else {
                    inside
                },
            );
        }
        let intercept = whole.level(&terms)
            - coefficients.iter().zip(&whole.centre).map(|(a, b)| a * b).sum::<f64>();
        let model = Model {
            target: data.target.clone(),
            features: data.features.clone(),
            coefficients,
            intercept,
            loss: self.settings.loss,
            classes: data.classes.clone().filter(|_| self.settings.loss == Loss::Logistic),
            categories: data.categories.clone(),
            penalty: self.settings.penalty.clone(),
            lambda: point.lambda,
            kappa,
            refit: refit.is_some(),
            method: self.settings.along.map(|trace| trace.method()),
        };
        let null = whole.null_deviance();
        let r_squared = if null > 0.0 { 1.0 - whole.deviance(&terms) / null } else { 1.0 };
        let trimmed_rows = Vec::new();
        Ok(Fit {
            model,
            standardized,
            r_squared,
            lambda_max,
            certificate,
            status,
            iterations,
            tuning,
            path,
            trimmed_rows,
        })
    }
}

/// The non-zero entries of a point, with their indices.
pub(super) fn terms(point: &PathPoint) -> Vec<(usize, f64)> {
    point.support.iter().copied().zip(point.values.iter().copied()).collect()
}
