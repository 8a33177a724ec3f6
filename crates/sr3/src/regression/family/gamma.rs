//! be⁻ᵘ + u: positive amounts whose deviation grows with their mean eᵘ.

use super::interface::Family;
use super::response::Response;
use super::row_loss::{Derivatives, RowLoss, sum_over_rows};
use crate::Error;

pub struct Gamma;

impl RowLoss for Gamma {
    fn mean(u: f64) -> f64 {
        u.exp()
    }

    fn link(mean: f64) -> f64 {
        mean.ln()
    }

    fn row_deviance(b: f64, u: f64) -> f64 {
        // In this form a close fit does not cancel.
        let excess = b.ln() - u;
        2.0 * (excess.exp_m1() - excess)
    }

    fn row_derivatives(b: f64, u: f64) -> Derivatives {
        let ratio = b * (-u).exp();
        Derivatives { residual: ratio - 1.0, curvature: ratio }
    }
}

impl Family for Gamma {
    sum_over_rows!();

    fn name(&self) -> &'static str {
        "gamma"
    }

    fn may_be_unbounded(&self) -> bool {
        false
    }

    fn check_target(&self, response: &Response) -> Result<(), Error> {
        let fault = "is not positive, as the gamma loss needs";
        response.check(response.column(), |y| y > 0.0, fault)
    }

    fn value(&self, response: &Response, u: &[f64]) -> f64 {
        let rows = response.rows.iter();
        rows.map(|&i| response.weight(i) * (response.y[i] * (-u[i]).exp() + u[i])).sum()
    }
}
