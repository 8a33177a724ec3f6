//! The values of λ that a path visits.

use super::posed::Posed;

/// Points to each tenfold fall of the threshold.
pub(super) const PER_DECADE: usize = 15;
/// The longest path. Cross-validation nearly always ends it long before.
pub(super) const POINTS: usize = 8 * PER_DECADE + 1;

/// The threshold at a point of the grid, as a share of the largest.
pub(super) fn ratio(index: usize) -> f64 {
    10f64.powf(-(index as f64) / PER_DECADE as f64)
}

/// A grid that is geometric in the threshold, so that it suits every penalty: ℓ0's λ, for one,
/// goes with the square of its threshold.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub lambda_max: f64,
    first: f64,
    power: f64,
}

impl Grid {
    pub fn new(lambda_max: f64, posed: &Posed) -> Self {
        if lambda_max.is_infinite() || !posed.has_threshold() {
            // Ridge never reaches zero, but by here it has shrunk every coefficient to almost that.
            return Self { lambda_max, first: 1e4 * posed.energy, power: 1.5 };
        }
        let at = |threshold: f64| posed.lambda_for(threshold, 1.0 / posed.energy);
        let power = (at(1e-3) / at(1e-4)).log10();
        Self { lambda_max, first: lambda_max, power: (power * 100.0).round() / 100.0 }
    }

    pub fn lambda(&self, index: usize) -> f64 {
        self.first * ratio(index).powf(self.power)
    }

    pub fn lambdas(&self, indices: std::ops::Range<usize>) -> Vec<f64> {
        indices.map(|index| self.lambda(index)).collect()
    }
}
