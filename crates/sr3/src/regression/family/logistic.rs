//! log(1 + eᵘ) − bu: two classes, with u the log-odds of the second.

use super::agreement::Agreement;
use super::interface::Family;
use super::response::Response;
use super::row_loss::{Derivatives, RowLoss, sum_over_rows};
use crate::Error;

pub struct Logistic;

/// log(1 + x) for x ≥ 0 to 13 digits, in half the time of the exact one.
#[inline]
pub(super) fn ln_1p(x: f64) -> f64 {
    if x < 1e-3 { x * (1.0 - x * (0.5 - x * (1.0 / 3.0 - 0.25 * x))) } else { (1.0 + x).ln() }
}

/// log(1 + eᵘ), without overflow.
fn softplus(u: f64) -> f64 {
    u.max(0.0) + ln_1p((-u.abs()).exp())
}

/// Turns the log-odds of each class against the rest into probabilities that sum to 1.
pub fn one_against_rest(odds: &mut [f64]) {
    // In logarithms, since every class may be so unlikely that its probability underflows.
    odds.iter_mut().for_each(|u| *u = -softplus(-*u));
    let largest = odds.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    odds.iter_mut().for_each(|log| *log = (*log - largest).exp());
    let sum: f64 = odds.iter().sum();
    odds.iter_mut().for_each(|probability| *probability /= sum);
}

impl RowLoss for Logistic {
    fn mean(u: f64) -> f64 {
        1.0 / (1.0 + (-u).exp())
    }

    fn link(mean: f64) -> f64 {
        (mean / (1.0 - mean)).ln().clamp(-30.0, 30.0)
    }

    fn row_deviance(b: f64, u: f64) -> f64 {
        2.0 * softplus(if b > 0.5 { -u } else { u })
    }

    fn row_derivatives(b: f64, u: f64) -> Derivatives {
        // Both probabilities come from the odds of the less likely class, so that neither cancels.
        let odds = (-u.abs()).exp();
        let likely = 1.0 / (1.0 + odds);
        let unlikely = odds / (1.0 + odds);
        let (yes, no) = if u > 0.0 { (likely, unlikely) } else { (unlikely, likely) };
        Derivatives { residual: b * no - (1.0 - b) * yes, curvature: yes * no }
    }
}

impl Family for Logistic {
    sum_over_rows!();

    fn name(&self) -> &'static str {
        "logistic"
    }

    fn has_classes(&self) -> bool {
        true
    }

    fn read_b(&self, b: &[f64]) -> Result<Vec<f64>, Error> {
        let no = if b.contains(&0.0) { 0.0 } else { -1.0 };
        match b.iter().position(|&b| b != no && b != 1.0) {
            Some(i) => Err(Error::Data(format!(
                "the logistic loss needs 0 and 1, or -1 and 1, but b is {} at index {i} (counting from 0)",
                b[i]
            ))),
            None => Ok(b.iter().map(|b| b.max(0.0)).collect()),
        }
    }

    fn degeneracy(&self, response: &Response) -> Option<String> {
        let name = response.target.name;
        (response.is_always(0.0) || response.is_always(1.0))
            .then(|| format!("the logistic loss needs two classes, but '{name}' has only one"))
    }

    /// The mean of a class fixes its variance.
    fn dispersion(&self, _observed: f64) -> f64 {
        1.0
    }

    fn agreement(&self, response: &Response, u: &[f64]) -> Agreement {
        Agreement::of_classes(response, 2, |row, class| [-u[row], u[row]][class])
    }
}
