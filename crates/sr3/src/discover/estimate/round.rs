//! One round: linearise, whiten, estimate the model error, choose the terms, and denoise the states.

use std::ops::Range;

use faer::Mat;
use rayon::prelude::*;
use sr3_ops::linalg::norm_squared;

use super::inflation::autocorrelation_time;
use super::iterate::Estimate;
use super::model_error::Likelihood;
use super::prices::Prices;
use super::screen;
use super::search::Search;
use super::system::{System, Whitened};
use super::truncation::Relevant;
use super::weak_form::WeakForm;
use crate::discover::constants::MOST_JOINT_UNKNOWNS;
use crate::discover::data::Samples;
use crate::discover::terms::{Field, Library};
use crate::progress::Progress;
use crate::subsets::Subset;

/// A search has settled once no model error moves by this factor. A refit waits for the second, since
/// its deviance is compared with others.
const SETTLED_SEARCH: f64 = 2.0;
const SETTLED_REFIT: f64 = 1.05;

/// A round that gains more than this on the same terms has states that are still far from their own.
pub const MOVING: f64 = 20.0;
/// Until the model error and the states settle, noise biases the fit, and long data would make that bias
/// significant. So it counts as no more than so many samples.
const EARLY_SAMPLES: f64 = 2000.0;

pub struct Estimator<'a> {
    pub samples: &'a Samples,
    pub library: &'a Library,
    pub progress: &'a Progress<'a>,
}

/// What a round is to do.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// The unknowns to fit. If there are none, they are searched for.
    pub support: Option<&'a [usize]>,
    pub error_may_fall: bool,
}

/// The outcome of a round.
pub struct Round {
    pub estimate: Estimate,
    pub has_settled: bool,
    /// How much χ² fell, in units of its inflation.
    pub gain: f64,
    /// The problem that was solved, and the prices at which.
    pub system: System,
    pub prices: Prices,
}

impl Estimator<'_> {
    fn field<'c>(&'c self, coefficients: &'c [f64]) -> Field<'c> {
        Field::new(&self.library.terms, coefficients, self.samples.states)
    }

    pub(super) fn linearise<'n>(&'n self, now: &'n Estimate) -> Vec<WeakForm<'n>> {
        let errors = now.model_errors().into_iter().zip(&self.samples.summaries);
        let ranges = Vec::from_iter(errors.map(|(variance, summary)| Relevant {
            least: variance.sqrt(),
            most: summary.deviation / self.samples.step,
        }));
        let field = self.field(&now.coefficients);
        let segments = self.samples.segments.par_iter().zip(&now.points);
        segments.map(|(segment, points)| WeakForm::new(segment, points, &field, &ranges)).collect()
    }

    /// For some `equations`, under the `model_errors` of all.
    pub(super) fn whiten<'n>(
        &'n self,
        now: &'n Estimate,
        forms: &'n [WeakForm],
        equations: Range<usize>,
        model_errors: &[f64],
    ) -> Option<Whitened<'n>> {
        let factor =
            |form: &WeakForm| form.factor(equations.clone(), &model_errors[equations.clone()]);
        let factors = forms.par_iter().map(factor).collect::<Option<_>>()?;
        let Self { samples, library, .. } = *self;
        Some(Whitened {
            samples,
            library,
            coefficients: &now.coefficients,
            forms,
            equations,
            factors,
        })
    }

    pub(super) fn significance(&self, system: &System, inflation: f64) -> Prices {
        Prices::of_significance(system, self.samples, self.library, inflation)
    }

    /// The unknowns to search among: all, or those that each equation proposes when it is whitened alone.
    fn candidates(&self, now: &Estimate, forms: &[WeakForm]) -> Option<Vec<usize>> {
        let library = self.library;
        if library.unknowns() <= MOST_JOINT_UNKNOWNS {
            return Some((0..library.unknowns()).collect());
        }
        let of_equation = |i: usize| {
            self.progress.advance(0.0).is_continue().then_some(())?;
            let unknowns = (0..library.terms.len()).map(|term| library.unknown(term, i));
            let system = self
                .whiten(now, forms, i..i + 1, &now.model_errors())?
                .system(unknowns.collect())?;
            Some(screen::candidates(&system, library, self.significance(&system, now.inflation)))
        };
        let proposed: Vec<_> =
            (0..library.equations).into_par_iter().map(of_equation).collect::<Option<_>>()?;
        let mut unknowns = proposed.concat();
        unknowns.sort_unstable();
        unknowns.dedup();
        Some(unknowns)
    }

    /// None if the estimate has diverged, or the job is cancelled.
    pub(super) fn round(&self, now: &Estimate, task: Task) -> Option<Round> {
        let Self { samples, library, progress } = *self;
        // The share of a stage that is done rises as 1 − 2^(−rounds/4).
        progress.advance(0.5_f64.powf(now.rounds as f64 / 4.0) / 7.0).is_continue().then_some(())?;
        let forms = self.linearise(now);
        let unknowns = match task.support {
            Some(support) => support.to_vec(),
            None => self.candidates(now, &forms)?,
        };
        let whitened = self.whiten(now, &forms, 0..samples.states, &now.model_errors())?;
        let system = whitened.system(unknowns)?;

        // The errors are read from the fit of all candidates, since a sparse fit's would lock a wrong model in.
        let full_fit = system.change_to_full_fit(library.unknowns());
        let residuals: Vec<Mat<f64>> =
            forms.par_iter().map(|form| form.residuals_after(&self.field(&full_fit))).collect();
        let mut next = Estimate {
            equations: now.equations.clone(),
            systematic: now.systematic,
            inflation: now.inflation,
            rounds: now.rounds + 1,
            ..Estimate::default()
        };
        next.equations.par_iter_mut().enumerate().for_each(|(i, equation)| {
            let terms = system.unknowns.iter().filter(|&&j| library.equation_of(j) == i).count();
            let least = if task.error_may_fall { equation.least_error } else { equation.own_error };
            equation.own_error = Likelihood::new(&forms, &residuals, i, terms)
                .next_variance(equation.own_error, least);
        });
        let has_settled = now.rounds > 0
            && next.has_settled(now, task.support.map_or(SETTLED_SEARCH, |_| SETTLED_REFIT));
        if has_settled {
            next.inflation = autocorrelation_time(&residuals, &whitened.factors);
        }

        let mut prices = self.significance(&system, next.inflation);
        let columns = if task.support.is_some() {
            (0..system.unknowns.len()).collect()
        } else {
            let raised = self.search_prices(&system, now, next.inflation, has_settled);
            let mut search = Search::new(&system, library, raised);
            search.restart();
            if now.rounds > 0 {
                search.doubt_tiny_terms(now, samples.windows() as f64);
            }
            prices = search.pruner.criterion;
            search.best.support
        };
        let subset = Subset::new(&system, &columns);
        self.adopt(&subset, &system, &whitened, &mut next);
        let gain = (system.chi_squared - subset.rss) / next.inflation;
        // The last step was within one standard error.
        next.converged = has_settled && next.support() == now.support() && gain < 1.0;
        Some(Round { estimate: next, has_settled, gain, system, prices })
    }

    fn search_prices(
        &self,
        system: &System,
        now: &Estimate,
        inflation: f64,
        has_settled: bool,
    ) -> Prices {
        let gain = (system.chi_squared - Subset::new(system, &system.support()).rss) / inflation;
        let is_early = !has_settled || gain > MOVING;
        let excess =
            if is_early { (self.samples.count as f64 / EARLY_SAMPLES).max(1.0) } else { 1.0 };
        let prices = self.significance(system, inflation * excess);
        if has_settled { prices.above_model_error(system, self.library, now) } else { prices }
    }

    /// Gives `next` the coefficients of a `subset`, and the states that obey them.
    fn adopt(&self, subset: &Subset, system: &System, whitened: &Whitened, next: &mut Estimate) {
        let Self { samples, library, .. } = *self;
        let Whitened { forms, factors, coefficients, .. } = whitened;
        let columns = || subset.support.iter().copied();
        let errors =
            (0..subset.support.len()).map(|k| (subset.variance(k) * next.inflation).sqrt());
        next.standard_errors = system.in_library(columns().zip(errors), library.unknowns());
        next.coefficients = system
            .in_library(columns().zip(subset.coefficients.iter().copied()), library.unknowns());
        next.deviance = subset.rss + whitened.ln_determinant();

        let change =
            Vec::from_iter(next.coefficients.iter().zip(*coefficients).map(|(new, old)| new - old));
        let denoise =
            |(form, factor)| WeakForm::denoised(form, factor, &self.field(&change), &library.terms);
        next.points = forms.par_iter().zip(factors).map(denoise).collect();

        let derivatives = Vec::from_iter(
            next.points.iter().map(|points| self.field(&next.coefficients).at(points)),
        );
        for (i, equation) in next.equations.iter_mut().enumerate() {
            let squares: f64 = derivatives.iter().map(|it| norm_squared(it.col_as_slice(i))).sum();
            equation.speed = (squares / samples.count as f64).sqrt();
            let squares: f64 = forms.iter().flat_map(|form| form.truncation.col_as_slice(i)).sum();
            equation.truncation = (squares / samples.windows() as f64).sqrt();
        }
    }
}
