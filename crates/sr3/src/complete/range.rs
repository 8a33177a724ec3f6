//! The range that filled entries are held in.

use serde::{Deserialize, Serialize};
use sr3_solve::Scalar;

use crate::Error;

/// An end that is left out is open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Range {
    low: Option<f64>,
    high: Option<f64>,
}

impl Range {
    pub fn new(low: f64, high: f64) -> Self {
        Self {
            low: (low != f64::NEG_INFINITY).then_some(low),
            high: (high != f64::INFINITY).then_some(high),
        }
    }

    pub fn is_open(&self) -> bool {
        *self == Self::default()
    }

    fn ends(self) -> (f64, f64) {
        (self.low.unwrap_or(f64::NEG_INFINITY), self.high.unwrap_or(f64::INFINITY))
    }

    pub fn check(self) -> Result<(), Error> {
        match self.ends() {
            (low, high) if low < high => Ok(()),
            (low, high) => {
                Err(Error::Setting(format!("the range must rise, but runs from {low} to {high}")))
            }
        }
    }

    /// Refuses the first of the `entries` that lies outside.
    pub fn check_entries<T: Scalar>(
        self,
        mut entries: impl Iterator<Item = (usize, usize, T)>,
    ) -> Result<(), Error> {
        if self.is_open() {
            return Ok(());
        }
        if !T::IS_REAL {
            return Err(Error::Setting("a range needs real data, not complex".into()));
        }
        let (low, high) = self.ends();
        match entries.find(|(.., value)| value.re() < low || value.re() > high) {
            Some((row, column, value)) => {
                Err(Error::OutOfRange { row, column, value: value.re(), low, high })
            }
            None => Ok(()),
        }
    }

    /// The nearest value inside. NaN stays NaN.
    pub fn hold<T: Scalar>(self, value: T) -> T {
        let (low, high) = self.ends();
        if self.is_open() { value } else { value.re().clamp(low, high).into() }
    }
}
