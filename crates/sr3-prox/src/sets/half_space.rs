use super::{SLACK, Set};
use crate::entry::{inner, norm_squared};
use crate::error::{exact_len, positive, require};
use crate::{Entry, Error};

/// The half-space Re aᴴw ≤ bound.
#[derive(Clone, Debug, PartialEq)]
pub struct HalfSpace<T = f64> {
    normal: Vec<T>,
    bound: f64,
    length: f64,
}

impl<T: Entry> HalfSpace<T> {
    /// The half-space with the outward normal a.
    pub fn new(normal: impl Into<Vec<T>>, bound: f64) -> Result<Self, Error> {
        let normal = normal.into();
        let length = positive("the length of the normal", norm_squared(&normal).sqrt())?;
        Ok(Self {
            normal,
            bound: require("the bound", "finite", bound, bound.is_finite())?,
            length,
        })
    }

    /// How far `z` lies outside.
    fn distance(&self, z: &[T]) -> f64 {
        (inner(&self.normal, z) - self.bound).max(0.0) / self.length
    }
}

impl<T: Entry> Set<T> for HalfSpace<T> {
    fn project(&self, z: &mut [T]) {
        // The second pass removes the rounding error of the first, which is relative to z.
        for _ in 0..2 {
            let step = self.distance(z) / self.length;
            z.iter_mut().zip(&self.normal).for_each(|(z, &a)| *z = *z - a * step);
        }
    }

    fn contains(&self, w: &[T]) -> bool {
        self.distance(w) <= SLACK * norm_squared(w).sqrt().max(SLACK * SLACK)
    }

    fn convex(&self) -> bool {
        true
    }

    fn check_dimension(&self, len: usize) -> Result<(), Error> {
        exact_len(self.normal.len(), len)
    }
}
