use crate::error::require;
use crate::{Elementwise, Error, Mix, Quadratic};

/// The elastic net, a‖w‖₁ + ½(1 − a)‖w‖², whose prox soft-thresholds and then divides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ElasticNet(Mix);

impl ElasticNet {
    /// The elastic net with a share `a` of ℓ1, from 0 to 1.
    pub fn new(a: f64) -> Result<Self, Error> {
        require("the elastic net's share of ℓ1", "from 0 to 1", a, (0.0..=1.0).contains(&a))?;
        Mix::new(0.0, a, 1.0 - a).map(Self)
    }
}

impl Elementwise for ElasticNet {
    #[inline]
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        self.0.cost(t, lambda)
    }

    #[inline]
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        self.0.shrink(t, lambda, step)
    }

    fn convex(&self) -> bool {
        true
    }

    fn dual_radius(&self, lambda: f64) -> f64 {
        self.0.dual_radius(lambda)
    }

    #[inline]
    fn conjugate(&self, u: f64, lambda: f64) -> Option<f64> {
        self.0.conjugate(u, lambda)
    }

    fn majorant(&self, t: f64, lambda: f64) -> Option<Quadratic> {
        self.0.majorant(t, lambda)
    }
}
