//! The families whose loss is a sum over rows, as those of generalised linear models are.

use super::interface::{Derivatives, Response};

/// The loss of one row, with the target b and the linear predictor u.
pub trait RowLoss {
    /// The expected target.
    fn mean(u: f64) -> f64;

    /// The inverse of `mean`. It stays finite at the ends of the range.
    fn link(mean: f64) -> f64;

    fn row_deviance(b: f64, u: f64) -> f64;

    fn row_derivatives(b: f64, u: f64) -> Derivatives;
}

/// Within the `impl Family` of a `RowLoss`, writes the methods that follow from it.
macro_rules! sum_over_rows {
    () => {
        fn deviance(&self, response: Response, u: &[f64]) -> f64 {
            let rows = response.y.iter().zip(u).enumerate();
            rows.map(|(i, (&b, &u))| response.weight(i) * Self::row_deviance(b, u)).sum()
        }

        fn row_deviances(&self, response: Response, u: &[f64]) -> Vec<f64> {
            response.y.iter().zip(u).map(|(&b, &u)| Self::row_deviance(b, u)).collect()
        }

        fn derivatives(&self, response: Response, u: &[f64]) -> Vec<Derivatives> {
            response.y.iter().zip(u).map(|(&b, &u)| Self::row_derivatives(b, u)).collect()
        }

        fn best_intercept(&self, response: Response, u: &[f64]) -> f64 {
            super::row_loss::best_intercept::<Self>(response, u)
        }

        fn to_means(&self, u: &mut [f64]) {
            u.iter_mut().for_each(|u| *u = Self::mean(*u));
        }
    };
}
pub(super) use sum_over_rows;

/// Newton's method on the intercept, safeguarded by bisection.
pub fn best_intercept<L: RowLoss>(response: Response, u: &[f64]) -> f64 {
    /// Enough for bisection alone to reach the rounding of any bracket.
    const MOST_STEPS: usize = 100;
    let rows = || (0..u.len()).map(|i| (response.weight(i), response.y[i], u[i]));
    let weight_sum: f64 = rows().map(|(weight, ..)| weight).sum();
    let of_mean = L::link(rows().map(|(weight, b, _)| weight * b).sum::<f64>() / weight_sum);
    // With every predictor above that of the mean target, or every one below, the slope has one sign.
    let mut low = of_mean - u.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let mut high = of_mean - u.iter().copied().fold(f64::INFINITY, f64::min);
    let mut intercept = of_mean.clamp(low.min(high), high.max(low));
    for _ in 0..MOST_STEPS {
        let mut residual = 0.0;
        let mut curvature = 0.0;
        for (weight, b, u) in rows() {
            let row = L::row_derivatives(b, u + intercept);
            residual += weight * row.residual;
            curvature += weight * row.curvature;
        }
        *(if residual > 0.0 { &mut low } else { &mut high }) = intercept;
        let step = residual / curvature;
        if residual == 0.0 || step.abs().min(high - low) <= 1e-13 * (1.0 + intercept.abs()) {
            break;
        }
        // Far from the root of an exponential every Newton step has length 1, and bisection is faster.
        let takes_step =
            (low..=high).contains(&(intercept + step)) && (step.abs() < 0.9 || high - low < 8.0);
        intercept = if takes_step { intercept + step } else { low.midpoint(high) };
    }
    intercept
}
