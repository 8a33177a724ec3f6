//! Huber's loss: ½r² for a residual r = b − u up to δ, and δ|r| − ½δ² beyond.

use super::expansion::Expansion;
use super::interface::Family;
use super::response::Response;
use super::row_loss::{Derivatives, expand_by, intercept_among};

/// δ over the scale of the noise. With Gaussian noise the fit then has 95% of the efficiency of least
/// squares.
const THRESHOLD: f64 = 1.345;

pub struct Huber;

fn threshold(response: &Response) -> f64 {
    THRESHOLD * response.target.scale
}

fn deviance(residual: f64, threshold: f64) -> f64 {
    let within = residual.abs().min(threshold);
    within * (2.0 * residual.abs() - within)
}

/// Beyond the threshold the loss is straight. It gets this `share` of the curvature δ/|r| that reweighted
/// least squares would give it.
fn derivatives(residual: f64, threshold: f64, share: f64) -> Derivatives {
    let clipped = residual.clamp(-threshold, threshold);
    let curvature = if clipped == residual { 1.0 } else { share * clipped / residual };
    Derivatives { residual: clipped, curvature }
}

impl Family for Huber {
    fn name(&self) -> &'static str {
        "huber"
    }

    fn may_be_unbounded(&self) -> bool {
        false
    }

    fn needs_scale(&self) -> bool {
        true
    }

    fn deviance_of_row(&self, response: &Response, u: &[f64], row: usize) -> f64 {
        deviance(response.y[row] - u[row], threshold(response))
    }

    /// Far from the answer nearly all rows are beyond the threshold, and only reweighting finds the way.
    /// Near it about a fifth are, and the fourth power leaves Newton's method all but exact.
    fn expand(&self, response: &Response, u: &[f64]) -> Expansion {
        /// Keeps the Hessian regular when only a few rows are beyond.
        const LEAST_SHARE: f64 = 1e-4;
        let threshold = threshold(response);
        let beyond = response.rows.iter().filter(|&&i| (response.y[i] - u[i]).abs() > threshold);
        let share = (beyond.count() as f64 / response.rows.len() as f64).powi(4).max(LEAST_SHARE);
        expand_by(response, u, |b, u| {
            (deviance(b - u, threshold), derivatives(b - u, threshold, share))
        })
    }

    fn best_intercepts(&self, response: &Response, u: &[f64]) -> Vec<f64> {
        let threshold = threshold(response);
        let residuals = response.rows.iter().map(|&i| response.y[i] - u[i]);
        let exact = |b: f64, u: f64| derivatives(b - u, threshold, 0.0);
        vec![intercept_among(response, u, residuals, threshold, exact)]
    }

    fn to_means(&self, _u: &mut [f64]) {}
}
