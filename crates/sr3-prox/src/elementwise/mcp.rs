use crate::error::positive;
use crate::{Elementwise, Error, Quadratic};

/// The minimax concave penalty (Zhang, 2010): λt − t²/(2γ) up to γλ, and constant beyond.
///
/// Its prox is firm thresholding for a step below γ, and hard thresholding otherwise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mcp {
    gamma: f64,
}

impl Mcp {
    /// The penalty with this γ; 3 is usual.
    pub fn new(gamma: f64) -> Result<Self, Error> {
        Ok(Self { gamma: positive("MCP's γ", gamma)? })
    }
}

impl Elementwise for Mcp {
    #[inline]
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        let t = t.min(self.gamma * lambda);
        t * (lambda - t / (2.0 * self.gamma))
    }

    #[inline]
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        if step < self.gamma {
            ((t - step * lambda).max(0.0) / (1.0 - step / self.gamma)).min(t)
        } else if t > lambda * (step * self.gamma).sqrt() {
            t
        } else {
            0.0
        }
    }

    fn majorant(&self, t: f64, lambda: f64) -> Option<Quadratic> {
        Some(Quadratic { slope: (lambda - t / self.gamma).max(0.0), curvature: 0.0 })
    }
}
