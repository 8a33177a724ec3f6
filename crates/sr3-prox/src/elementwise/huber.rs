use crate::error::positive;
use crate::{Elementwise, Error, Quadratic};

/// Huber's function: t²/(2δ) up to δ, and t − δ/2 beyond. It is ℓ1 with its corner rounded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Huber {
    delta: f64,
}

impl Huber {
    /// The penalty that is quadratic up to `delta`.
    pub fn new(delta: f64) -> Result<Self, Error> {
        Ok(Self { delta: positive("Huber's δ", delta)? })
    }
}

impl Elementwise for Huber {
    #[inline]
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        let inside = t.min(self.delta);
        lambda * inside * (t - 0.5 * inside) / self.delta
    }

    #[inline]
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        (t - step * lambda).max(t / (1.0 + step * lambda / self.delta))
    }

    fn convex(&self) -> bool {
        true
    }

    fn dual_radius(&self, lambda: f64) -> f64 {
        lambda
    }

    #[inline]
    fn conjugate(&self, u: f64, lambda: f64) -> Option<f64> {
        Some(0.5 * self.delta * u * u / lambda)
    }

    fn majorant(&self, t: f64, lambda: f64) -> Option<Quadratic> {
        Some(Quadratic { slope: 0.0, curvature: lambda / t.max(self.delta) })
    }
}
