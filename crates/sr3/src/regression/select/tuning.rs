//! Cross-validating the curves of a tuned fit, and choosing from them.

use rayon::prelude::*;

use super::choice::Chooser;
use super::constants::{AFFORDABLE, KAPPAS};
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
    let kappas = kappas(settings, problem);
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
    let purpose = |curve: usize| match curve {
        _ if !may_refit => Purpose::Shrunken,
        0 if settings.refit.is_none() => Purpose::Relaxed,
        _ if curve == 0 || (curve + 1 == kappas.len() && problem.design.is_wide()) => Purpose::Both,
        _ => Purpose::Refitted,
    };
    let share = VALIDATION_SHARE / kappas.len() as f64;
    let validated = (kappas.par_iter().enumerate())
        .map(|(curve, &kappa)| validation.curve(kappa, purpose(curve), share))
        .collect::<Result<Vec<_>, _>>()?;

    Chooser { settings, problem, noise, curves: Curves::new(problem, validation, validated) }
        .choose(may_refit)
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

/// The κ to cross-validate, from the largest down.
fn kappas(settings: &Settings, problem: &Penalised) -> Vec<f64> {
    if let Some(kappa) = settings.fixed_kappa() {
        return vec![kappa];
    }
    // Under a likelihood a finite κ is factored anew for each Newton step, and the subset search finds the
    // same terms without it. Under linear constraints it is factored for each λ.
    let d = problem.design.width();
    let for_constraints =
        if problem.constraints.linear.is_empty() { 0 } else { d.saturating_pow(3) };
    let is_affordable = problem.training.is_least_squares() && for_constraints <= AFFORDABLE;
    let count = if is_affordable && problem.design.can_whiten() { KAPPAS.len() } else { 1 };
    KAPPAS[..count].iter().map(|multiple| multiple * problem.curvature).collect()
}
