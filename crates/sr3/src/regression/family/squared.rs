//! ½(u − b)²: Gaussian noise.

use super::interface::Family;
use super::response::Response;
use super::row_loss::{Derivatives, RowLoss, sum_over_rows};

pub struct Squared;

impl RowLoss for Squared {
    fn mean(u: f64) -> f64 {
        u
    }

    fn link(mean: f64) -> f64 {
        mean
    }

    fn row_deviance(b: f64, u: f64) -> f64 {
        (b - u) * (b - u)
    }

    fn row_derivatives(b: f64, u: f64) -> Derivatives {
        Derivatives { residual: b - u, curvature: 1.0 }
    }
}

impl Family for Squared {
    sum_over_rows!();

    fn name(&self) -> &'static str {
        "squared"
    }

    fn is_least_squares(&self) -> bool {
        true
    }
}
