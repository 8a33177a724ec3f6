//! One fit, from its checked settings to its coefficients.

use super::design::{Data, FoldAssignment, Rows};
use super::estimate::Estimate;
use super::family::{Family, Response, Target};
use super::select::{Choice, Context, Relaxation, tune};
use super::solver::{LambdaGrid, Penalised, Training};
use super::spec::{Settings, Spec, Strength};
use super::stability::{self, Stability};
use super::training_sets::{Surroundings, TrainingSets, fold_assignment};
use super::{scale, trim};
use crate::Error;
use crate::progress::{Observer, Progress};

/// Repeats the fit on halves of `data`, as often as the settings ask.
pub fn fit_halves(
    spec: &Spec,
    family: &'static dyn Family,
    data: Data,
    target: Target,
    observer: Observer,
) -> Result<Stability, Error> {
    let progress = Progress::new(observer, spec.settings.halves);
    let settings = &stability::for_half(spec.settings);
    let half = Spec { settings, constraints: spec.constraints.clone() };
    let found = stability::stability(spec.settings, data, &|data| {
        progress.check_cancelled()?;
        let estimate =
            fit(&half, family, data, target, Surroundings::alone(&|_| progress.advance(0.0)));
        _ = progress.advance(1.0);
        Ok(estimate?.coefficients)
    });
    progress.finish().and(found)
}

/// Fits `data`, whose target `family` has checked.
pub fn fit(
    spec: &Spec,
    family: &'static dyn Family,
    data: Data,
    target: Target,
    Surroundings { siblings, observer }: Surroundings,
) -> Result<Estimate, Error> {
    let is_trimmed = spec.settings.trim > 0.0;
    let stages = if is_trimmed { trim::STAGES } else { 1 }
        * if family.needs_scale() { scale::STAGES } else { 1 };
    let progress = Progress::new(observer, stages);
    let context =
        Context { spec, progress: &progress, cancellation_check: &|_| progress.advance(0.0) };
    let run = Run {
        context,
        family,
        target,
        surroundings: Surroundings { siblings, observer: context.cancellation_check },
    };
    let found = if is_trimmed {
        let rows = data.rows()?;
        trim::trimmed_fit(spec.settings, family, target, &rows, &|weights, earlier| {
            run.fit(Data::Rows(Rows { weights: Some(weights), ..rows }), earlier)
        })
    } else {
        run.fit(data, None)
    };
    // A refit that was cut short looks like one that failed.
    let mut estimate = progress.check_cancelled().and(found)?;
    if is_trimmed || !spec.settings.intercept {
        estimate.means = data.means();
    }
    progress.finish().map(|()| estimate)
}

pub fn check_target_varies(
    settings: &Settings,
    family: &dyn Family,
    target: Target,
    data: Data,
) -> Result<(), Error> {
    let (Data::Rows(rows), false) = (data, family.is_least_squares()) else { return Ok(()) };
    rows.check_has_weight()?;
    match family.degeneracy(&Response::new(target, rows.y, rows.weights)) {
        None => Ok(()),
        Some(cause) if settings.trim > 0.0 => {
            Err(Error::Data(format!("{cause} in the rows that trimming keeps")))
        }
        Some(cause) => Err(Error::Data(cause)),
    }
}

struct Run<'a> {
    context: Context<'a>,
    family: &'static dyn Family,
    target: Target<'a>,
    surroundings: Surroundings<'a>,
}

impl Run<'_> {
    /// After an `earlier` choice it keeps to the terms of that, or else to its λ and κ.
    fn fit(&self, data: Data, earlier: Option<&Choice>) -> Result<Estimate, Error> {
        if !self.family.needs_scale() {
            return self.fit_at_scale(data, earlier);
        }
        let rows = data.rows()?;
        scale::fit_with_scale(
            self.context.spec.settings,
            self.target,
            &rows,
            earlier,
            &|y, scale, earlier| {
                let run = Run { target: Target { scale, ..self.target }, ..*self };
                run.fit_at_scale(Data::Rows(Rows { y, ..rows }), earlier)
            },
        )
    }

    fn fit_at_scale(&self, data: Data, earlier: Option<&Choice>) -> Result<Estimate, Error> {
        let Context { spec, progress, .. } = self.context;
        let settings = spec.settings;
        check_target_varies(settings, self.family, self.target, data)?;
        let assignment = earlier.map_or(fold_assignment(settings), |_| FoldAssignment::none());
        let sets = TrainingSets::new(
            settings,
            self.family,
            self.target,
            data,
            assignment,
            self.surroundings,
        )?;
        let TrainingSets { whole, folds, whitened, .. } = &sets;
        let problem = Penalised::of(spec, whole)?.observed_by(self.context.cancellation_check);
        let is_refit = |choice: &Choice| choice.tuning.as_ref().is_some_and(|it| it.blend == 1.0);
        let mut choice = match (settings.strength, earlier) {
            (Some(strength), _) => self.choose_at(&problem, strength)?,
            (None, Some(earlier)) if is_refit(earlier) => earlier.clone(),
            (None, Some(earlier)) => {
                let mut path = self.context.path(&problem, self.context.route(earlier.kappa))?;
                let point = path.solver.points(&[earlier.point.lambda])?.remove(0);
                let relaxation = (earlier.relaxation.as_ref())
                    .map(|it| Relaxation { support: point.support.clone(), ..*it });
                let mut stands_out = earlier.stands_out.clone();
                stands_out
                    .iter_mut()
                    .for_each(|features| features.retain(|j| point.support.contains(j)));
                Choice { point, relaxation, stands_out, ..earlier.clone() }
            }
            _ if self.is_zero_optimal(whole) => Choice {
                stands_out: Some(Vec::new()),
                ..self.choose_at(&problem, Strength::Lambda(0.0))?
            },
            _ if folds.is_empty() => {
                let cause = match data {
                    Data::Moments(_) if whole.design.sample_size > 1 => {
                        "these statistics have no folds"
                    }
                    _ => "there is one row",
                };
                return Err(Error::Setting(format!(
                    "λ cannot be cross-validated, since {cause}; give it"
                )));
            }
            _ => tune(self.context, &problem, folds, &sets.noise())?,
        };
        progress.check_cancelled()?;
        let Some(whitened) = whitened else { return Estimate::new(spec, &problem, choice) };
        choice
            .tuning
            .iter_mut()
            .for_each(|tuning| tuning.noise_correlation = Some(whitened.correlation));
        let mut estimate = Estimate::new(spec, &problem, choice)?;
        estimate.describe_by(&whitened.raw);
        Ok(estimate)
    }

    /// Whether no feature varies with the target in a direction that it may take, so that every λ
    /// gives the intercept alone.
    fn is_zero_optimal(&self, whole: &Training) -> bool {
        let constraints = &self.context.spec.constraints;
        // Least squares centres a constant target exactly, and a likelihood's intercept leaves rounding.
        let rounding = if whole.is_least_squares() { 0.0 } else { 1e-9 * whole.gradient_scale() };
        constraints.linear.is_empty()
            && (constraints.bounds.iter().zip(whole.null_gradient())).all(|(bounds, &q)| {
                bounds.contains(0.0) && (q.abs() <= rounding || bounds.bars_sign_of(q))
            })
    }

    /// The fit at a λ that was given.
    fn choose_at(&self, problem: &Penalised, strength: Strength) -> Result<Choice, Error> {
        let settings = self.context.spec.settings;
        let design = problem.design;
        let kappa = settings.fixed_kappa().unwrap_or(1.0);
        let lambda = match strength {
            Strength::Lambda(lambda) => lambda,
            Strength::Threshold(_) if !problem.has_threshold() => {
                return Err(Error::Setting(format!(
                    "the penalty {} has no such threshold; give λ",
                    settings.penalty
                )));
            }
            Strength::Threshold(threshold) => {
                // The prox's step is 1/κ in SR3, and that of coordinate descent at κ = ∞.
                let step = 1.0 / if kappa.is_finite() { kappa } else { problem.curvature };
                problem.lambda_for(threshold, step)
            }
        };
        let mut whole = self.context.path(problem, self.context.route(kappa))?;
        let point = whole.solver.points(&[lambda])?.remove(0);
        let mut path = None;
        if settings.keep_path {
            // Half a decade beyond λ, and at least a decade in all, makes a plot that can be read.
            let above =
                (0..LambdaGrid::POINTS).take_while(|&k| whole.grid.lambda(k) > lambda).count();
            let len = (above + LambdaGrid::PER_DECADE / 2)
                .clamp(LambdaGrid::PER_DECADE, LambdaGrid::POINTS);
            path = Some(whole.first(len, design.width())?);
        }
        let relaxation =
            (settings.refit == Some(true)).then(|| Relaxation::full(point.support.clone()));
        if relaxation.is_some()
            && point.support.len() > design.degrees_of_freedom * problem.training.predictors()
        {
            return Err(Error::Setting(format!(
                "{} terms cannot be refitted on {} rows; raise λ",
                point.support.len(),
                design.sample_size
            )));
        }
        Ok(Choice {
            kappa,
            lambda_max: whole.grid.lambda_max,
            point,
            relaxation,
            stands_out: None,
            tuning: None,
            path,
        })
    }
}
