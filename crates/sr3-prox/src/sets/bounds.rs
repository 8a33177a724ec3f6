use super::{SLACK, Set, indicate};
use crate::error::exact_len;
use crate::{Error, Quadratic, Separable};

/// A box of real vectors, low ≤ wⱼ ≤ high. A bound may be infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    ranges: Vec<(f64, f64)>,
    /// Whether one range serves all entries.
    shared: bool,
}

impl Bounds {
    /// The vectors with no negative entry.
    pub fn non_negative() -> Self {
        Self { ranges: vec![(0.0, f64::INFINITY)], shared: true }
    }

    /// The same bounds for every entry.
    pub fn new(low: f64, high: f64) -> Result<Self, Error> {
        Ok(Self { shared: true, ..Self::each([(low, high)])? })
    }

    /// A pair (low, high) for each entry.
    pub fn each(ranges: impl Into<Vec<(f64, f64)>>) -> Result<Self, Error> {
        let ranges = ranges.into();
        if !ranges
            .iter()
            .all(|&(low, high)| low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY)
        {
            return Err(Error::Invalid(
                "a box needs a finite number between each lower and upper bound",
            ));
        }
        Ok(Self { ranges, shared: false })
    }

    #[inline]
    fn range(&self, j: usize) -> (f64, f64) {
        self.ranges[if self.shared { 0 } else { j }]
    }

    #[inline]
    fn clamp(&self, j: usize, z: f64) -> f64 {
        let (low, high) = self.range(j);
        z.clamp(low, high) + 0.0
    }
}

impl Set<f64> for Bounds {
    fn project(&self, z: &mut [f64]) {
        z.iter_mut().enumerate().for_each(|(j, z)| *z = self.clamp(j, *z));
    }

    fn contains(&self, w: &[f64]) -> bool {
        let slack = SLACK * crate::entry::max_modulus(w);
        w.iter().enumerate().all(|(j, &w)| (w - self.clamp(j, w)).abs() <= slack)
    }

    fn convex(&self) -> bool {
        true
    }

    fn check_dimension(&self, len: usize) -> Result<(), Error> {
        if self.shared { Ok(()) } else { exact_len(self.ranges.len(), len) }
    }

    fn support_function(&self, v: &[f64]) -> Option<f64> {
        let term = |(j, v): (usize, &f64)| {
            let (low, high) = self.range(j);
            (high - low).is_finite().then(|| (v * low).max(v * high))
        };
        v.iter().enumerate().map(term).sum()
    }

    fn entrywise(&self) -> Option<&dyn Separable<f64>> {
        Some(self)
    }
}

impl Separable<f64> for Bounds {
    fn value_at(&self, j: usize, w: f64, _lambda: f64) -> f64 {
        indicate(w == self.clamp(j, w))
    }

    fn prox_at(&self, j: usize, z: f64, _lambda: f64, _step: f64) -> f64 {
        self.clamp(j, z)
    }

    fn majorant_at(&self, _j: usize, _t: f64, _lambda: f64) -> Option<Quadratic> {
        Some(Quadratic { slope: 0.0, curvature: 0.0 })
    }

    fn range_at(&self, j: usize) -> (f64, f64) {
        self.range(j)
    }
}
