use super::{SLACK, Set};
use crate::Error;
use crate::error::positive;

/// The real vectors with no negative entry and a given sum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Simplex {
    total: f64,
}

impl Simplex {
    /// The simplex whose entries sum to `total`.
    pub fn new(total: f64) -> Result<Self, Error> {
        Ok(Self { total: positive("the total", total)? })
    }
}

/// The level θ at which Σ max(value − θ, 0) = `total`.
///
/// Michelot's iteration is Newton's method on that sum. It ends after a few passes, and needs
/// neither a sort nor memory.
pub(crate) fn water_level(values: impl Iterator<Item = f64> + Clone, total: f64) -> f64 {
    let mut level = f64::NEG_INFINITY;
    loop {
        let above = values.clone().filter(|&value| value > level);
        let (sum, count) = above.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        let next = (sum - total) / count;
        if next > level {
            level = next;
        } else {
            return level;
        }
    }
}

fn largest(z: &[f64]) -> f64 {
    z.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

impl Set<f64> for Simplex {
    fn project(&self, z: &mut [f64]) {
        // Measured from the top, the entries that stay are no larger than the total.
        let top = largest(z);
        let level = water_level(z.iter().map(|z| z - top), self.total);
        z.iter_mut().for_each(|z| *z = (*z - top - level).max(0.0));
    }

    fn contains(&self, w: &[f64]) -> bool {
        let slack = SLACK * self.total;
        w.iter().all(|&w| w >= -slack) && (w.iter().sum::<f64>() - self.total).abs() <= slack
    }

    fn convex(&self) -> bool {
        true
    }

    fn support_function(&self, v: &[f64]) -> Option<f64> {
        Some(self.total * largest(v))
    }
}
