//! One fit, from its checked settings to its coefficients.

use super::design::{Data, Designs, FoldAssignment, Layout, Rows, Standardisation};
use super::estimate::Estimate;
use super::family::{Family, Response};
use super::select::{Choice, Context, Fold, tune};
use super::solver::{LambdaGrid, Penalised, Training};
use super::spec::{Settings, Spec, Strength};
use super::trim;
use crate::Error;
use crate::progress::{Observer, Progress};

/// The folds that `settings` ask for.
pub fn fold_assignment(settings: &Settings) -> FoldAssignment {
    match settings.strength {
        Some(_) => FoldAssignment::none(),
        None => FoldAssignment::new(settings.folds, settings.seed),
    }
}

/// The training sets of all rows and of each fold.
pub struct TrainingSets {
    pub whole: Training,
    folds: Vec<Fold>,
}

impl TrainingSets {
    pub fn new(
        settings: &Settings,
        family: &'static dyn Family,
        data: Data,
        assignment: FoldAssignment,
    ) -> Result<Self, Error> {
        let layout = Layout {
            standardisation: Standardisation {
                centres: settings.intercept,
                scales: settings.standardize,
            },
            assignment,
            needs_rows: !family.is_least_squares(),
            is_stratified: family.has_classes(),
        };
        let Designs { whole, folds } = Designs::new(data, layout)?;
        let training = |design| Training::new(design, data, family, settings.intercept);
        let fold = |(design, held_out)| Fold::new(training(design), held_out, family);
        Ok(Self { whole: training(whole), folds: folds.into_iter().map(fold).collect() })
    }
}

/// Fits `data`, whose target `family` has checked. The name of the `target` is for messages.
pub fn fit(
    spec: &Spec,
    family: &'static dyn Family,
    data: Data,
    target: &str,
    observer: Observer,
) -> Result<Estimate, Error> {
    let is_trimmed = spec.settings.trim > 0.0;
    let progress = Progress::new(observer, if is_trimmed { trim::STAGES } else { 1 });
    let context =
        Context { spec, progress: &progress, cancellation_check: &|_| progress.advance(0.0) };
    let run = Run { context, family, target };
    let estimate = if is_trimmed {
        let rows = data.rows()?;
        trim::trimmed_fit(spec.settings, family, &rows, &|weights, earlier| {
            run.fit(Data::Rows(Rows { weights: Some(weights), ..rows }), earlier)
        })?
    } else {
        run.fit(data, None)?
    };
    progress.finish().map(|()| estimate)
}

struct Run<'a> {
    context: Context<'a>,
    family: &'static dyn Family,
    target: &'a str,
}

impl Run<'_> {
    /// After an `earlier` choice it keeps to the terms of that, or else to its λ and κ.
    fn fit(&self, data: Data, earlier: Option<&Choice>) -> Result<Estimate, Error> {
        let Context { spec, progress, .. } = self.context;
        let settings = spec.settings;
        self.check_target_varies(data)?;
        let assignment = earlier.map_or(fold_assignment(settings), |_| FoldAssignment::none());
        let TrainingSets { whole, folds } =
            TrainingSets::new(settings, self.family, data, assignment)?;
        let problem = Penalised::of(spec, &whole)?;
        let choice = match (settings.strength, earlier) {
            (Some(strength), _) => self.choose_at(&problem, strength)?,
            (None, Some(earlier)) if earlier.refit.is_some() => earlier.clone(),
            (None, Some(earlier)) => {
                let mut path = self.context.path(&problem, self.context.route(earlier.kappa))?;
                let point = path.solver.points(&[earlier.point.lambda])?.remove(0);
                Choice { point, ..earlier.clone() }
            }
            _ if self.is_zero_optimal(&whole) => self.choose_at(&problem, Strength::Lambda(0.0))?,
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
            _ => tune(self.context, &problem, &folds)?,
        };
        progress.check_cancelled()?;
        Estimate::new(spec, &problem, choice)
    }

    fn check_target_varies(&self, data: Data) -> Result<(), Error> {
        let Data::Rows(Rows { y, weights, .. }) = data else { return Ok(()) };
        match self.family.degeneracy(Response { y, weights }, self.target) {
            None => Ok(()),
            Some(cause) if self.context.spec.settings.trim > 0.0 => {
                Err(Error::Data(format!("{cause} in the rows that trimming keeps")))
            }
            Some(cause) => Err(Error::Data(cause)),
        }
    }

    /// Whether no feature varies with the target in a direction that it may take, so that every λ
    /// gives the intercept alone.
    fn is_zero_optimal(&self, whole: &Training) -> bool {
        let Spec { settings, constraints } = self.context.spec;
        // Otherwise Aᵀb is not the gradient at zero.
        (settings.intercept || whole.is_least_squares())
            && constraints.linear.is_empty()
            && (constraints.bounds.iter().zip(&whole.design.atb))
                .all(|(bounds, &q)| bounds.contains(0.0) && (q == 0.0 || bounds.bars_sign_of(q)))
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
            whole.solver.start_from(&problem.constraints.origin())?;
            path = Some(whole.first(len, design.width())?);
        }
        let refit = (settings.refit == Some(true)).then(|| point.support.clone());
        if refit.is_some() && point.support.len() > design.degrees_of_freedom {
            return Err(Error::Setting(format!(
                "{} terms cannot be refitted on {} rows; raise λ",
                point.support.len(),
                design.sample_size
            )));
        }
        Ok(Choice { kappa, lambda_max: whole.grid.lambda_max, point, refit, tuning: None, path })
    }
}
