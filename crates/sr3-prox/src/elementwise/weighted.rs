use super::weighted_dual;
use crate::error::{exact_len, weights};
use crate::{Dual, Elementwise, Entry, Error, Penalty, Quadratic, Separable};

/// An elementwise penalty whose λ is multiplied by a weight for each entry; 0 leaves it free.
#[derive(Clone, Debug, PartialEq)]
pub struct Weighted<P> {
    penalty: P,
    weights: Vec<f64>,
}

impl<P: Elementwise> Weighted<P> {
    /// `penalty` with these non-negative weights.
    pub fn new(penalty: P, each: impl Into<Vec<f64>>) -> Result<Self, Error> {
        Ok(Self { penalty, weights: weights(each)? })
    }
}

impl<T: Entry, P: Elementwise> Penalty<T> for Weighted<P> {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        w.iter().enumerate().map(|(j, &w)| self.value_at(j, w, lambda)).sum()
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        z.iter_mut().enumerate().for_each(|(j, z)| *z = self.prox_at(j, *z, lambda, step));
    }

    fn is_convex(&self) -> bool {
        self.penalty.convex()
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        exact_len(self.weights.len(), len)
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        weighted_dual(
            &self.penalty,
            v.iter().zip(&self.weights).map(|(v, weight)| (v.modulus(), lambda * weight)),
        )
    }

    fn separable(&self) -> Option<&dyn Separable<T>> {
        Some(self)
    }
}

impl<T: Entry, P: Elementwise> Separable<T> for Weighted<P> {
    fn value_at(&self, j: usize, w: T, lambda: f64) -> f64 {
        self.penalty.value_at(j, w, lambda * self.weights[j])
    }

    fn prox_at(&self, j: usize, z: T, lambda: f64, step: f64) -> T {
        self.penalty.prox_at(j, z, lambda * self.weights[j], step)
    }

    fn majorant_at(&self, j: usize, t: f64, lambda: f64) -> Option<Quadratic> {
        self.penalty.majorant(t, lambda * self.weights[j])
    }
}
