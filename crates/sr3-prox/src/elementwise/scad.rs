use super::best_of;
use crate::error::require;
use crate::{Elementwise, Error, Quadratic};

/// The smoothly clipped absolute deviation (Fan and Li, 2001): λt up to λ, the constant
/// (γ + 1)λ²/2 beyond γλ, and the parabola that joins them smoothly between.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scad {
    gamma: f64,
}

impl Scad {
    /// The penalty with this γ, above 1; 3.7 is usual.
    pub fn new(gamma: f64) -> Result<Self, Error> {
        Ok(Self {
            gamma: require(
                "SCAD's γ",
                "finite and above 1",
                gamma,
                gamma.is_finite() && gamma > 1.0,
            )?,
        })
    }
}

impl Elementwise for Scad {
    #[inline]
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        let t = t.min(self.gamma * lambda);
        lambda * t - (t - lambda).max(0.0).powi(2) / (2.0 * (self.gamma - 1.0))
    }

    #[inline]
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        let soft = (t - step * lambda).max(0.0);
        let knot = self.gamma * lambda;
        let slack = self.gamma - 1.0 - step;
        if slack <= 0.0 {
            // The middle piece is concave, so the minimum lies in one of the others.
            best_of(self, t, lambda, step, &[soft.min(lambda), t.max(knot)])
        } else if soft <= lambda {
            soft
        } else if t < knot {
            // The knot itself may overflow, for a huge γ.
            t - step * (lambda * (self.gamma / slack) - t / slack)
        } else {
            t
        }
    }

    fn majorant(&self, t: f64, lambda: f64) -> Option<Quadratic> {
        Some(Quadratic {
            slope: ((self.gamma * lambda - t) / (self.gamma - 1.0)).clamp(0.0, lambda),
            curvature: 0.0,
        })
    }
}
