use crate::{Elementwise, Quadratic};

/// The number of non-zero entries, whose prox is hard thresholding at `√(2·step·λ)`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct L0;

impl Elementwise for L0 {
    #[inline]
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        if t == 0.0 { 0.0 } else { lambda }
    }

    #[inline]
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        if t > (2.0 * step * lambda).sqrt() { t } else { 0.0 }
    }

    fn majorant(&self, _t: f64, _lambda: f64) -> Option<Quadratic> {
        Some(Quadratic { slope: 0.0, curvature: 0.0 })
    }
}
