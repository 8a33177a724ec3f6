use super::{SLACK, Set};
use crate::Error;
use crate::error::{non_negative, positive};

/// The real vectors with entries from 0 to a cap and a given sum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CappedSimplex {
    total: f64,
    cap: f64,
}

impl CappedSimplex {
    /// The set whose entries are at most `cap` and sum to `total`.
    pub fn new(total: f64, cap: f64) -> Result<Self, Error> {
        Ok(Self { total: non_negative("the total", total)?, cap: positive("the cap", cap)? })
    }

    /// How many entries the total fills to the cap, and the values with that many largest first.
    fn split(&self, z: &[f64]) -> (usize, Vec<f64>) {
        let full = ((self.total / self.cap) as usize).min(z.len() - 1);
        let mut values = z.to_vec();
        values.select_nth_unstable_by(full, |a, b| b.total_cmp(a));
        (full, values)
    }
}

impl Set<f64> for CappedSimplex {
    fn project(&self, z: &mut [f64]) {
        // The level to subtract lies within one cap below the first entry that cannot be full.
        let (full, values) = self.split(z);
        let entry = |z: f64, level: f64| (z - values[full] - level).clamp(0.0, self.cap);
        let mut low = -self.cap;
        let mut high = 0.0f64;
        for _ in 0..f64::MANTISSA_DIGITS + 8 {
            let level = low.midpoint(high);
            let is_too_low = z.iter().map(|&z| entry(z, level)).sum::<f64>() > self.total;
            *(if is_too_low { &mut low } else { &mut high }) = level;
        }
        z.iter_mut().for_each(|z| *z = entry(*z, high));
    }

    fn contains(&self, w: &[f64]) -> bool {
        let slack = SLACK * self.cap.max(self.total);
        w.iter().all(|&w| w >= -slack && w <= self.cap + slack)
            && (w.iter().sum::<f64>() - self.total).abs() <= slack
    }

    fn convex(&self) -> bool {
        true
    }

    fn check_dimension(&self, len: usize) -> Result<(), Error> {
        match (self.total / self.cap).ceil().max(1.0) {
            least if (len as f64) < least => {
                Err(Error::Length { expected: format!("at least {least}"), found: len })
            }
            _ => Ok(()),
        }
    }

    fn support_function(&self, v: &[f64]) -> Option<f64> {
        let (full, values) = self.split(v);
        Some(
            self.cap * values[..full].iter().sum::<f64>()
                + (self.total - self.cap * full as f64) * values[full],
        )
    }
}
