//! What a term must gain in χ² to be kept.

use super::iterate::Estimate;
use super::system::System;
use crate::discover::data::Samples;
use crate::discover::terms::Library;
use crate::subsets::{LeastSquares, SubsetCriterion};

/// More of a derivative than integrators get wrong at their default tolerances.
const RELEVANT_SHARE: f64 = 0.02;

/// A price for each column of a system.
#[derive(Clone)]
pub struct Prices(pub Vec<f64>);

impl Prices {
    /// τ[ln(Nn) + 2 ln c], the extended BIC, where c counts the coefficients of at most the term's grade.
    /// So a term costs the same in a library of any degree. The noise is itself estimated, so the
    /// threshold is that of a t² and not of a χ².
    pub fn of_significance(
        system: &System,
        samples: &Samples,
        library: &Library,
        inflation: f64,
    ) -> Self {
        let cells = (samples.count * samples.states) as f64;
        let residuals = (samples.windows() * samples.states) as f64;
        let price = |&unknown: &usize| {
            let candidates = library.count_up_to(library.grade_of(unknown)) * samples.states;
            let threshold = cells.ln() + 2.0 * (candidates as f64).ln();
            inflation * residuals * (threshold / residuals).exp_m1()
        };
        Self(system.unknowns.iter().map(price).collect())
    }

    /// Raised, where there is a model error, to the χ² of a term that it could have brought in.
    ///
    /// Such an error may be systematic, and so add up where noise averages out. The library has also
    /// absorbed most of it, so what shows is too small. A term must therefore be as large as the geometric
    /// mean of the error and of the relevant share, though never larger than that share.
    pub fn above_model_error(mut self, system: &System, library: &Library, now: &Estimate) -> Self {
        for ((price, precision), &unknown) in
            self.0.iter_mut().zip(system.squared_norms()).zip(&system.unknowns)
        {
            let equation = now.equations[library.equation_of(unknown)];
            let relevant = RELEVANT_SHARE * equation.speed;
            let error = equation.shown_error(now.systematic).sqrt().min(relevant);
            *price = price.max(precision * error * relevant);
        }
        self
    }
}

impl SubsetCriterion for Prices {
    fn misfit(&self, rss: f64) -> f64 {
        rss
    }

    fn price(&self, support: &[usize]) -> f64 {
        support.iter().map(|&j| self.0[j]).sum()
    }

    fn relative_price(&self, column: usize) -> f64 {
        self.0[column]
    }

    /// The margin is far below any evidence, and far above the rounding of χ² near its centre.
    fn prefers(&self, value: f64, other: f64) -> bool {
        value < other - 1e-3
    }

    fn most_terms(&self) -> usize {
        self.0.len()
    }
}
