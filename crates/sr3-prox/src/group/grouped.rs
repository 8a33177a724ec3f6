use crate::elementwise::weighted_dual;
use crate::error::weights;
use crate::{Dual, Elementwise, Entry, Error, Groups, Penalty};

/// An elementwise penalty on the Euclidean norms of groups, Σ r(‖w_g‖).
///
/// With [`L1`](crate::L1) it is the group lasso, the ℓ2 norm or isotropic total variation,
/// depending on the [`Groups`]; with [`L0`](crate::L0) it counts the groups that are not zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Grouped<P> {
    penalty: P,
    pub(super) groups: Groups,
    weights: Option<Vec<f64>>,
}

impl<P: Elementwise> Grouped<P> {
    /// `penalty` on the norms of `groups`.
    pub fn new(penalty: P, groups: Groups) -> Self {
        Self { penalty, groups, weights: None }
    }

    /// Multiplies λ by a non-negative weight for each group.
    pub fn with_weights(self, each: impl Into<Vec<f64>>) -> Result<Self, Error> {
        Ok(Self { weights: Some(weights(each)?), ..self })
    }

    #[inline]
    pub(super) fn weight(&self, group: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[group])
    }
}

impl<T: Entry, P: Elementwise> Penalty<T> for Grouped<P> {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        self.groups
            .norms(w)
            .enumerate()
            .map(|(g, norm)| self.penalty.cost(norm, lambda * self.weight(g)))
            .sum()
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        self.groups
            .map_norms(z, |g, norm| self.penalty.shrink(norm, lambda * self.weight(g), step));
    }

    fn is_convex(&self) -> bool {
        self.penalty.convex()
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        self.groups.check_len(len)?;
        match &self.weights {
            Some(weights) if weights.len() != self.groups.count(len) => {
                Err(Error::Length { expected: format!("{} groups of", weights.len()), found: len })
            }
            _ => Ok(()),
        }
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        weighted_dual(
            &self.penalty,
            self.groups.norms(v).enumerate().map(|(g, norm)| (norm, lambda * self.weight(g))),
        )
    }
}
