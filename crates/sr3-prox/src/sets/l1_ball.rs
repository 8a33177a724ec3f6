use super::{SLACK, Set, water_level};
use crate::entry::{max_modulus, scale, sum};
use crate::error::non_negative;
use crate::{Entry, Error, L1, Penalty};

/// The ball ‖w‖₁ ≤ radius.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct L1Ball {
    radius: f64,
}

impl L1Ball {
    /// The ball about zero.
    pub fn new(radius: f64) -> Result<Self, Error> {
        Ok(Self { radius: non_negative("the radius", radius)? })
    }
}

impl<T: Entry> Set<T> for L1Ball {
    fn project(&self, z: &mut [T]) {
        L1.prox(z, water_level(z.iter().map(|z| z.modulus()), self.radius).max(0.0), 1.0);
        // From far outside, the subtraction leaves an error that is large beside the radius.
        scale(z, (self.radius / sum(z, T::modulus)).min(1.0));
    }

    fn contains(&self, w: &[T]) -> bool {
        sum(w, T::modulus) <= self.radius * (1.0 + SLACK)
    }

    fn convex(&self) -> bool {
        true
    }

    fn support_function(&self, v: &[T]) -> Option<f64> {
        Some(self.radius * max_modulus(v))
    }
}
