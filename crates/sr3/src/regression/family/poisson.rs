//! eᵘ − bu: counts, with u the logarithm of their mean.

use super::interface::{Classes, Derivatives, Family, Response};
use super::row_loss::{RowLoss, sum_over_rows};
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
        // In this form a close fit of a large count does not cancel.
        let excess = u - b.ln();
        2.0 * b * (excess.exp_m1() - excess)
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

    fn check_target(&self, response: Response, name: &str) -> Result<Option<Classes>, Error> {
        match response.used().find(|&(_, y)| y < 0.0) {
            Some((row, y)) => Err(Error::Data(format!(
                "row {row} (counting from 0), column '{name}': {y} is negative, but the poisson loss needs counts"
            ))),
            None => Ok(None),
        }
    }

    fn check_b(&self, b: &[f64]) -> Result<Vec<f64>, Error> {
        match b.iter().position(|&b| b < 0.0) {
            Some(i) => Err(Error::Data(format!(
                "the poisson loss needs counts, but b is {} at index {i} (counting from 0)",
                b[i]
            ))),
            None => Ok(b.to_vec()),
        }
    }

    fn degeneracy(&self, response: Response, name: &str) -> Option<String> {
        (response.is_always(0.0))
            .then(|| format!("the poisson loss needs some counts, but '{name}' is always 0"))
    }

    fn value(&self, response: Response, u: &[f64]) -> f64 {
        let rows = response.y.iter().zip(u).enumerate();
        rows.map(|(i, (b, u))| response.weight(i) * (u.exp() - b * u)).sum()
    }
}
