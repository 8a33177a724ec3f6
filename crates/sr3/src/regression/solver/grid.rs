//! The values of λ that a path visits.

use std::ops::Range;

use super::problem::Penalised;

/// A grid that is geometric in the threshold, so that it suits every penalty: ℓ0's λ, for one,
/// goes with the square of its threshold.
#[derive(Clone, Copy)]
pub struct LambdaGrid {
    pub lambda_max: f64,
    first: f64,
    /// λ goes with this power of the threshold.
    power: f64,
}

impl LambdaGrid {
    /// Points to each tenfold fall of the threshold.
    pub const PER_DECADE: usize = 15;
    /// The longest path. Cross-validation nearly always ends it long before.
    pub const POINTS: usize = 8 * Self::PER_DECADE + 1;

    /// The threshold at a point of the grid, as a share of the largest.
    pub fn ratio(index: usize) -> f64 {
        10f64.powf(-(index as f64) / Self::PER_DECADE as f64)
    }

    pub fn new(lambda_max: f64, problem: &Penalised) -> Self {
        if lambda_max.is_infinite() || !problem.has_threshold() {
            // Ridge never reaches zero, but by here it has shrunk every coefficient to almost that.
            return Self { lambda_max, first: 1e4 * problem.curvature, power: 1.5 };
        }
        let at = |threshold: f64| problem.lambda_for(threshold, 1.0 / problem.curvature);
        let power = (at(1e-3) / at(1e-4)).log10();
        Self { lambda_max, first: lambda_max, power: (power * 100.0).round() / 100.0 }
    }

    pub fn lambda(&self, index: usize) -> f64 {
        self.first * Self::ratio(index).powf(self.power)
    }

    pub fn lambdas(&self, indices: Range<usize>) -> Vec<f64> {
        indices.map(|index| self.lambda(index)).collect()
    }
}
