//! Penalties that are a sum of one function of each entry's modulus.

mod elastic_net;
mod l0;
mod l1;
mod l2;

pub use elastic_net::ElasticNet;
pub use l0::L0;
pub use l1::L1;
pub use l2::L2;

use crate::entry::{max_modulus, sum};
use crate::penalty::least_lambda;
use crate::{Dual, Entry, Penalty, Quadratic, Separable};

/// A penalty Σⱼ r(|wⱼ|), with r(0) = 0 and r non-decreasing, described on moduli t ≥ 0.
///
/// Each is a [`Penalty`] for real and complex vectors: entries shrink and keep their phase.
pub trait Elementwise: Send + Sync {
    /// λr(t).
    fn cost(&self, t: f64, lambda: f64) -> f64;

    /// The least global minimiser over s ≥ 0 of `step·λr(s) + ½(s − t)²`.
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64;

    /// Whether r is convex.
    fn convex(&self) -> bool {
        false
    }

    /// The greatest u at which the conjugate of λr is finite.
    fn dual_radius(&self, _lambda: f64) -> f64 {
        f64::INFINITY
    }

    /// The conjugate of a convex λr at u, for λ > 0 and 0 ≤ u ≤ [`dual_radius`](Self::dual_radius).
    fn conjugate(&self, _u: f64, _lambda: f64) -> Option<f64> {
        None
    }

    /// The form of λr for t > 0, if it is one quadratic there.
    fn quadratic(&self, _lambda: f64) -> Option<Quadratic> {
        None
    }
}

impl<T: Entry, P: Elementwise> Penalty<T> for P {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        sum(w, |entry| self.cost(entry.modulus(), lambda))
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        for entry in z {
            *entry = entry.map_modulus(|t| self.shrink(t, lambda, step));
        }
    }

    fn is_convex(&self) -> bool {
        self.convex()
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        if lambda == 0.0 {
            return None;
        }
        self.conjugate(0.0, lambda)?;
        let radius = self.dual_radius(lambda);
        let scale = (radius / max_modulus(v)).min(1.0);
        let conjugate = sum(v, |entry| {
            self.conjugate((scale * entry.modulus()).min(radius), lambda).unwrap_or(f64::INFINITY)
        });
        Some(Dual { scale, conjugate })
    }

    fn lambda_to_zero(&self, z: &[T], step: f64) -> f64 {
        let largest = max_modulus(z);
        least_lambda(|lambda| self.shrink(largest, lambda, step) == 0.0)
    }

    fn separable(&self) -> Option<&dyn Separable<T>> {
        Some(self)
    }
}

impl<T: Entry, P: Elementwise> Separable<T> for P {
    fn value_at(&self, _j: usize, w: T, lambda: f64) -> f64 {
        self.cost(w.modulus(), lambda)
    }

    fn prox_at(&self, _j: usize, z: T, lambda: f64, step: f64) -> T {
        z.map_modulus(|t| self.shrink(t, lambda, step))
    }

    fn quadratic_at(&self, _j: usize, lambda: f64) -> Option<Quadratic> {
        self.quadratic(lambda)
    }
}
