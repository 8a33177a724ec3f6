use super::{SLACK, Set};
use crate::entry::{norm_squared, scale};
use crate::error::positive;
use crate::{Entry, Error};

/// The sphere ‖w‖ = radius. Zero is projected along the first axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sphere {
    radius: f64,
}

impl Sphere {
    /// The sphere about zero.
    pub fn new(radius: f64) -> Result<Self, Error> {
        Ok(Self { radius: positive("the radius", radius)? })
    }
}

impl<T: Entry> Set<T> for Sphere {
    fn project(&self, z: &mut [T]) {
        match (norm_squared(z).sqrt(), z) {
            (0.0, [first, ..]) => *first = self.radius.into(),
            (norm, z) => scale(z, self.radius / norm),
        }
    }

    fn contains(&self, w: &[T]) -> bool {
        (norm_squared(w).sqrt() - self.radius).abs() <= SLACK * self.radius
    }

    fn convex(&self) -> bool {
        false
    }
}
