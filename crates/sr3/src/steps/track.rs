//! One channel of a series as a search sees it.

/// The share of its neighbours' weight that a gap has. It is small enough to decide nothing, and keeps
/// every piece determined.
pub(super) const WEIGHT_OF_A_GAP: f64 = 1e-9;

pub(super) struct Track {
    /// With a stand-in for each gap.
    pub values: Vec<f64>,
    /// The reciprocal variance of each sample's noise, given that of the sample before.
    pub weights: Vec<f64>,
    /// The correlation of the noise in two neighbouring samples.
    pub correlation: f64,
}

impl Track {
    /// With independent noise of variance 1.
    pub fn plain(values: &[f64]) -> Self {
        Self { values: values.to_vec(), weights: vec![1.0; values.len()], correlation: 0.0 }
    }

    /// The weighted sum of the squared residuals from a `fit`.
    pub fn residual_sum(&self, fit: &[f64]) -> f64 {
        self.values
            .iter()
            .zip(&self.weights)
            .zip(fit)
            .map(|((y, weight), fit)| weight * (y - fit).powi(2))
            .sum()
    }
}
