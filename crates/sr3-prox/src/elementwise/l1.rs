use crate::{Elementwise, Quadratic};

/// The ℓ1 norm, Σ|wⱼ|, whose prox is soft thresholding at `step·λ`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct L1;

impl Elementwise for L1 {
    #[inline]
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        lambda * t
    }

    #[inline]
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        (t - step * lambda).max(0.0)
    }

    fn convex(&self) -> bool {
        true
    }

    fn dual_radius(&self, lambda: f64) -> f64 {
        lambda
    }

    #[inline]
    fn conjugate(&self, _u: f64, _lambda: f64) -> Option<f64> {
        Some(0.0)
    }

    fn power(&self) -> Option<f64> {
        Some(1.0)
    }

    fn majorant(&self, _t: f64, lambda: f64) -> Option<Quadratic> {
        Some(Quadratic { slope: lambda, curvature: 0.0 })
    }
}
