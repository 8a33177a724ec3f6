//! Choosing λ, κ and the kind of fit.
//!
//! Two fits compete. The *pruned* one takes the support that refits best across all λ and κ and
//! keeps the terms that stand out; it is right when a few terms matter. The *shrunken* one is the
//! cross-validated classic fit; it is right when many weak effects add up.

use rayon::prelude::*;
use sr3_solve::PathPoint;

use super::cross_validation::{Purpose, Validated, best, validate};
use super::folds::{self, Fold};
use super::grid::{self, Grid};
use super::job::{Choice, Job};
use super::posed::Posed;
use super::source::Source;
use super::training::Training;
use super::{Score, Selection, Tuning, guard, pruning, refit, stepwise};
use crate::Error;

/// The κ that are tried, as multiples of a column's square, which is m when standardised.
const KAPPAS: [f64; 4] = [f64::INFINITY, 1.0, 0.1, 0.01];

/// The multiply-adds of a step, up to which it is worth trying more than κ = ∞.
const AFFORDABLE: usize = 3_000_000;

/// Errors that differ by less than this share differ by rounding.
const TIE: f64 = 1e-9;

/// A point on the curves.
#[derive(Clone, Copy)]
struct Place {
    curve: usize,
    index: usize,
}

/// The path of all rows at one κ, solved as far as it has been asked for.
struct WholePath<'p> {
    source: Source<'p>,
    grid: Grid,
    points: Vec<PathPoint>,
}

struct Tuner<'p> {
    job: &'p Job<'p>,
    whole: &'p Training,
    problem: &'p Posed<'p>,
    folds: &'p [Fold],
    problems: &'p [Posed<'p>],
    validated: Vec<Validated>,
    paths: Vec<Option<WholePath<'p>>>,
}

pub(super) fn tune(job: &Job, problem: &Posed, folds: &[Fold]) -> Result<Choice, Error> {
    let (settings, whole, energy) = (job.settings, problem.training, problem.energy);
    let (d, m) = (whole.atb.len(), whole.response.as_ref().map_or(0, |response| response.y.len()));
    // Under another loss a finite κ is factored anew for each Newton step, and under constraints
    // for each λ.
    let work = m * d * m.min(d)
        + if problem.shape.constraints.is_empty() { 0 } else { d.saturating_pow(3) };
    let multiples =
        &KAPPAS[..if work <= AFFORDABLE && whole.can_whiten() { KAPPAS.len() } else { 1 }];
    let kappas = settings
        .fixed_kappa()
        .map_or(multiples.iter().map(|multiple| multiple * energy).collect(), |kappa| vec![kappa]);
    let is_prunable = settings.along.is_none();
    let forced = (0..d).filter(|&j| problem.shape.is_forced(j) && whole.diagonal[j] > 0.0).count();
    if let Some(limit) = settings.max_terms.filter(|&limit| limit < forced) {
        return Err(Error::Setting(format!(
            "{forced} terms are kept or bounded away from 0, which conflicts with a limit of {limit}"
        )));
    }
    let may_refit = (settings.refit)
        .unwrap_or(is_prunable && settings.penalty.is_elementwise() && problem.has_threshold());

    let shares_gram = whole.response.is_none() && kappas.iter().any(|kappa| kappa.is_finite());
    let problems = folds.par_iter().map(|fold| {
        let posed = job.pose(&fold.training)?;
        Ok(if shares_gram { posed.with_gram_formed() } else { posed })
    });
    let problems = problems.collect::<Result<Vec<_>, Error>>()?;
    let progress = |share: f64| _ = job.progress.advance(0.9 * share / kappas.len() as f64);
    // Only the first curve competes as a shrunken fit. On wide data, pruning starts also from the
    // far end of the last.
    let purpose = |curve: usize| match curve {
        _ if !may_refit => Purpose::Shrunken,
        _ if curve == 0 || (curve + 1 == kappas.len() && whole.rows < d) => Purpose::Both,
        _ => Purpose::Refitted,
    };
    let validated = (kappas.par_iter().enumerate())
        .map(|(k, &kappa)| validate(job, (folds, &problems), (kappa, energy), purpose(k), progress))
        .collect::<Result<Vec<_>, _>>()?;

    let paths = kappas.iter().map(|_| None).collect();
    Tuner { job, whole, problem, folds, problems: &problems, validated, paths }.choose(may_refit)
}

impl<'p> Tuner<'p> {
    fn choose(mut self, may_refit: bool) -> Result<Choice, Error> {
        let settings = self.job.settings;
        let Some(start) = self.best_refit().filter(|_| may_refit) else {
            if settings.refit == Some(true) {
                let penalty = &settings.penalty;
                return Err(Error::Setting(format!(
                    "the penalty {penalty} leaves so many terms that they cannot be refitted"
                )));
            }
            let (place, score) = self.best_shrunken(self.validated.len())?;
            return self.conclude(place, None, Selection::Plain, score);
        };
        if settings.along.is_some() {
            let score = self.validated[start.curve].curve.refitted[start.index];
            let support = self.point(start)?.support.clone();
            return self.conclude(start, Some(support), Selection::Plain, score);
        }
        let limit = settings.max_terms.unwrap_or(usize::MAX);
        let (start, pruned) = self.prune(start, limit)?;
        let pruned_score = self.score_pruning(start, limit);
        if settings.refit.is_none() {
            // Relaxing buys a better support, not a better forecast: among shrunken fits the
            // classic one is hard to beat, and more candidates would only fit the folds' noise.
            let (place, score) = self.best_shrunken(1)?;
            let stands_out = match self.whole.response {
                None => guard::stands_out(self.whole, &pruned, pruned_score.error, score.error),
                Some(_) => {
                    pruned_score.error
                        <= (score.error + score.standard_error).max(1.02 * score.error)
                }
            };
            if !stands_out {
                return self.conclude(place, None, Selection::Diffuse, score);
            }
        }
        let selected = &self.point(start)?.support;
        let kept = pruned.iter().filter(|j| selected.binary_search(j).is_ok()).count();
        let selection =
            Selection::Pruned { dropped: selected.len() - kept, added: pruned.len() - kept };
        self.conclude(start, Some(pruned), selection, pruned_score)
    }

    /// Prunes the support at `best`, and returns the result with the place that it came from.
    fn prune(&mut self, best: Place, limit: usize) -> Result<(Place, Vec<usize>), Error> {
        if !self.problem.is_plain() {
            let start = self.point(best)?.support.clone();
            let found = stepwise::search(self.job.settings, self.problem, &start, limit);
            return Ok((
                best,
                found.map_or(start, |fit| fit.terms.iter().map(|term| term.0).collect()),
            ));
        }
        // Wide folds may have too few rows to find a support that all rows would. Their best
        // point is then no guide, so try also a generous support at the most relaxed κ.
        let curve = self.validated.len() - 1;
        let generous =
            self.validated[curve].curve.refitted.iter().rposition(|score| score.error.is_finite());
        let generous = generous
            .filter(|_| self.whole.rows < self.whole.atb.len())
            .map(|index| Place { curve, index });

        let mut starts = Vec::new();
        for place in [best].into_iter().chain(generous) {
            starts.push((place, self.point(place)?.support.clone()));
        }
        let whole = self.whole;
        let mut found: Vec<_> = starts
            .par_iter()
            .map(|(place, start)| (*place, pruning::search(whole, start, limit)))
            .collect();
        let (place, pruned) =
            found.swap_remove(usize::from(found[found.len() - 1].1.is_better_than(&found[0].1)));
        Ok((place, pruned.support))
    }

    /// The held-out error of pruning each fold's own support at `place`.
    fn score_pruning(&self, Place { curve, index }: Place, limit: usize) -> Score {
        let settings = self.job.settings;
        let error = |((fold, posed), supports): ((&Fold, &Posed), &Vec<Vec<usize>>)| {
            if !posed.is_plain() {
                let found = stepwise::search(settings, posed, &supports[index], limit);
                return found.map_or(f64::INFINITY, |fit| fold.error(&fit.terms));
            }
            let pruned = pruning::search(&fold.training, &supports[index], limit).support;
            fold.error(&refit::refit_exactly(&fold.training, &pruned))
        };
        let each = self.folds.par_iter().zip(self.problems).zip(&self.validated[curve].supports);
        folds::score(self.folds, each.map(error).collect::<Vec<_>>().into_iter())
    }

    /// Where a refit of the support does best.
    fn best_refit(&self) -> Option<Place> {
        let curves = self.validated.iter().map(|validated| &validated.curve.refitted[..]);
        self.best_of(curves.collect())
    }

    /// Where w itself does best on the first `count` curves, within the limit on terms.
    fn best_shrunken(&mut self, count: usize) -> Result<(Place, Score), Error> {
        let lengths =
            (0..count).map(|curve| self.allowed_length(curve)).collect::<Result<Vec<_>, _>>()?;
        let curves = self
            .validated
            .iter()
            .zip(lengths)
            .map(|(validated, len)| &validated.curve.shrunken[..len]);
        match self.best_of(curves.collect()) {
            Some(place) => Ok((place, self.validated[place.curve].curve.shrunken[place.index])),
            None if self.job.settings.max_terms.is_some() => Err(Error::Setting(format!(
                "the penalty {} never gives so few terms",
                self.job.settings.penalty
            ))),
            None => Err(sr3_solve::Error::Overflow.into()),
        }
    }

    /// The least error on `curves`, or with the one-standard-error rule the first point of that
    /// curve that comes close to it. A tie goes to the earlier curve, and so to the larger κ.
    fn best_of(&self, curves: Vec<&[Score]>) -> Option<Place> {
        let bests = curves
            .iter()
            .enumerate()
            .filter_map(|(curve, scores)| Some((curve, scores[best(scores)?])));
        let (curve, least) =
            bests.reduce(|a, b| if b.1.error < a.1.error * (1.0 - TIE) { b } else { a })?;
        let allowance =
            if self.job.settings.one_se { least.standard_error } else { TIE * least.error };
        let index =
            curves[curve].iter().position(|score| score.error <= least.error + allowance)?;
        Some(Place { curve, index })
    }

    /// How much of a curve comes before the path of all rows passes the limit on terms.
    fn allowed_length(&mut self, curve: usize) -> Result<usize, Error> {
        let len = self.validated[curve].curve.ratios.len();
        let Some(limit) = self.job.settings.max_terms else { return Ok(len) };
        for index in 0..len {
            if self.point(Place { curve, index })?.support.len() > limit {
                return Ok(index);
            }
        }
        Ok(len)
    }

    /// The path of all rows for a curve, solved to at least `len` points.
    fn path(&mut self, curve: usize, len: usize) -> Result<&mut WholePath<'p>, Error> {
        let path = match &mut self.paths[curve] {
            Some(path) => path,
            vacant => {
                let (source, grid) =
                    self.job.source(self.problem, self.validated[curve].curve.kappa)?;
                vacant.insert(WholePath { source, grid, points: Vec::new() })
            }
        };
        let lambdas = path.grid.lambdas(path.points.len()..len);
        path.points.extend(path.source.points(&lambdas)?);
        self.job.check_cancelled()?;
        Ok(path)
    }

    fn point(&mut self, Place { curve, index }: Place) -> Result<&PathPoint, Error> {
        Ok(&self.path(curve, index + 1)?.points[index])
    }

    fn conclude(
        mut self,
        place: Place,
        refit: Option<Vec<usize>>,
        selection: Selection,
        score: Score,
    ) -> Result<Choice, Error> {
        let point = self.point(place)?.clone();
        let curve = &self.validated[place.curve].curve;
        let (kappa, keep) = (curve.kappa, self.job.settings.keep_path);
        let width = self.whole.atb.len();
        let len = if keep { curve.ratios.len() } else { 0 };
        let WholePath { source, grid, points } = self.path(place.curve, len)?;
        let (lambda_max, path) =
            (grid.lambda_max, keep.then(|| source.path_through(points[..len].to_vec(), width)));
        let tuning = Tuning {
            folds: self.folds.len(),
            selection,
            score,
            ratio: grid::ratio(place.index),
            unconverged: self.validated.iter().map(|validated| validated.unconverged).sum(),
            curves: self.validated.into_iter().map(|validated| validated.curve).collect(),
        };
        Ok(Choice { kappa, lambda_max, point, refit, tuning: Some(tuning), path })
    }
}
