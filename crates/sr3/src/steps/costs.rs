//! What a break gains: in the level of a channel, and in the variance of its noise.

use super::merging::{Cost, Pair, Sums, add};
use super::track::Track;

/// A change of level under AR(1) noise. The sums are those of the weights w, and of wz, where
/// zₜ = yₜ − ρyₜ₋₁ has independent noise.
impl Cost for Track {
    fn sample(&self, index: usize) -> Sums {
        let weight = self.weights[index];
        [weight, weight * (self.values[index] - self.correlation * self.values[index - 1])]
    }

    /// The χ² of the jump, by generalised least squares on the two pieces alone.
    fn gain(&self, Pair { start, left, at, right }: Pair) -> f64 {
        let rho = self.correlation;
        let rest = 1.0 - rho;
        // The precision of each level from its own piece, and that times its estimate.
        let first = (1.0 - rho * rho) * self.weights[start];
        let left_precision = first + rest * rest * left[0];
        let left_sum = first * self.values[start] + rest * left[1];
        let right_precision = rest * rest * right[0];
        let right_sum = rest * right[1];
        // At the break, z has the mean (right level) − ρ (left level).
        let [weight, weighted] = self.sample(at);
        let across = left_precision + rho * right_precision;
        let contrast = right_sum * left_precision - right_precision * left_sum + weighted * across
            - weight * rest * (left_sum + rho * right_sum);
        let determinant = left_precision * right_precision
            + weight * (left_precision + rho * rho * right_precision);
        contrast * contrast
            / (determinant * (left_precision + right_precision + weight * rest * rest))
    }
}

/// A change in the variance of centred Gaussian noise. The sums are the count, and that of the squares.
pub(super) struct Variance<'a> {
    pub squares: &'a [f64],
    /// The least variance, and a sum of squares that every piece has beside its own.
    pub least: f64,
    pub prior: f64,
}

impl Cost for Variance<'_> {
    fn sample(&self, index: usize) -> Sums {
        [1.0, self.squares[index]]
    }

    fn gain(&self, Pair { start, left, at, right }: Pair) -> f64 {
        let deviance =
            |[count, sum]: Sums| count * ((sum + self.prior) / count).max(self.least).ln();
        let left = add(left, self.sample(start));
        let right = add(right, self.sample(at));
        deviance(add(left, right)) - deviance(left) - deviance(right)
    }
}
