use std::fmt;

/// A closed interval, whose ends may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "hidden")]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub(crate) const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub(crate) const NON_NEGATIVE: Self = Self { low: 0.0, high: f64::INFINITY };
    pub(crate) const NON_POSITIVE: Self = Self { low: f64::NEG_INFINITY, high: 0.0 };
    pub(crate) const ZERO: Self = Self { low: 0.0, high: 0.0 };

    /// Whether no finite number lies in it.
    pub(crate) fn is_empty(self) -> bool {
        let Self { low, high } = self;
        let is_unordered = low.is_nan() || high.is_nan() || low > high;
        is_unordered || low == f64::INFINITY || high == f64::NEG_INFINITY
    }

    pub(crate) fn is_point(self) -> bool {
        self.low == self.high
    }

    pub(crate) fn contains(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub(crate) fn clamp(self, value: f64) -> f64 {
        value.clamp(self.low, self.high)
    }

    /// Whether none of it has the sign of `value`.
    pub(crate) fn bars_sign_of(self, value: f64) -> bool {
        (value > 0.0 && self.high <= 0.0) || (value < 0.0 && self.low >= 0.0)
    }

    pub(crate) fn intersection(self, other: Self) -> Self {
        // Adding zero turns −0 into 0, so that no coefficient is printed as −0.
        Self { low: self.low.max(other.low) + 0.0, high: self.high.min(other.high) + 0.0 }
    }

    pub(crate) fn shifted(self, shift: f64) -> Self {
        Self { low: self.low + shift, high: self.high + shift }
    }

    pub(crate) fn divided(self, divisor: f64) -> Self {
        let a = self.low / divisor;
        let b = self.high / divisor;
        Self { low: a.min(b), high: a.max(b) }
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.low, self.high)
    }
}
