//! One channel of a series, with its gaps and spikes set aside.

use sr3_ops::linalg::norm_squared;

use super::noise::{self, NoiseModel};
use super::spikes;
use super::track::{Track, WEIGHT_OF_A_GAP};

/// No noise is taken to be below this share of a channel's range, so that rounding makes no break.
const LEAST_NOISE: f64 = 1e-7;

pub(super) struct Channel {
    /// The samples that are not gaps, by their places in the series.
    pub places: Vec<usize>,
    /// Their values less `origin`, over `unit`. A spike has been replaced.
    pub values: Vec<f64>,
    pub origin: f64,
    pub unit: f64,
    /// The places of the spikes.
    pub spikes: Vec<usize>,
    /// The step between two readings, if their rounding matters, and the least variance. Both are in `unit`s.
    pub resolution: f64,
    pub least: f64,
}

impl Channel {
    /// NaN marks a gap, and some value is none.
    pub fn new(series: impl Iterator<Item = f64>) -> Self {
        let (places, mut values): (Vec<usize>, Vec<f64>) =
            series.enumerate().filter(|it| !it.1.is_nan()).unzip();
        let low = values.iter().copied().fold(f64::INFINITY, f64::min);
        let high = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        // A power of two changes no digit.
        let unit = (0.5 * high - 0.5 * low).log2().floor().exp2();
        let unit = if unit.is_normal() { unit } else { 1.0 };
        let origin = values[0];
        values.iter_mut().for_each(|value| *value = *value / unit - origin / unit);
        let least = (2.0 * LEAST_NOISE).max(4.0 * f64::EPSILON * high.max(-low) / unit).powi(2);
        Self { places, values, origin, unit, spikes: Vec::new(), resolution: 0.0, least }
    }

    /// Sets aside its spikes, and allows for its rounding.
    pub fn clean(&mut self) {
        self.resolution = noise::resolution(&self.values);
        // A flicker to the next reading is no spike.
        let tolerance = (1.5 * self.resolution).max(10.0 * self.least.sqrt());
        self.least = self.least.max(self.resolution.powi(2) / 12.0);
        self.spikes = Vec::from_iter(
            spikes::remove(&mut self.values, tolerance).into_iter().map(|k| self.places[k]),
        );
    }

    /// As a track of `len` samples. A gap repeats the value before it.
    pub fn track(&self, noise: &NoiseModel, len: usize) -> Track {
        let mut track =
            Track { values: Vec::new(), weights: Vec::new(), correlation: noise.correlation };
        for (k, (&value, variance)) in self.values.iter().zip(&noise.variances).enumerate() {
            let end = *self.places.get(k + 1).unwrap_or(&len);
            track.values.resize(end, value);
            track.weights.resize(end, WEIGHT_OF_A_GAP / variance);
            track.weights[self.places[k]] = variance.recip();
        }
        track
    }

    /// Those of the samples that are not gaps.
    pub fn residuals(&self, fit: &[f64]) -> Vec<f64> {
        self.values.iter().zip(&self.places).map(|(value, &i)| value - fit[i]).collect()
    }

    /// As a track in which each sample that is neither a gap nor a spike has the weight 1.
    pub fn without_spikes(&self, len: usize) -> Track {
        let mut track = self
            .track(&NoiseModel { variances: vec![1.0; self.values.len()], correlation: 0.0 }, len);
        self.spikes.iter().for_each(|&i| track.weights[i] = WEIGHT_OF_A_GAP);
        track
    }

    /// Whether some `residuals` are more than rounding, whose pattern means nothing.
    pub fn has_noise(&self, residuals: &[f64]) -> bool {
        residuals.len() > 2 && norm_squared(residuals) > self.least * residuals.len() as f64
    }

    /// White noise of this `variance`, or of the least.
    pub fn white(&self, variance: f64) -> NoiseModel {
        NoiseModel {
            variances: vec![variance.max(self.least); self.values.len()],
            correlation: 0.0,
        }
    }
}
