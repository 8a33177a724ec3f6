//! The families whose loss is a sum over rows with one linear predictor each.

use super::expansion::{Coupling, Curvature, Expansion, LEAST_SHARE};
use super::response::Response;

/// A loss at one row, for each unit of its weight.
#[derive(Clone, Copy)]
pub struct Derivatives {
    /// The negative gradient.
    pub residual: f64,
    pub curvature: f64,
}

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
        fn deviance_of_row(&self, response: &Response, u: &[f64], row: usize) -> f64 {
            Self::row_deviance(response.y[row], u[row])
        }

        fn expand(&self, response: &Response, u: &[f64]) -> super::expansion::Expansion {
            super::row_loss::expand::<Self>(response, u)
        }

        fn best_intercepts(&self, response: &Response, u: &[f64]) -> Vec<f64> {
            vec![super::row_loss::best_intercept::<Self>(response, u)]
        }

        fn to_means(&self, u: &mut [f64]) {
            u[0] = Self::mean(u[0]);
        }
    };
}
pub(super) use sum_over_rows;

pub fn expand<L: RowLoss>(response: &Response, u: &[f64]) -> Expansion {
    expand_by(response, u, |b, u| {
        let Derivatives { residual, curvature } = L::row_derivatives(b, u);
        let curvature = curvature.max(LEAST_SHARE * residual.abs());
        (L::row_deviance(b, u), Derivatives { residual, curvature })
    })
}

/// Given the deviance and the derivatives `at` a target and a linear predictor.
pub fn expand_by(
    response: &Response,
    u: &[f64],
    at: impl Fn(f64, f64) -> (f64, Derivatives),
) -> Expansion {
    let mut deviance = 0.0;
    let mut residuals = vec![0.0; u.len()];
    let mut diagonal = vec![0.0; u.len()];
    for &i in &response.rows {
        let weight = response.weight(i);
        let (own, Derivatives { residual, curvature }) = at(response.y[i], u[i]);
        deviance += weight * own;
        residuals[i] = weight * residual;
        diagonal[i] = weight * curvature;
    }
    Expansion { deviance, residuals, curvature: Curvature { diagonal, coupling: Coupling::None } }
}

pub fn best_intercept<L: RowLoss>(response: &Response, u: &[f64]) -> f64 {
    let sum: f64 = response.rows.iter().map(|&i| response.weight(i) * response.y[i]).sum();
    let of_mean = L::link(sum / response.weight_sum());
    // With every predictor above that of the mean target, or every one below, the slope has one sign.
    let gaps = response.rows.iter().map(|&i| of_mean - u[i]);
    intercept_among(response, u, gaps, 1.0, L::row_derivatives)
}

/// Newton's method on an intercept that lies among these `values`, safeguarded by bisection. The loss bends
/// over about one `unit` of the predictor.
pub fn intercept_among(
    response: &Response,
    u: &[f64],
    values: impl Iterator<Item = f64> + Clone,
    unit: f64,
    derivatives: impl Fn(f64, f64) -> Derivatives,
) -> f64 {
    /// Enough for bisection alone to reach the rounding of any bracket.
    const MOST_STEPS: usize = 100;
    let mut low = values.clone().fold(f64::INFINITY, f64::min);
    let mut high = values.clone().fold(f64::NEG_INFINITY, f64::max);
    let mut intercept = (values.sum::<f64>() / response.rows.len() as f64).max(low).min(high);
    for _ in 0..MOST_STEPS {
        let mut residual = 0.0;
        let mut curvature = 0.0;
        for &i in &response.rows {
            let row = derivatives(response.y[i], u[i] + intercept);
            residual += response.weight(i) * row.residual;
            curvature += response.weight(i) * row.curvature;
        }
        *(if residual > 0.0 { &mut low } else { &mut high }) = intercept;
        let step = residual / curvature;
        if residual == 0.0 || step.abs().min(high - low) <= 1e-13 * (unit + intercept.abs()) {
            break;
        }
        // Far from the root of an exponential every Newton step has length 1, and bisection is faster.
        let takes_step = (low..=high).contains(&(intercept + step))
            && (step.abs() < 0.9 * unit || high - low < 8.0 * unit);
        intercept = if takes_step { intercept + step } else { low.midpoint(high) };
    }
    intercept
}
