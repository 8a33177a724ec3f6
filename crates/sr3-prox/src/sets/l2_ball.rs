use super::{SLACK, Set};
use crate::error::non_negative;
use crate::{Entry, Error, Groups};

/// The ball ‖w‖ ≤ radius, or the product of one such ball for each group.
#[derive(Clone, Debug, PartialEq)]
pub struct L2Ball {
    radius: f64,
    groups: Groups,
}

impl L2Ball {
    /// One ball.
    pub fn new(radius: f64) -> Result<Self, Error> {
        Self::product(radius, Groups::whole())
    }

    /// A ball for each of `groups`.
    pub fn product(radius: f64, groups: Groups) -> Result<Self, Error> {
        Ok(Self { radius: non_negative("the radius", radius)?, groups })
    }
}

impl<T: Entry> Set<T> for L2Ball {
    fn project(&self, z: &mut [T]) {
        self.groups.map_norms(z, |_, norm| norm.min(self.radius));
    }

    fn contains(&self, w: &[T]) -> bool {
        self.groups.norms(w).all(|norm| norm <= self.radius * (1.0 + SLACK))
    }

    fn convex(&self) -> bool {
        true
    }

    fn check_dimension(&self, len: usize) -> Result<(), Error> {
        self.groups.check_len(len)
    }

    fn support_function(&self, v: &[T]) -> Option<f64> {
        Some(self.radius * self.groups.norms(v).sum::<f64>())
    }
}
