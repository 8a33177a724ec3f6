//! The breaks of a series that is observed directly, with ℓ0 at κ = ∞.

use ndarray::{Axis, aview1};

use super::kinks::Chain;
use super::{partition, pieces};
use crate::statistics::deviation;

/// The price of a break in the sum of squared residuals, as a multiple of σ² ln n.
pub(super) const PRICE: f64 = 3.0;

/// The breaks at this price.
pub(super) fn breaks(y: &[f64], order: usize, price: f64) -> Vec<usize> {
    if order == 1 {
        return partition::breaks(y, price);
    }
    // Wherever the series leaves its trend, a staircase has steps to spare. Starting from those,
    // the search need not find by one kink what only several explain.
    let trend = Chain::new(y, &[]).fit;
    let wander: Vec<f64> = y.iter().zip(trend).map(|(y, trend)| y - trend).collect();
    // A step takes two kinks, one on either side of it.
    let steps = partition::breaks(&wander, price);
    let start: Vec<usize> = steps.into_iter().flat_map(|at| [at - 1, at]).collect();
    let mut chain = Chain::new(y, &start);
    chain.improve(price);
    chain.kinks().to_vec()
}

/// The breaks at a price that noise alone seldom pays, and that price. The noise is estimated from
/// differences, and then once more from the residuals.
pub(super) fn tuned(y: &[f64], order: usize) -> (Vec<usize>, f64) {
    let range = |pick: fn(f64, f64) -> f64| y.iter().copied().reduce(pick).unwrap_or(0.0);
    let low = range(f64::min);
    let high = range(f64::max);
    let floor = (1e-7 * (high - low)).max(4.0 * f64::EPSILON * high.max(-low));
    let price = |noise: f64| PRICE * noise.max(floor).powi(2) * (y.len() as f64).ln();
    let first = price(noise(y, order));
    let found = breaks(y, order, first);
    let fit = pieces::project(y, order, &found);
    let rss: f64 = y.iter().zip(fit).map(|(y, fit)| (y - fit).powi(2)).sum();
    let second = price((rss / y.len().saturating_sub(order + found.len()).max(1) as f64).sqrt());
    if (second - first).abs() <= 0.01 * first {
        (found, first)
    } else {
        (breaks(y, order, second), second)
    }
}

/// The standard deviation of white noise, from differences that vanish within a piece.
fn noise(y: &[f64], order: usize) -> f64 {
    if y.len() <= order {
        return 0.0;
    }
    let (mut differences, _) = aview1(y).diff(order, Axis(0)).into_raw_vec_and_offset();
    // In noise, each difference opposes the next. In a clean signal it does not, so this also sees
    // noise that is so coarsely rounded that the median difference is zero.
    let opposed =
        -differences.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>() / y.len() as f64;
    let (variance, covariance) = if order == 1 { (2f64, 1.0) } else { (6.0, 4.0) };
    match deviation(&mut differences) / variance.sqrt() {
        0.0 => (opposed / covariance).max(0.0).sqrt(),
        median => median,
    }
}
