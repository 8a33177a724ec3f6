//! The noise of one channel: AR(1), with a variance that may change from stretch to stretch.

use ndarray::{Axis, aview1};
use sr3_ops::linalg::{Kernels, norm_squared};

use super::costs::Variance;
use super::merging;
use crate::statistics::deviation;

/// The price of a change in the variance, as a multiple of ln n. It is above that of a break, so that a
/// step that has been missed is not explained away as a noisy stretch.
const PRICE: f64 = 4.0;
/// A shorter series pays the price of this length, since the χ² of a few squares is far from its limit.
const SHORT: usize = 150;
/// The search for such changes starts from stretches of so many samples.
const GRAIN: usize = 4;
/// Each stretch is given this share of a typical square, so that a few small residuals are no stretch.
const PRIOR: f64 = 0.5;
/// A correlation is allowed for if it exceeds so many standard errors. A smaller one barely changes the price.
const SIGNIFICANT: f64 = 2.0;

#[derive(Clone)]
pub(super) struct NoiseModel {
    /// Of each sample's noise, given that of the sample before.
    pub variances: Vec<f64>,
    pub correlation: f64,
}

/// The differences that vanish within a piece, and the variance that white noise of variance 1 gives them.
fn differences(values: &[f64], order: usize) -> (Vec<f64>, f64) {
    (
        aview1(values).diff(order, Axis(0)).into_raw_vec_and_offset().0,
        if order == 1 { 2.0 } else { 6.0 },
    )
}

/// The standard deviation of white noise, from the median difference.
pub(super) fn white(values: &[f64], order: usize) -> f64 {
    if values.len() <= order {
        return 0.0;
    }
    let (mut differences, variance) = differences(values, order);
    // In noise, each difference opposes the next. In a clean signal it does not, so this also sees
    // noise that is so coarsely rounded that the median difference is zero.
    let opposed =
        -f64::dot(&differences[1..], &differences[..differences.len() - 1]) / values.len() as f64;
    match deviation(&mut differences) / variance.sqrt() {
        0.0 => (opposed / if order == 1 { 1.0 } else { 4.0 }).max(0.0).sqrt(),
        median => median,
    }
}

/// The step between two readings, if they are rounded so coarsely that they repeat, and flicker by that
/// step. The steps of a clean staircase do not flicker.
pub(super) fn resolution(values: &[f64]) -> f64 {
    let steps = || values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let least = steps().filter(|&step| step > 0.0).fold(f64::INFINITY, f64::min);
    let is_flicker =
        |it: &&[f64]| it[0] == it[2] && it[1] != it[0] && (it[1] - it[0]).abs() < 1.5 * least;
    if steps().any(|step| step == 0.0) && values.windows(3).filter(is_flicker).count() > 1 {
        least
    } else {
        0.0
    }
}

impl NoiseModel {
    /// Before any break is known: white noise, from the differences. No variance is below `least`.
    pub fn of_differences(values: &[f64], order: usize, least: f64) -> Self {
        let mut squares = vec![0.0; values.len()];
        if values.len() > order {
            let (differences, variance) = differences(values, order);
            let square = |i: usize| {
                differences[i.saturating_sub(1).min(differences.len() - 1)].powi(2) / variance
            };
            squares = (0..values.len()).map(square).collect();
        }
        // Neighbouring differences share a sample, so they say less than as many residuals do.
        Self { variances: stretches(&squares, least, 1.5), correlation: 0.0 }
    }

    /// The correlation in the `residuals` of a fit with so many `parameters`, or 0 if it is negative or chance.
    pub fn correlation_of(&self, residuals: &[f64], parameters: usize) -> f64 {
        let count = residuals.len() as f64;
        let scaled =
            Vec::from_iter(residuals.iter().zip(&self.variances).map(|(r, v)| r / v.sqrt()));
        let found = f64::dot(&scaled[1..], &scaled[..scaled.len() - 1]) / norm_squared(&scaled);
        // Each parameter lowers it by about (1 + ρ)/n, and the estimate itself by 2ρ/n.
        let unbiased = found + (parameters as f64 * (1.0 + found) + 2.0 * found) / count;
        if unbiased > SIGNIFICANT / count.sqrt() { unbiased.min(1.0 - 1.0 / count) } else { 0.0 }
    }

    /// From such residuals, given their `correlation`.
    pub fn of_residuals(
        residuals: &[f64],
        parameters: usize,
        correlation: f64,
        least: f64,
    ) -> Self {
        let count = residuals.len() as f64;
        let correction = count / (count - parameters as f64).max(1.0);
        let first = (1.0 - correlation * correlation) * residuals[0].powi(2);
        let later = residuals.windows(2).map(|pair| (pair[1] - correlation * pair[0]).powi(2));
        let squares =
            Vec::from_iter([first].into_iter().chain(later).map(|square| correction * square));
        Self { variances: stretches(&squares, least, 1.0), correlation }
    }

    /// Whether a search under it would find the same breaks as under an `other`, since each variance is
    /// within a hundredth.
    pub fn is_like(&self, other: &Self) -> bool {
        let is_near = |new: f64, old: f64| (new / old - 1.0).abs() <= 0.01;
        is_near(1.0 - self.correlation, 1.0 - other.correlation)
            && self.variances.iter().zip(&other.variances).all(|(&new, &old)| is_near(new, old))
    }

    /// The deviance of `residuals` under this noise, plus a `price` for each change in the variance. A
    /// sample may also pay that price to be an outlier, and no variance counts as less than `floor`.
    pub fn description_length(&self, residuals: &[f64], price: f64, floor: f64) -> f64 {
        let innovations = residuals.windows(2).map(|pair| pair[1] - self.correlation * pair[0]);
        let deviances = innovations
            .zip(&self.variances[1..])
            .map(|(e, v)| v.max(floor).ln() + (e * e / v.max(floor)).min(price));
        deviances.sum::<f64>()
            + price * self.variances.windows(2).filter(|pair| pair[0] != pair[1]).count() as f64
    }
}

/// The mean of the `squares` in each stretch that has a variance of its own.
fn stretches(squares: &[f64], least: f64, price_factor: f64) -> Vec<f64> {
    let count = squares.len();
    let mean = |squares: &[f64]| squares.iter().sum::<f64>() / squares.len() as f64;
    let cost = Variance { squares, least, prior: PRIOR * mean(squares) };
    let breaks = merging::breaks(
        &[cost],
        count,
        GRAIN,
        price_factor * PRICE * (count.max(SHORT) as f64).ln(),
    );
    let mut variances = Vec::with_capacity(count);
    for end in breaks.into_iter().chain([count]) {
        variances.resize(end, mean(&squares[variances.len()..end]).max(least));
    }
    variances
}
