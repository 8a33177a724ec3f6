//! The choice among fits.
//!
//! The *pruned* fit takes the support that refits best across all λ and κ, and keeps the terms that stand
//! out; it is right when a few terms matter. A *relaxed* fit blends the shrunken coefficients with their
//! refit; it is right when weak effects add up. Both are judged on held-out rows.

use rayon::prelude::*;

use super::constants::{
    CHANCE_PER_TERM, CROWDED, DIVERGED, MARKING_START, MOST_FORGONE, NEGLIGIBLE, OVERDISPERSED,
    REAL_GAIN, SEPARATED, STRAINED, TIE,
};
use super::context::{Choice, Relaxation, blended, terms_at};
use super::criterion::most_refitted_terms;
use super::curves::{Curves, Place, Relaxed};
use super::evidence::{Noise, Tested};
use super::fold::{Fold, coverage, pooled};
use super::pruning::best_subset;
use super::scores::{Curve, Score, Selection, Tuning};
use super::stepwise;
use crate::Error;
use crate::regression::design::{RESOLUTION, Term};
use crate::regression::family::Agreement;
use crate::regression::solver::{LambdaGrid, Penalised, refit};
use crate::regression::spec::Settings;

pub(super) struct Chooser<'p> {
    pub settings: &'p Settings,
    pub problem: &'p Penalised<'p>,
    pub noise: &'p Noise<'p>,
    pub curves: Curves<'p>,
}

/// The terms that stand out, and the place whose support they were found from.
struct Pruned {
    place: Place,
    tested: Tested,
}

/// The fit that is chosen.
pub(super) struct Winner {
    place: Place,
    relaxation: Option<Relaxation>,
    selection: Selection,
    stands_out: Option<Vec<usize>>,
    score: Score,
    /// What the same choice makes of each fold, if that has been worked out.
    fold_fits: FoldFits,
}

/// The terms of each fold that could be fitted.
type FoldFits = Vec<Option<Vec<Term>>>;

impl<'p> Chooser<'p> {
    pub fn choose(&mut self, may_refit: bool) -> Result<Winner, Error> {
        let settings = self.settings;
        let cannot_refit = || {
            let penalty = &settings.penalty;
            Error::Setting(format!(
                "the penalty {penalty} leaves so many terms that they cannot be refitted"
            ))
        };
        Ok(match self.curves.best_refitted().filter(|_| may_refit) {
            Some(place) if settings.exact_path.is_some() => self.plain(place, 1.0)?,
            best => {
                match (best.map(|place| self.prune(place)).transpose()?.flatten(), settings.refit) {
                    (None, Some(true)) => return Err(cannot_refit()),
                    (Some(pruned), Some(true)) => self.pruned(pruned)?,
                    (Some(pruned), _) => self.pruned_or_relaxed(pruned)?,
                    (None, _) => {
                        let place = self.curves.best_shrunken(self.curves.validated.len())?;
                        self.plain(place, 0.0)?
                    }
                }
            }
        })
    }

    /// Whether the `winner` has so many terms for the rows that the lasso may have missed a sparse fit.
    pub fn is_strained(&self, winner: &Winner) -> bool {
        let design = self.problem.design;
        let points = &self.curves.validated[winner.place.curve].points;
        let terms = points[0][winner.place.index].support.len();
        !matches!(winner.selection, Selection::Pruned { .. })
            && design.sample_size < 2 * design.width()
            && terms as f64 > STRAINED * design.sample_size as f64
    }

    /// The pruned fit if it comes close enough to the best relaxed one, or else the first that does.
    fn pruned_or_relaxed(&mut self, pruned: Pruned) -> Result<Winner, Error> {
        let fits = self.curves.relaxed()?;
        let Some(&best) = fits.iter().min_by(|a, b| a.score.error.total_cmp(&b.score.error)) else {
            return self.pruned(pruned);
        };
        let tested = &pruned.tested;
        let Score { error: least, standard_error } = best.score;
        let null = fits[0].score.error;
        let misfit = |error: f64| tested.criterion.misfit(error * self.problem.design.weight_sum);
        let share_held_out = coverage(self.curves.validation.folds).min(1.0);
        let loss = |error: f64| share_held_out * (misfit(error) - misfit(least));
        let negligible = match self.settings.one_se {
            true => standard_error,
            false => TIE * least + NEGLIGIBLE * least.min(null - least),
        };
        let size_of = |fit: &Relaxed| self.curves.mean_size(fit.place);
        let is_close = |error: f64, size: f64| {
            let by_chance = (CHANCE_PER_TERM * (size_of(&best) - size)).min(REAL_GAIN);
            error - least <= negligible
                || (loss(error) <= by_chance && error - least <= MOST_FORGONE * (null - least))
        };
        // As in the BIC, more rows ask for more evidence, so that false terms become ever rarer.
        let chance = REAL_GAIN.max(2.0 * (self.problem.design.sample_size as f64).ln());
        // That χ² takes the rows for independent, and the spread between the folds does not.
        let is_within_chance = |error: f64| {
            loss(error) <= chance
                || (matches!(self.noise, Noise::Uneven(_)) && error - least <= standard_error)
        };

        let foreseen = self.foreseen_error(tested);
        if is_close(foreseen, tested.fit.terms.len() as f64)
            || ((tested.is_beyond_doubt() || self.is_overdispersed(tested))
                && is_within_chance(foreseen))
        {
            let training = self.problem.training;
            let is_separated = !training.is_least_squares()
                && tested.fit.deviance < SEPARATED * training.null_deviance();
            let winner = self.pruned_unless_by_chance(pruned)?;
            // Terms that were chosen on all rows may separate the classes in every fold, and on no new
            // rows. Pruning inside the folds then does far worse than no term, and only a penalty helps.
            let diverges = is_separated && winner.score.error > DIVERGED * null;
            return if diverges { self.best_shrunken(winner.stands_out) } else { Ok(winner) };
        }
        let first =
            *fits.iter().find(|fit| is_close(fit.score.error, size_of(fit))).unwrap_or(&best);
        if first.blend == 1.0 && self.curves.point(first.place)?.support == tested.fit.support() {
            return self.pruned(pruned);
        }
        self.relaxed(first, Selection::Diffuse, Some(tested.stands_out()))
    }

    /// Whether counts vary far more than Poisson's law allows. A few rows then carry the deviance, and
    /// a useless term that suits them gains in most folds.
    fn is_overdispersed(&self, tested: &Tested) -> bool {
        let Penalised { training, design, .. } = self.problem;
        let mean_weight = design.weight_sum / design.sample_size as f64;
        let least = training.likelihood.as_ref().map_or(0.0, |it| it.family.dispersion(0.0));
        least > 0.0 && tested.criterion.noise(&tested.fit) > OVERDISPERSED * least * mean_weight
    }

    /// Among very many subsets some fit by chance, or stand in for each other so that only shrinkage
    /// averages over them. The pruned fit must then beat the shrunken one: by a bound that allows for
    /// the luckiest subset of its size, or by a standard error when pruning is repeated inside the folds.
    fn pruned_unless_by_chance(&mut self, pruned: Pruned) -> Result<Winner, Error> {
        let tested @ Tested { fit, criterion, .. } = &pruned.tested;
        if tested.crowding() <= CROWDED {
            return self.pruned(pruned);
        }
        let place = self.curves.best_shrunken(1)?;
        let shrunken = self.curves.curve(place).shrunken[place.index];
        let design = self.problem.design;
        let chance =
            2.0 * (fit.terms.len() as f64 + tested.crowding() * design.degrees_of_freedom as f64);
        // Held-out rows add more to a partial likelihood than their share, with or without terms.
        let training = self.problem.training;
        let excess = match training.likelihood.as_ref().is_some_and(|it| it.family.compares_rows())
        {
            true => {
                self.curves.curve(place).shrunken[0].error
                    - training.null_deviance() / design.weight_sum
            }
            false => 0.0,
        };
        let bound = criterion.worsened(fit.deviance, fit, chance) / design.weight_sum + excess;
        match bound <= shrunken.error
            || self.score(Fold::error, &self.prune_folds(&pruned)).error
                <= shrunken.error - shrunken.standard_error
        {
            true => self.pruned(pruned),
            false => self.best_shrunken(Some(tested.stands_out())),
        }
    }

    /// The best fit of the first curve with no refit, which for ℓ1 is the cross-validated lasso.
    fn best_shrunken(&mut self, stands_out: Option<Vec<usize>>) -> Result<Winner, Error> {
        let place = self.curves.best_shrunken(1)?;
        let score = self.curves.curve(place).shrunken[place.index];
        self.relaxed(Relaxed { place, blend: 0.0, score }, Selection::Diffuse, stands_out)
    }

    /// The error that the pruned fit should have on new rows. Pruning inside each fold would overstate
    /// it, since fewer rows lose terms that all rows find.
    fn foreseen_error(&self, tested: &Tested) -> f64 {
        let Tested { fit, criterion, .. } = tested;
        let training = self.problem.training;
        if training.is_least_squares() && fit.deviance <= RESOLUTION * training.design.btb {
            return 0.0;
        }
        let support = fit.support();
        let limits = self.settings.limits;
        let fits =
            self.fit_folds(|_, problem| Some(refit(problem, &support, Some(fit), limits)?.terms));
        let score = self.score(Fold::error, &fits);
        let weight_sum = training.design.weight_sum;
        criterion.worsened(score.error * weight_sum, fit, tested.optimism()) / weight_sum
    }

    /// The best subset that a search finds from the support at `best`.
    fn prune(&mut self, best: Place) -> Result<Option<Pruned>, Error> {
        // Wide folds may have too few rows to find a support that all rows would. Their best point
        // is then no guide, so try also the largest support that was refitted at the smallest κ.
        let curve = self.curves.validated.len() - 1;
        let refitted = &self.curves.validated[curve].curve.refitted;
        let generous = refitted.iter().rposition(|score| score.error.is_finite());
        let generous =
            generous.filter(|_| self.problem.is_plain() && self.problem.design.is_wide());
        let start = self.curves.point(best)?.support.clone();
        let Self { settings, problem, noise, .. } = *self;
        let (place, tested) = match generous.map(|index| Place { curve, index }) {
            None => (best, search(settings, problem, &start, noise)),
            Some(other) => {
                let larger = &self.curves.point(other)?.support;
                let from = |start: &[usize]| best_subset(problem, settings.most_terms(), start);
                let (first, second) = rayon::join(|| from(&start), || from(larger));
                let is_better =
                    second.value < first.value - TIE * problem.design.degrees_of_freedom as f64;
                let (place, found) = if is_better { (other, second) } else { (best, first) };
                (place, Tested::new(problem, &found.support, None, noise, settings.limits))
            }
        };
        Ok(tested.map(|tested| Pruned { place, tested }))
    }

    fn pruned(&mut self, pruned: Pruned) -> Result<Winner, Error> {
        let fold_fits = self.prune_folds(&pruned);
        let score = self.score(Fold::raw_error, &fold_fits);
        let Pruned { place, tested } = pruned;
        let support = tested.fit.support();
        let start = &self.curves.point(place)?.support;
        let kept = support.iter().filter(|j| start.binary_search(j).is_ok()).count();
        let selection =
            Selection::Pruned { dropped: start.len() - kept, added: support.len() - kept };
        let stands_out = Some(tested.stands_out());
        Ok(Winner {
            place,
            relaxation: Some(Relaxation::full(support)),
            selection,
            stands_out,
            score,
            fold_fits,
        })
    }

    /// Prunes each fold's own support. With no term there is nothing to repeat.
    fn prune_folds(&self, Pruned { place, tested }: &Pruned) -> FoldFits {
        let settings = self.settings;
        let points = &self.curves.validated[place.curve].points;
        self.fit_folds(|k, problem| {
            let own = match tested.has_free_terms() {
                true => search(settings, problem, &points[k][place.index].support, &Noise::White),
                false => Tested::new(
                    problem,
                    &tested.fit.support(),
                    None,
                    &Noise::White,
                    settings.limits,
                ),
            };
            Some(own?.fit.terms)
        })
    }

    /// The fit at a point of the curves, refitted or not, with its terms marked if the penalty selects any.
    fn plain(&mut self, place: Place, blend: f64) -> Result<Winner, Error> {
        let Curve { shrunken, refitted, .. } = self.curves.curve(place);
        let score = if blend == 0.0 { shrunken[place.index] } else { refitted[place.index] };
        let mut terms = terms_at(self.curves.point(place)?);
        terms.sort_by(|(_, a), (_, b)| b.abs().total_cmp(&a.abs()));
        terms.truncate(MARKING_START.min(most_refitted_terms(self.problem.training)));
        let mut start: Vec<usize> = terms.into_iter().map(|(j, _)| j).collect();
        start.sort_unstable();
        let can_test = self.settings.penalty.is_elementwise()
            && self.problem.has_threshold()
            && !matches!(self.noise, Noise::Unknown);
        let test = || search(self.settings, self.problem, &start, self.noise);
        let stands_out = can_test.then(test).flatten().map(|tested| tested.stands_out());
        self.relaxed(Relaxed { place, blend, score }, Selection::Plain, stands_out)
    }

    /// Makes a winner of a fit on the curves. Only its own terms can stand out.
    fn relaxed(
        &mut self,
        Relaxed { place, blend, mut score }: Relaxed,
        selection: Selection,
        mut stands_out: Option<Vec<usize>>,
    ) -> Result<Winner, Error> {
        let support = self.curves.point(place)?.support.clone();
        stands_out
            .iter_mut()
            .for_each(|features| features.retain(|j| support.binary_search(j).is_ok()));
        // The curves of whitened rows do not show the error of a prediction, and no curve shows accuracy.
        let is_white = matches!(self.noise, Noise::White);
        let mut fold_fits = Vec::new();
        if is_white || !self.problem.training.is_least_squares() {
            let limits = self.settings.limits.rough();
            let points = &self.curves.validated[place.curve].points;
            fold_fits = self.fit_folds(|k, problem| {
                let point = &points[k][place.index];
                let terms = terms_at(point);
                if blend == 0.0 {
                    return Some(terms);
                }
                Some(blended(&terms, &refit(problem, &point.support, None, limits)?.terms, blend))
            });
        }
        if is_white {
            score = self.score(Fold::raw_error, &fold_fits);
        }
        let relaxation = (blend > 0.0).then_some(Relaxation { support, blend });
        Ok(Winner { place, relaxation, selection, stands_out, score, fold_fits })
    }

    /// What `fit` makes of each fold, given its index and its problem.
    fn fit_folds(&self, fit: impl Fn(usize, &Penalised) -> Option<Vec<Term>> + Sync) -> FoldFits {
        let problems = self.curves.validation.problems;
        problems.par_iter().enumerate().map(|(k, problem)| fit(k, problem)).collect()
    }

    /// The pooled `error` of these `fits`.
    fn score(&self, error: impl Fn(&Fold<'p>, &[Term]) -> f64 + Sync, fits: &FoldFits) -> Score {
        let folds = self.curves.validation.folds;
        let of_fold = |(fold, fit): (_, &Option<Vec<Term>>)| {
            fit.as_ref().map_or(f64::INFINITY, |terms| error(fold, terms))
        };
        let errors: Vec<f64> = folds.par_iter().zip(fits).map(of_fold).collect();
        pooled(folds, errors.into_iter())
    }

    pub fn conclude(self, winner: Winner) -> Result<Choice, Error> {
        let Self { settings, problem, mut curves, .. } = self;
        let Winner { place, relaxation, selection, stands_out, score, fold_fits } = winner;
        let of_folds = curves.validation.folds.par_iter().zip(fold_fits);
        let agreements: Vec<_> =
            of_folds.filter_map(|(fold, terms)| Some(fold.agreement(&terms?))).collect();
        let agreement = agreements.into_iter().fold(Agreement::default(), Agreement::merged);
        let point = curves.point(place)?.clone();
        let Curve { kappa, ref ratios, .. } = *curves.curve(place);
        let kept_length = settings.keep_path.then_some(ratios.len());
        let whole = curves.path(place.curve)?;
        let lambda_max = whole.grid.lambda_max;
        let path = kept_length.map(|len| whole.first(len, problem.design.width())).transpose()?;
        let tuning = Tuning {
            folds: curves.validation.folds.len(),
            selection,
            score,
            accuracy: agreement.rows.share(),
            auc: agreement.auc(),
            concordance: agreement.times.share(),
            blend: relaxation.as_ref().map_or(0.0, |relaxation| relaxation.blend),
            noise_correlation: None,
            ratio: LambdaGrid::ratio(place.index),
            unconverged: curves.validated.iter().map(|validated| validated.unconverged).sum(),
            curves: curves.validated.into_iter().map(|validated| validated.curve).collect(),
        };
        Ok(Choice { kappa, lambda_max, point, relaxation, stands_out, tuning: Some(tuning), path })
    }
}

/// The terms that a subset search finds from `start`, tested.
fn search(
    settings: &Settings,
    problem: &Penalised,
    start: &[usize],
    noise: &Noise,
) -> Option<Tested> {
    let mut near = None;
    let support = if problem.is_plain() {
        best_subset(problem, settings.most_terms(), start).support
    } else {
        near = stepwise::search(settings, problem, start);
        near.as_ref().map_or(start.to_vec(), |fit| fit.support())
    };
    Tested::new(problem, &support, near.as_ref(), noise, settings.limits)
}
