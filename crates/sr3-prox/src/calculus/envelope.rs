use crate::entry::{distance_squared, norm_squared};
use crate::error::positive;
use crate::{Dual, Entry, Error, Penalty};

/// The Moreau envelope, the least value over u of λR(u) + ‖u − w‖²/(2μ). It is smooth if R is
/// convex. SR3 is the classic problem with this penalty, for μ = 1/κ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Envelope<P> {
    penalty: P,
    mu: f64,
}

impl<P> Envelope<P> {
    /// The envelope of `penalty` with the parameter `mu`.
    pub fn new(penalty: P, mu: f64) -> Result<Self, Error> {
        Ok(Self { penalty, mu: positive("the envelope's μ", mu)? })
    }
}

impl<T: Entry, P: Penalty<T>> Penalty<T> for Envelope<P> {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        let mut u = w.to_vec();
        self.penalty.prox(&mut u, lambda, self.mu);
        self.penalty.value(&u, lambda) + distance_squared(&u, w) / (2.0 * self.mu)
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        let mut u = z.to_vec();
        self.penalty.prox(&mut u, lambda, step + self.mu);
        z.iter_mut().zip(u).for_each(|(z, u)| *z = u + (*z - u) * (self.mu / (step + self.mu)));
    }

    fn is_convex(&self) -> bool {
        self.penalty.is_convex()
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        self.penalty.check_len(len)
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        let Dual { scale, conjugate } = self.penalty.dual(v, lambda)?;
        Some(Dual { scale, conjugate: conjugate + 0.5 * self.mu * scale * scale * norm_squared(v) })
    }
}
