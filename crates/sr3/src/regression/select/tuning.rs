//! Choosing λ, κ and the kind of fit.
//!
//! Two fits compete. The *pruned* one takes the support that refits best across all λ and κ and
//! keeps the terms that stand out; it is right when a few terms matter. The *shrunken* one is the
//! cross-validated classic fit; it is right when many weak effects add up.

use rayon::prelude::*;
use sr3_solve::PathPoint;

use super::constants::{AFFORDABLE, KAPPAS, TIE};
use super::context::{Choice, Context, GridPath};
use super::cross_validation::{CrossValidation, Purpose, Validated, first_near_minimum};
use super::fold::{Fold, pooled};
use super::pruning::Pruner;
use super::scores::{Curve, Score, Selection, Tuning};
use super::{guard, stepwise};
use crate::Error;
use crate::regression::solver::{LambdaGrid, Penalised, SupportFactor};
use crate::regression::spec::Settings;

/// The share of a tuned fit's time that cross-validation takes, roughly.
const VALIDATION_SHARE: f64 = 0.9;

/// Chooses a fit of `problem`, which has all rows.
pub fn tune(context: Context, problem: &Penalised, folds: &[Fold]) -> Result<Choice, Error> {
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
        let problem = Penalised::of(context.spec, &fold.training)?;
        Ok(if shares_gram { problem.with_gram_formed() } else { problem })
    });
    let problems = &problems.collect::<Result<Vec<_>, Error>>()?;
    let validation = CrossValidation { context, folds, problems, curvature: problem.curvature };
    // Only the first curve competes as a shrunken fit. On wide data, pruning starts also from the
    // far end of the last.
    let purpose = |curve: usize| match curve {
        _ if !may_refit => Purpose::Shrunken,
        _ if curve == 0 || (curve + 1 == kappas.len() && problem.design.is_wide()) => Purpose::Both,
        _ => Purpose::Refitted,
    };
    let share = VALIDATION_SHARE / kappas.len() as f64;
    let validated = (kappas.par_iter().enumerate())
        .map(|(curve, &kappa)| validation.curve(kappa, purpose(curve), share))
        .collect::<Result<Vec<_>, _>>()?;

    let paths = kappas.iter().map(|_| None).collect();
    Chooser { settings, problem, validation, validated, paths }.choose(may_refit)
}

fn check_limit_on_terms(settings: &Settings, problem: &Penalised) -> Result<(), Error> {
    let Penalised { design, constraints, .. } = problem;
    let forced = (0..design.width()).filter(|&j| constraints.force(j) && design.varies(j)).count();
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
    // A finite κ is factored anew for each Newton step, and under linear constraints for each λ.
    let m = problem.design.rows.len();
    let d = problem.design.width();
    let for_newton = if problem.training.is_least_squares() { 0 } else { m * d * m.min(d) };
    let for_constraints =
        if problem.constraints.linear.is_empty() { 0 } else { d.saturating_pow(3) };
    let is_affordable = for_newton.saturating_add(for_constraints) <= AFFORDABLE;
    let count = if is_affordable && problem.design.can_whiten() { KAPPAS.len() } else { 1 };
    KAPPAS[..count].iter().map(|multiple| multiple * problem.curvature).collect()
}

/// A point on the curves.
#[derive(Clone, Copy)]
struct Place {
    curve: usize,
    index: usize,
}

/// A fit that may be chosen.
struct Contender {
    place: Place,
    /// The support to refit, if any.
    refit: Option<Vec<usize>>,
    selection: Selection,
    score: Score,
}

struct Chooser<'p> {
    settings: &'p Settings,
    problem: &'p Penalised<'p>,
    validation: CrossValidation<'p>,
    validated: Vec<Validated>,
    /// For each curve, the path of all rows, once it is needed.
    paths: Vec<Option<GridPath<'p>>>,
}

impl<'p> Chooser<'p> {
    fn choose(mut self, may_refit: bool) -> Result<Choice, Error> {
        let settings = self.settings;
        let refitted: Vec<_> = self.validated.iter().map(|each| &each.curve.refitted[..]).collect();
        let winner = match self.best_of(&refitted).filter(|_| may_refit) {
            None if settings.refit == Some(true) => {
                return Err(Error::Setting(format!(
                    "the penalty {} leaves so many terms that they cannot be refitted",
                    settings.penalty
                )));
            }
            None => self.shrunken(self.validated.len(), Selection::Plain)?,
            Some(place) if settings.exact_path.is_some() => Contender {
                place,
                refit: Some(self.point(place)?.support.clone()),
                selection: Selection::Plain,
                score: self.curve(place).refitted[place.index],
            },
            Some(place) if settings.refit.is_some() => self.pruned(place)?,
            Some(place) => {
                let pruned = self.pruned(place)?;
                // Relaxing buys a better support, not a better forecast: among shrunken fits the
                // classic one is hard to beat, and more candidates would only fit the folds' noise.
                let shrunken = self.shrunken(1, Selection::Diffuse)?;
                let support = pruned.refit.as_deref().unwrap_or_default();
                match guard::stands_out(
                    self.problem.training,
                    support,
                    pruned.score,
                    shrunken.score,
                ) {
                    true => pruned,
                    false => shrunken,
                }
            }
        };
        self.conclude(winner)
    }

    /// The best subset that a search finds from the support at `best`.
    fn pruned(&mut self, best: Place) -> Result<Contender, Error> {
        let (place, support) = if self.problem.is_plain() {
            self.prune_least_squares(best)?
        } else {
            let start = self.point(best)?.support.clone();
            let found = stepwise::search(self.settings, self.problem, &start);
            (best, found.map_or(start, |fit| fit.terms.iter().map(|&(j, _)| j).collect()))
        };
        let start = &self.point(place)?.support;
        let kept = support.iter().filter(|j| start.binary_search(j).is_ok()).count();
        let selection =
            Selection::Pruned { dropped: start.len() - kept, added: support.len() - kept };
        Ok(Contender { place, refit: Some(support), selection, score: self.score_pruning(place) })
    }

    /// The subset that is found, and the place whose support it was found from.
    fn prune_least_squares(&mut self, best: Place) -> Result<(Place, Vec<usize>), Error> {
        // Wide folds may have too few rows to find a support that all rows would. Their best point
        // is then no guide, so try also the largest support that was refitted at the smallest κ.
        let curve = self.validated.len() - 1;
        let refitted = &self.validated[curve].curve.refitted;
        let generous = refitted.iter().rposition(|score| score.error.is_finite());
        let generous = generous.filter(|_| self.problem.design.is_wide());
        let mut starts = Vec::new();
        for place in [best].into_iter().chain(generous.map(|index| Place { curve, index })) {
            starts.push((place, self.point(place)?.support.clone()));
        }
        let pruner = Pruner::new(self.problem.design, self.settings.most_terms());
        let found: Vec<_> =
            starts.par_iter().map(|(place, start)| (*place, pruner.search(start))).collect();
        let winner =
            found.into_iter().reduce(|a, b| if pruner.prefers(&b.1, &a.1) { b } else { a });
        let (place, pruned) = winner.expect("there is a start");
        Ok((place, pruned.support))
    }

    /// The held-out error of pruning each fold's own support at `place`.
    fn score_pruning(&self, place: Place) -> Score {
        let CrossValidation { folds, problems, .. } = self.validation;
        let settings = self.settings;
        let supports = &self.validated[place.curve].supports;
        let error = |k: usize| {
            let problem = &problems[k];
            let start = &supports[k][place.index];
            let terms = if problem.is_plain() {
                let pruned = Pruner::new(problem.design, settings.most_terms()).search(start);
                Some(SupportFactor::default().solve_exactly(problem.design, &pruned.support))
            } else {
                stepwise::search(settings, problem, start).map(|fit| fit.terms)
            };
            terms.map_or(f64::INFINITY, |terms| folds[k].error(&terms))
        };
        let errors: Vec<f64> = (0..folds.len()).into_par_iter().map(error).collect();
        pooled(folds, errors.into_iter())
    }

    /// Where w itself does best on the first `count` curves, within the limit on terms.
    fn shrunken(&mut self, count: usize, selection: Selection) -> Result<Contender, Error> {
        let lengths =
            (0..count).map(|curve| self.allowed_length(curve)).collect::<Result<Vec<_>, _>>()?;
        let curves = self.validated.iter().zip(lengths);
        let curves: Vec<_> = curves.map(|(each, len)| &each.curve.shrunken[..len]).collect();
        match self.best_of(&curves) {
            Some(place) => {
                let score = self.curve(place).shrunken[place.index];
                Ok(Contender { place, refit: None, selection, score })
            }
            None if self.settings.max_terms.is_some() => Err(Error::Setting(format!(
                "the penalty {} never gives so few terms",
                self.settings.penalty
            ))),
            None => Err(sr3_solve::Error::Overflow.into()),
        }
    }

    /// The least error on `curves`, or with the one-standard-error rule the first point of that
    /// curve that comes close to it. A tie goes to the earlier curve, and so to the larger κ.
    fn best_of(&self, curves: &[&[Score]]) -> Option<Place> {
        let minima = (curves.iter().enumerate())
            .filter_map(|(curve, scores)| Some((curve, scores[first_near_minimum(scores, 0.0)?])));
        let (curve, least) =
            minima.reduce(|a, b| if b.1.error < a.1.error * (1.0 - TIE) { b } else { a })?;
        let allowance = if self.settings.one_se { least.standard_error } else { TIE * least.error };
        let index =
            curves[curve].iter().position(|score| score.error <= least.error + allowance)?;
        Some(Place { curve, index })
    }

    /// How much of a curve comes before the path of all rows passes the limit on terms.
    fn allowed_length(&mut self, curve: usize) -> Result<usize, Error> {
        let len = self.validated[curve].curve.ratios.len();
        let Some(limit) = self.settings.max_terms else { return Ok(len) };
        for index in 0..len {
            if self.point(Place { curve, index })?.support.len() > limit {
                return Ok(index);
            }
        }
        Ok(len)
    }

    fn curve(&self, place: Place) -> &Curve {
        &self.validated[place.curve].curve
    }

    /// The path of all rows at the κ of a curve.
    fn path(&mut self, curve: usize) -> Result<&mut GridPath<'p>, Error> {
        let context = self.validation.context;
        Ok(match &mut self.paths[curve] {
            Some(path) => path,
            vacant => {
                let route = context.route(self.validated[curve].curve.kappa);
                vacant.insert(context.path(self.problem, route)?)
            }
        })
    }

    /// The fit of all rows at a place.
    fn point(&mut self, Place { curve, index }: Place) -> Result<&PathPoint, Error> {
        let path = self.path(curve)?;
        path.extend_to(index + 1)?;
        Ok(&path.points[index])
    }

    fn conclude(mut self, winner: Contender) -> Result<Choice, Error> {
        let Contender { place, refit, selection, score } = winner;
        let point = self.point(place)?.clone();
        let Curve { kappa, ref ratios, .. } = *self.curve(place);
        let kept_length = self.settings.keep_path.then_some(ratios.len());
        let width = self.problem.design.width();
        let whole = self.path(place.curve)?;
        let lambda_max = whole.grid.lambda_max;
        let path = kept_length.map(|len| whole.first(len, width)).transpose()?;
        let tuning = Tuning {
            folds: self.validation.folds.len(),
            selection,
            score,
            ratio: LambdaGrid::ratio(place.index),
            unconverged: self.validated.iter().map(|validated| validated.unconverged).sum(),
            curves: self.validated.into_iter().map(|validated| validated.curve).collect(),
        };
        Ok(Choice { kappa, lambda_max, point, refit, tuning: Some(tuning), path })
    }
}
