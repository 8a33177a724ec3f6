use crate::entry::scale;
use crate::error::positive;
use crate::{Dual, Entry, Error, Penalty};

/// `outer·R(inner·w)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaled<P> {
    penalty: P,
    outer: f64,
    inner: f64,
}

impl<P> Scaled<P> {
    /// `penalty` with its value multiplied by `outer` and its argument by `inner`, both positive.
    pub fn new(penalty: P, outer: f64, inner: f64) -> Result<Self, Error> {
        Ok(Self {
            penalty,
            outer: positive("the outer scale", outer)?,
            inner: positive("the inner scale", inner)?,
        })
    }
}

fn times<T: Entry>(z: &[T], factor: f64) -> Vec<T> {
    z.iter().map(|&z| z * factor).collect()
}

impl<T: Entry, P: Penalty<T>> Penalty<T> for Scaled<P> {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        self.outer * self.penalty.value(&times(w, self.inner), lambda)
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        scale(z, self.inner);
        self.penalty.prox(z, lambda, step * self.outer * self.inner * self.inner);
        scale(z, 1.0 / self.inner);
    }

    fn is_convex(&self) -> bool {
        self.penalty.is_convex()
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        self.penalty.check_len(len)
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        let dual = self.penalty.dual(&times(v, 1.0 / (self.outer * self.inner)), lambda)?;
        Some(Dual { conjugate: self.outer * dual.conjugate, ..dual })
    }
}
