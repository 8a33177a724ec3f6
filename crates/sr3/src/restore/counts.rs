//! Anscombe's transform, which gives counts a noise of variance 1, and its unbiased inverse.

/// Counts, each of which has this value in the image.
#[derive(Clone, Copy)]
pub(super) struct Counts(pub f64);

impl Counts {
    pub fn stabilised(self, value: f64) -> f64 {
        2.0 * (value / self.0 + 0.375).sqrt()
    }

    /// The value whose transform has this `mean`, by the closed form of Mäkitalo and Foi (2011).
    pub fn expected(self, mean: f64) -> f64 {
        let root = 1.5_f64.sqrt();
        let inverse = mean.max(root).recip();
        let correction = inverse * (0.25 * root + inverse * (-1.375 + inverse * 0.625 * root));
        self.0 * (0.25 * mean.max(root).powi(2) + correction - 0.125).max(0.0)
    }
}
