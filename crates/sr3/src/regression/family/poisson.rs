//! eᵘ − bu: counts, with u the logarithm of their mean.

use super::interface::Family;
use super::response::Response;
use super::row_loss::{Derivatives, RowLoss, sum_over_rows};
use crate::Error;

pub struct Poisson;

impl RowLoss for Poisson {
    fn mean(u: f64) -> f64 {
        u.exp()
    }

    fn link(mean: f64) -> f64 {
        mean.max(1e-100).ln()
    }

    fn row_deviance(b: f64, u: f64) -> f64 {
        if b == 0.0 {
            return 2.0 * u.exp();
        }
        /// Within this of ln b the plain formula cancels, so the slower `exp_m1` is used.
        const CLOSE: f64 = 0.05;
        let excess = u - b.ln();
        2.0 * if excess.abs() < CLOSE {
            b * (excess.exp_m1() - excess)
        } else {
            u.exp() - b - b * excess
        }
    }

    fn row_derivatives(b: f64, u: f64) -> Derivatives {
        let mean = u.exp();
        Derivatives { residual: b - mean, curvature: mean }
    }
}

impl Family for Poisson {
    sum_over_rows!();

    fn name(&self) -> &'static str {
        "poisson"
    }

    fn check_target(&self, response: &Response) -> Result<(), Error> {
        let fault = "is negative, but the poisson loss needs counts";
        response.check(response.column(), |y| y >= 0.0, fault)
    }

    fn degeneracy(&self, response: &Response) -> Option<String> {
        let name = response.target.name;
        (response.is_always(0.0))
            .then(|| format!("the poisson loss needs some counts, but '{name}' is always 0"))
    }

    /// Counts often vary more than their mean, and seldom less.
    fn dispersion(&self, observed: f64) -> f64 {
        observed.max(1.0)
    }

    fn value(&self, response: &Response, u: &[f64]) -> f64 {
        let rows = response.rows.iter();
        rows.map(|&i| response.weight(i) * (u[i].exp() - response.y[i] * u[i])).sum()
    }
}
