use crate::error::require;
use crate::{Dual, Entry, Error, Grouped, L1, Penalty};

/// The sparse-group lasso, a‖w‖₁ + (1 − a)Σ‖w_g‖, whose prox shrinks entries and then groups.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseGroup {
    a: f64,
    grouped: Grouped<L1>,
}

impl SparseGroup {
    /// The group lasso `grouped`, with a share `a` of ℓ1, at least 0 and below 1.
    pub fn new(grouped: Grouped<L1>, a: f64) -> Result<Self, Error> {
        Ok(Self {
            a: require("the share of ℓ1", "at least 0 and below 1", a, (0.0..1.0).contains(&a))?,
            grouped,
        })
    }
}

impl<T: Entry> Penalty<T> for SparseGroup {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        L1.value(w, self.a * lambda) + self.grouped.value(w, (1.0 - self.a) * lambda)
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        L1.prox(z, self.a * lambda, step);
        self.grouped.prox(z, (1.0 - self.a) * lambda, step);
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        Penalty::<T>::check_len(&self.grouped, len)
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        // What the ℓ1 part cannot absorb must fit in each group's ball. Scaling for that alone
        // is not the largest feasible scale, but it is 1 at the optimum.
        let left = self.grouped.groups.norms_of(v, |t| (t - self.a * lambda).max(0.0));
        let radius = |g| (1.0 - self.a) * lambda * self.grouped.weight(g);
        crate::elementwise::weighted_dual(&L1, left.enumerate().map(|(g, norm)| (norm, radius(g))))
    }
}
