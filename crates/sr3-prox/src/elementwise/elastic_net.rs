use crate::error::require;
use crate::{Elementwise, Error, L1, L2, Quadratic};

/// The elastic net, a‖w‖₁ + ½(1 − a)‖w‖², whose prox soft-thresholds and then divides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ElasticNet {
    a: f64,
}

impl ElasticNet {
    /// The elastic net with a share `a` of ℓ1, from 0 to 1.
    pub fn new(a: f64) -> Result<Self, Error> {
        let valid = (0.0..=1.0).contains(&a);
        Ok(Self { a: require("the elastic net's share of ℓ1", "from 0 to 1", a, valid)? })
    }

    /// The weights of ‖w‖₁ and of ½‖w‖².
    #[inline]
    fn split(&self, lambda: f64) -> (f64, f64) {
        (self.a * lambda, (1.0 - self.a) * lambda)
    }
}

impl Elementwise for ElasticNet {
    #[inline]
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        let (l1, l2) = self.split(lambda);
        L1.cost(t, l1) + L2.cost(t, l2)
    }

    #[inline]
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        let (l1, l2) = self.split(lambda);
        L2.shrink(L1.shrink(t, l1, step), l2, step)
    }

    fn convex(&self) -> bool {
        true
    }

    fn dual_radius(&self, lambda: f64) -> f64 {
        if self.a == 1.0 { lambda } else { f64::INFINITY }
    }

    #[inline]
    fn conjugate(&self, u: f64, lambda: f64) -> Option<f64> {
        let (l1, l2) = self.split(lambda);
        if u <= l1 { Some(0.0) } else { L2.conjugate(u - l1, l2) }
    }

    fn quadratic(&self, lambda: f64) -> Option<Quadratic> {
        let (slope, curvature) = self.split(lambda);
        Some(Quadratic { slope, curvature })
    }
}
