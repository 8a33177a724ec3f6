//! A target of classes.

use crate::Error;
use crate::regression::family::Response;

/// Beyond this the target is surely a measurement, and its coefficients would not fit in memory.
const MOST_CLASSES: usize = 1000;
/// Up to so many are taken as classes however few rows they have.
const FEW_CLASSES: usize = 20;

pub(super) struct Classes {
    /// Each row's class, by its index.
    pub y: Vec<f64>,
    pub names: Vec<String>,
}

impl Classes {
    /// One for each value in the rows that count. The `given` names are in the order of those or, if there are
    /// more names, are indexed by them.
    pub fn of(response: &Response, given: &[String]) -> Result<Self, Error> {
        // Adding zero turns −0 into 0.
        let mut values: Vec<f64> = response.rows.iter().map(|&i| response.y[i] + 0.0).collect();
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        let rows = response.rows.len();
        if values.len() > (rows / 2).clamp(FEW_CLASSES, MOST_CLASSES) {
            return Err(Error::Data(format!(
                "'{}' has {} different values in {rows} rows, which are too many for classes",
                response.target.name,
                values.len()
            )));
        }
        let name = |(k, value): (usize, &f64)| {
            let index = if given.len() == values.len() {
                Some(k)
            } else {
                (value.fract() == 0.0 && *value >= 0.0).then_some(*value as usize)
            };
            index.and_then(|index| given.get(index)).cloned().unwrap_or_else(|| value.to_string())
        };
        let class = |y: &f64| {
            values.partition_point(|value| value < y).min(values.len().saturating_sub(1)) as f64
        };
        Ok(Self {
            y: response.y.iter().map(class).collect(),
            names: values.iter().enumerate().map(name).collect(),
        })
    }

    /// The weights of `response`, scaled so that each class has the same total.
    pub fn balanced(&self, response: &Response) -> Vec<f64> {
        let mut totals = vec![0.0; self.names.len()];
        response.rows.iter().for_each(|&i| totals[self.y[i] as usize] += response.weight(i));
        (0..self.y.len()).map(|i| response.weight(i) / totals[self.y[i] as usize]).collect()
    }
}
