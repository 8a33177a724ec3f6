//! The information criterion that both subset searches minimise.
//!
//! With n degrees of freedom it is n ln RSS + Σᵢ τᵢ n/(n − i), where i counts the terms. So the i-th
//! term stays if its t² exceeds about τᵢ, and the chance that a useless feature does is about
//! exp(−τᵢ/2) however few rows there are. If the dispersion φ is known, it is deviance/φ + Σᵢ τᵢ.

use super::constants::{
    MOST_NEWTON_TERMS, MOST_SPARSE_ENTRIES, MOST_SPARSE_TERMS, ROWS_PER_NEWTON_TERM, TIE,
};
use crate::regression::design::{Design, RESOLUTION};
use crate::regression::solver::Training;

#[derive(Clone, Copy)]
pub(super) struct Criterion {
    degrees_of_freedom: f64,
    /// How many features, or groups of them, there are to choose from.
    candidates: f64,
    /// An RSS below this is rounding error.
    least_rss: f64,
    /// None if the noise is estimated with each fit.
    dispersion: Option<f64>,
}

impl Criterion {
    pub fn new(design: &Design, candidates: usize) -> Self {
        Self {
            degrees_of_freedom: design.degrees_of_freedom as f64,
            candidates: candidates as f64,
            least_rss: (RESOLUTION * design.btb).max(f64::MIN_POSITIVE),
            dispersion: None,
        }
    }

    pub fn with_dispersion(self, dispersion: f64) -> Self {
        Self { dispersion: Some(dispersion), ..self }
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
        let d = self.candidates;
        let mut terms = 0.0;
        sizes.into_iter().zip(1..).map(move |(size, i): (usize, usize)| {
            let size = size as f64;
            let i = i as f64;
            // The stricter of the risk inflation criterion and the extended BIC.
            let single = (2.0 * d.ln()).max(n.ln() + 2.0 * ((d - i + 1.0) / i).ln().max(0.0));
            // Laurent and Massart's bound keeps the tail of a group's χ² about as small.
            let threshold =
                single + (size - 1.0) + 2.0 * (0.5 * single).sqrt() * (size.sqrt() - 1.0);
            terms += size;
            threshold * if self.dispersion.is_some() { 1.0 } else { n / (n - terms).max(0.5) }
        })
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
        false => most.min(MOST_SPARSE_TERMS).min(MOST_SPARSE_ENTRIES / design.width()),
    }
}

/// The same under the loss of `training`.
pub(super) fn most_refitted_terms(training: &Training) -> usize {
    let most = most_least_squares_terms(&training.design);
    let by_rows = training.design.degrees_of_freedom / ROWS_PER_NEWTON_TERM;
    if training.is_least_squares() { most } else { most.min(by_rows.clamp(2, MOST_NEWTON_TERMS)) }
}
