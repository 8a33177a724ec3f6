//! Finding a model error that the noise hides in each equation alone.
//!
//! Data from an integrator at a loose tolerance, with noise added, has such an error. Unless it is allowed
//! for, many small terms come in to follow it.

use super::round::{Estimator, Round};
use super::search::Search;
use crate::discover::constants::INSIGNIFICANT;

/// The errors that are tried, as shares of each derivative. Larger ones show in each equation alone.
const LEVELS: [f64; 6] = [1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2];
/// Terms that follow such an error make less than this share of their derivative.
const SMALL_SHARE: f64 = 0.05;
/// The library can follow the error of a fine integrator entirely, so that none shows. A term below this
/// share is taken for a sign of that.
const MINUTE_SHARE: f64 = 3e-4;

impl Estimator<'_> {
    /// The systematic error under which the best part of a round's support has the least deviance plus price.
    pub(super) fn systematic_error(&self, Round { estimate, system, .. }: &Round) -> Option<f64> {
        let share = |(&unknown, size): (&usize, &f64)| {
            let speed = estimate.equations[self.library.equation_of(unknown)].speed;
            estimate.coefficients[unknown].abs() * size / speed
        };
        let shares = system.unknowns.iter().zip(&system.sizes).map(share);
        let smallest = shares.filter(|&share| share > 0.0).fold(f64::INFINITY, f64::min);
        if estimate.systematic == 0.0 && smallest >= SMALL_SHARE {
            return Some(0.0);
        }
        let forms = self.linearise(estimate);
        let errors =
            |level| Vec::from_iter(estimate.equations.iter().map(|it| it.model_error(level)));
        let value = |level: f64| {
            let whitened = self.whiten(estimate, &forms, 0..self.samples.states, &errors(level))?;
            let system = whitened.system(estimate.support())?;
            let search = Search::new(&system, self.library, self.significance(&system, 1.0));
            Some(search.best.value + whitened.ln_determinant())
        };
        let without = value(0.0)?;
        let mut best = 0.0;
        let mut best_value = without - INSIGNIFICANT;
        for level in LEVELS.into_iter().filter(|&level| errors(level) != errors(0.0)) {
            let value = value(level)?;
            if value < best_value {
                best = level;
                best_value = value;
            } else if value > best_value + 10.0 * INSIGNIFICANT {
                // It is well past the minimum.
                break;
            }
        }
        Some(if smallest < MINUTE_SHARE { best.max(LEVELS[0]) } else { best })
    }
}
