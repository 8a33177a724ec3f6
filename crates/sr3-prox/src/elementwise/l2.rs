use crate::{Elementwise, Quadratic};

/// The ridge penalty, ½‖w‖², whose prox divides by `1 + step·λ`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct L2;

impl Elementwise for L2 {
    #[inline]
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        0.5 * lambda * t * t
    }

    #[inline]
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        t / (1.0 + step * lambda)
    }

    fn convex(&self) -> bool {
        true
    }

    #[inline]
    fn conjugate(&self, u: f64, lambda: f64) -> Option<f64> {
        Some(0.5 * u * u / lambda)
    }

    fn majorant(&self, _t: f64, lambda: f64) -> Option<Quadratic> {
        Some(Quadratic { slope: 0.0, curvature: lambda })
    }
}
