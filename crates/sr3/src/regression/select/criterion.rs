//! The information criterion that both subset searches minimise.
//!
//! With n degrees of freedom it is n ln RSS + Σᵢ τᵢ n/(n − i), where i counts the terms. So the i-th
//! term stays if its t² exceeds about τᵢ, and the chance that a useless feature does is about
//! exp(−τᵢ/2) however few rows there are. If the dispersion φ is known, it is deviance/φ + Σᵢ τᵢ.

use super::constants::{MOST_NEWTON_TERMS, MOST_SPARSE_TERMS, ROWS_PER_NEWTON_TERM, TIE};
use crate::regression::design::{Design, RESOLUTION};
use crate::regression::solver::{Refit, Training};
use crate::statistics::for_block;

/// How many features, or groups of them, there are to choose from.
#[derive(Clone, Copy)]
pub(super) struct Candidates {
    all: f64,
    /// Those that have no surcharge, and so set the threshold.
    plain: f64,
}

impl Candidates {
    /// Given the surcharge of each.
    pub fn new(surcharges: impl Iterator<Item = f64>) -> Self {
        let count = |Self { all, plain }, surcharge: f64| Self {
            all: all + 1.0,
            plain: plain + f64::from(surcharge == 0.0),
        };
        let Self { all, plain } = surcharges.fold(Self { all: 0.0, plain: 0.0 }, count);
        Self { all: all.max(1.0), plain: plain.max(1.0) }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Criterion {
    degrees_of_freedom: f64,
    candidates: Candidates,
    /// An RSS below this is rounding error.
    least_rss: f64,
    /// None if the noise is estimated with each fit.
    dispersion: Option<f64>,
}

impl Criterion {
    pub fn new(design: &Design, candidates: Candidates) -> Self {
        Self {
            degrees_of_freedom: design.degrees_of_freedom as f64,
            candidates,
            least_rss: (RESOLUTION * design.btb).max(f64::MIN_POSITIVE),
            dispersion: None,
        }
    }

    /// Under the loss of `training`. A likelihood's dispersion is that of `fit`.
    pub fn for_loss(training: &Training, candidates: Candidates, fit: &Refit) -> Self {
        let design = &training.design;
        let own = Self::new(design, candidates);
        let mean_weight = design.weight_sum / design.sample_size as f64;
        let correction = design.sample_size as f64 / own.residual_degrees(fit);
        let observed = training.likelihood.as_ref().zip(fit.score_variance(training));
        let dispersion = observed
            .map(|(it, variance)| mean_weight * it.family.dispersion(correction * variance));
        Self { dispersion, ..own }
    }

    /// What turns a fall in the deviance near `fit` into a χ².
    pub fn noise(&self, fit: &Refit) -> f64 {
        self.dispersion.unwrap_or(fit.deviance.max(self.least_rss) / self.residual_degrees(fit))
    }

    fn residual_degrees(&self, fit: &Refit) -> f64 {
        (self.degrees_of_freedom - fit.terms.len() as f64).max(1.0)
    }

    /// The `deviance` of `fit`, made worse by this χ².
    pub fn worsened(&self, deviance: f64, fit: &Refit, chi_squared: f64) -> f64 {
        match self.dispersion {
            Some(dispersion) => deviance + dispersion * chi_squared,
            None => deviance * (chi_squared / self.residual_degrees(fit)).exp(),
        }
    }

    /// How fast the doubt about a term falls as its χ² passes τ. Where the variance is estimated, a search
    /// that overfits lowers it and so raises every χ², which leaves more doubt.
    pub fn doubt_exponent(&self) -> i32 {
        if self.dispersion.is_some() { 4 } else { 2 }
    }

    /// τ for the i-th term: the stricter of the risk inflation criterion and the extended BIC.
    pub fn threshold(&self, i: usize) -> f64 {
        let i = i as f64;
        let odds = (self.candidates.plain - i + 1.0) / i;
        self.risk_inflation().max(self.degrees_of_freedom.ln() + 2.0 * odds.max(1.0).ln())
    }

    /// The logarithm of the number of subsets of this `size`, for each degree of freedom.
    pub fn crowding(&self, size: usize) -> f64 {
        let ln_subsets: f64 =
            (0..size).map(|i| ((self.candidates.all - i as f64) / (i + 1) as f64).ln()).sum();
        ln_subsets / self.degrees_of_freedom
    }

    /// 2 ln d, which is about the largest χ² of d useless candidates.
    pub fn risk_inflation(&self) -> f64 {
        2.0 * self.candidates.plain.ln()
    }

    /// The part of the criterion that a fit of this `deviance` has.
    pub fn misfit(&self, deviance: f64) -> f64 {
        match self.dispersion {
            Some(dispersion) => deviance / dispersion,
            None => self.degrees_of_freedom * deviance.max(self.least_rss).ln(),
        }
    }

    /// What each candidate in turn adds to the criterion, given how many terms it has.
    pub fn prices(self, sizes: impl IntoIterator<Item = usize>) -> impl Iterator<Item = f64> {
        let n = self.degrees_of_freedom;
        let mut terms = 0.0;
        sizes.into_iter().zip(1..).map(move |(size, i)| {
            let threshold = for_block(self.threshold(i), size);
            terms += size as f64;
            threshold * if self.dispersion.is_some() { 1.0 } else { n / (n - terms).max(0.5) }
        })
    }

    /// What the `surcharges` of a fit with so many `terms` add to the criterion.
    pub fn surcharge(&self, surcharges: f64, terms: usize) -> f64 {
        let n = self.degrees_of_freedom;
        surcharges * if self.dispersion.is_some() { 1.0 } else { n / (n - terms as f64).max(0.5) }
    }

    /// Whether one value of the criterion is below another by more than rounding.
    pub fn prefers(&self, value: f64, other: f64) -> bool {
        value < other - TIE * self.degrees_of_freedom
    }
}

/// The most terms that are worth a least-squares refit. More would all but interpolate.
pub(super) fn most_least_squares_terms(design: &Design) -> usize {
    let n = design.degrees_of_freedom;
    let most = (3 * n).div_ceil(4).min(n.saturating_sub(1));
    match design.can_whiten() {
        true => most,
        false => most.min(MOST_SPARSE_TERMS),
    }
}

/// The same under the loss of `training`.
pub(super) fn most_refitted_terms(training: &Training) -> usize {
    let most = most_least_squares_terms(&training.design);
    let by_rows = training.design.degrees_of_freedom / ROWS_PER_NEWTON_TERM;
    if training.is_least_squares() { most } else { most.min(by_rows.clamp(2, MOST_NEWTON_TERMS)) }
}
