use crate::error::non_negative;
use crate::{Elementwise, Error, L0, L1, L2, Quadratic};

/// Any mix `l0·‖w‖₀ + l1·‖w‖₁ + l2·½‖w‖²`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mix {
    l0: f64,
    l1: f64,
    l2: f64,
}

impl Mix {
    /// The mix with these non-negative weights.
    pub fn new(l0: f64, l1: f64, l2: f64) -> Result<Self, Error> {
        let weight = |value| non_negative("a weight of the mix", value);
        Ok(Self { l0: weight(l0)?, l1: weight(l1)?, l2: weight(l2)? })
    }
}

impl Elementwise for Mix {
    #[inline]
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        L0.cost(t, self.l0 * lambda) + L1.cost(t, self.l1 * lambda) + L2.cost(t, self.l2 * lambda)
    }

    #[inline]
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        let stiffness = 1.0 + step * self.l2 * lambda;
        L0.shrink(
            L1.shrink(t, self.l1 * lambda, step) / stiffness,
            self.l0 * lambda,
            step / stiffness,
        )
    }

    fn convex(&self) -> bool {
        self.l0 == 0.0
    }

    fn dual_radius(&self, lambda: f64) -> f64 {
        if self.l2 == 0.0 { self.l1 * lambda } else { f64::INFINITY }
    }

    #[inline]
    fn conjugate(&self, u: f64, lambda: f64) -> Option<f64> {
        match u - self.l1 * lambda {
            _ if self.l0 > 0.0 || self.l1 + self.l2 == 0.0 => None,
            ..=0.0 => Some(0.0),
            excess => L2.conjugate(excess, self.l2 * lambda),
        }
    }

    fn majorant(&self, _t: f64, lambda: f64) -> Option<Quadratic> {
        Some(Quadratic { slope: self.l1 * lambda, curvature: self.l2 * lambda })
    }
}
