//! Penalties that are a sum of one function of each entry's modulus.

mod cad;
mod elastic_net;
mod huber;
mod l0;
mod l1;
mod l2;
mod log_sum;
mod lp;
mod mcp;
mod mix;
mod scad;
mod weighted;

pub use cad::Cad;
pub use elastic_net::ElasticNet;
pub use huber::Huber;
pub use l0::L0;
pub use l1::L1;
pub use l2::L2;
pub use log_sum::LogSum;
pub use lp::Lp;
pub use mcp::Mcp;
pub use mix::Mix;
pub use scad::Scad;
pub use weighted::Weighted;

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

    /// A quadratic that touches λr at t > 0 and is nowhere below it: for a concave r, its tangent.
    fn majorant(&self, _t: f64, _lambda: f64) -> Option<Quadratic> {
        None
    }

    /// q, if r(t) = t^q with 0 < q ≤ 1.
    fn power(&self) -> Option<f64> {
        None
    }
}

/// The best of 0 and the ascending `candidates` for the prox of `penalty` at t. A nonconvex
/// penalty lists the minimiser of each of its pieces, and a tie goes to the smaller.
#[inline]
fn best_of(penalty: &impl Elementwise, t: f64, lambda: f64, step: f64, candidates: &[f64]) -> f64 {
    // The objective less its value at zero, which does not cancel.
    let change = |s: f64| step * penalty.cost(s, lambda) + s * (0.5 * s - t);
    let better =
        |best: (f64, f64), &s: &f64| if change(s) < best.1 { (s, change(s)) } else { best };
    candidates.iter().fold((0.0, 0.0), better).0
}

/// The dual point of Σ λₖr(uₖ), given each modulus uₖ with its λₖ.
pub(crate) fn weighted_dual(
    penalty: &impl Elementwise,
    terms: impl Iterator<Item = (f64, f64)> + Clone,
) -> Option<Dual> {
    let mut scale = 1.0f64;
    for (u, lambda) in terms.clone() {
        // An unpenalised entry asks for a correlation of exactly zero, which no scaling gives.
        (lambda > 0.0).then(|| penalty.conjugate(0.0, lambda))??;
        scale = scale.min(penalty.dual_radius(lambda) / u);
    }
    let conjugate = |(u, lambda): (f64, f64)| {
        penalty.conjugate((scale * u).min(penalty.dual_radius(lambda)), lambda)
    };
    Some(Dual { scale, conjugate: terms.map(conjugate).sum::<Option<f64>>()? })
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

    fn exponent(&self) -> Option<f64> {
        self.power()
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

    fn majorant_at(&self, _j: usize, t: f64, lambda: f64) -> Option<Quadratic> {
        self.majorant(t, lambda)
    }
}
