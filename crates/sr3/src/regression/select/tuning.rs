//! Cross-validating the curves of a tuned fit, and choosing from them.

use rayon::prelude::*;

use super::choice::Chooser;
use super::constants::{AFFORDABLE, AFFORDABLE_IF_SHAPED, KAPPAS};
use super::context::{Choice, Context};
use super::cross_validation::CrossValidation;
use super::curves::Curves;
use super::evidence::Noise;
use super::fold::Fold;
use super::fold_path::Purpose;
use crate::Error;
use crate::regression::solver::Penalised;
use crate::regression::spec::Settings;

/// The share of a tuned fit's time that cross-validation takes, roughly.
const VALIDATION_SHARE: f64 = 0.9;

/// Chooses a fit of `problem`, which has all rows.
pub fn tune(
    context: Context,
    problem: &Penalised,
    folds: &[Fold],
    noise: &Noise,
) -> Result<Choice, Error> {
    let settings = context.spec.settings;
    check_limit_on_terms(settings, problem)?;
    let Kappas { always: kappas, reserve } = kappas(settings, problem);
    let may_refit = settings.refit.unwrap_or(
        settings.exact_path.is_none()
            && settings.penalty.is_elementwise()
            && problem.has_threshold(),
    );

    let shares_gram =
        problem.training.is_least_squares() && kappas.iter().any(|kappa| kappa.is_finite());
    let problems = folds.par_iter().map(|fold| {
        let problem =
            Penalised::of(context.spec, &fold.training)?.observed_by(context.cancellation_check);
        Ok(if shares_gram { problem.with_gram_formed() } else { problem })
    });
    let problems = &problems.collect::<Result<Vec<_>, Error>>()?;
    let validation = CrossValidation { context, folds, problems, curvature: problem.curvature };
    // A smaller κ buys a better support, not a better forecast, so only the first curve competes as a
    // relaxed fit. On wide data, pruning starts also from the far end of the last.
    let purpose = |curve: usize, count: usize| match curve {
        _ if !may_refit => Purpose::Shrunken,
        0 if settings.refit.is_none() => Purpose::Relaxed,
        _ if curve == 0 || (curve + 1 == count && problem.design.is_wide()) => Purpose::Both,
        _ => Purpose::Refitted,
    };
    let share = VALIDATION_SHARE / kappas.len() as f64;
    let validated = (kappas.par_iter().enumerate())
        .map(|(curve, &kappa)| validation.curve(kappa, purpose(curve, kappas.len()), share))
        .collect::<Result<Vec<_>, _>>()?;

    let mut chooser =
        Chooser { settings, problem, noise, curves: Curves::new(problem, validation, validated) };
    let mut winner = chooser.choose(may_refit)?;
    if let Some(kappa) = reserve.filter(|_| chooser.is_strained(&winner)) {
        let validated = chooser.curves.validation.curve(kappa, purpose(1, 2), 0.0)?;
        chooser.curves.push(validated);
        winner = chooser.choose(may_refit)?;
    }
    chooser.conclude(winner)
}

fn check_limit_on_terms(settings: &Settings, problem: &Penalised) -> Result<(), Error> {
    let forced = problem.forced.iter().filter(|&&j| problem.design.varies(j)).count();
    match settings.most_terms() {
        limit if limit < forced => Err(Error::Setting(format!(
            "{forced} terms are kept or bounded away from 0, which conflicts with a limit of {limit}"
        ))),
        _ => Ok(()),
    }
}

/// The κ to cross-validate.
struct Kappas {
    /// From the largest down.
    always: Vec<f64>,
    /// One more, for when those leave doubt.
    reserve: Option<f64>,
}

fn kappas(settings: &Settings, problem: &Penalised) -> Kappas {
    let design = problem.design;
    let only = |kappa: f64| Kappas { always: vec![kappa], reserve: None };
    if let Some(kappa) = settings.fixed_kappa() {
        return only(kappa);
    }
    // Under a likelihood a finite κ is factored anew for each Newton step, and the subset search finds the same
    // terms without it.
    if !problem.training.is_least_squares() || !design.can_whiten() {
        return only(f64::INFINITY);
    }
    // Under linear constraints it is factored for each λ, and on all features.
    let is_tied = !problem.constraints.linear.is_empty();
    let side = if is_tied { design.width() } else { design.sample_size.min(design.width()) };
    let is_simple = problem.is_plain() && problem.penalty.is_convex();
    let all = KAPPAS.map(|multiple| multiple * problem.curvature);
    match side.saturating_pow(2).saturating_mul(design.width())
        <= if is_simple { AFFORDABLE } else { AFFORDABLE_IF_SHAPED }
    {
        true => Kappas { always: all.into(), reserve: None },
        false => {
            Kappas { reserve: all.last().copied().filter(|_| !is_tied), ..only(f64::INFINITY) }
        }
    }
}
