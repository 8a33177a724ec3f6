//! The rows of a series that hold a value, and the way back to all of them.

use ndarray::{ArrayView2, Axis};

use crate::Error;

pub(super) struct Rows {
    /// The time of every row: as given, or else its index.
    pub times: Vec<f64>,
    /// The rows in which some channel has a value.
    pub kept: Vec<usize>,
}

impl Rows {
    /// Checks `values`, which has a column for each channel and NaN for each gap, and their `times`.
    pub fn new(
        values: ArrayView2<f64>,
        times: Option<&[f64]>,
        order: usize,
    ) -> Result<Self, Error> {
        let (count, channels) = values.dim();
        let refuse = |cause: String| Err(Error::Data(cause));
        let of_channel =
            |c: usize| if channels > 1 { format!("channel {c}") } else { "the series".into() };
        if values.is_empty() {
            return refuse("the series is empty".into());
        }
        if let Some(((i, c), value)) = values.indexed_iter().find(|(_, value)| value.is_infinite())
        {
            return refuse(format!(
                "sample {i} (counting from 0) of {} is not finite: {value}",
                of_channel(c)
            ));
        }
        if let Some(c) =
            values.axis_iter(Axis(1)).position(|it| it.iter().all(|value| value.is_nan()))
        {
            return refuse(format!("{} has nothing but gaps", of_channel(c)));
        }
        let kept =
            (0..count).filter(|&i| values.row(i).iter().any(|value| !value.is_nan())).collect();
        let Some(times) = times else {
            return Ok(Self { times: (0..count).map(|i| i as f64).collect(), kept });
        };
        if times.len() != count {
            return refuse(format!("there are {} times, but {count} samples", times.len()));
        }
        if let Some(i) = times.iter().position(|time| !time.is_finite()) {
            return refuse(format!(
                "the time of sample {i} (counting from 0) is missing or not finite"
            ));
        }
        // The newest row may come first. A line needs different times, but a level does not.
        let direction = (times[count - 1] - times[0]).signum();
        let is_wrong = |pair: &[f64]| {
            direction * (pair[1] - pair[0]) < 0.0 || (order == 2 && pair[0] == pair[1])
        };
        match times.windows(2).position(is_wrong) {
            Some(i) => {
                let cause = if times[i] == times[i + 1] {
                    "repeats, which order 2 cannot have"
                } else {
                    "is out of order; sort the rows"
                };
                refuse(format!("the time of sample {} (counting from 0) {cause}", i + 1))
            }
            None => Ok(Self { times: times.to_vec(), kept }),
        }
    }

    pub fn kept_times(&self) -> Vec<f64> {
        self.kept.iter().map(|&i| self.times[i]).collect()
    }

    /// The rows of some `places` among those that are kept.
    pub fn of(&self, places: &[usize]) -> Vec<usize> {
        places.iter().map(|&k| self.kept[k]).collect()
    }

    /// A `fit` of the kept rows on all rows. A level holds through a gap, and a line goes on.
    pub fn spread(&self, fit: &[f64], order: usize) -> Vec<f64> {
        let mut signal = Vec::with_capacity(self.times.len());
        for (k, &row) in self.kept.iter().enumerate() {
            let first = k.min(fit.len().saturating_sub(2));
            let slope = match self.kept.get(first..first + 2) {
                Some(&[a, b]) if order == 2 => {
                    (fit[first + 1] - fit[first]) / (self.times[b] - self.times[a])
                }
                _ => 0.0,
            };
            let rows = signal.len()..*self.kept.get(k + 1).unwrap_or(&self.times.len());
            signal.extend(rows.map(|i| fit[k] + slope * (self.times[i] - self.times[row])));
        }
        signal
    }
}

/// The slope of a `signal` from each sample to the next, with the last repeated.
pub(super) fn slopes(signal: &[f64], time: impl Fn(usize) -> f64) -> Vec<f64> {
    let slope = |i: usize| {
        signal.get(i..i + 2).map_or(0.0, |pair| (pair[1] - pair[0]) / (time(i + 1) - time(i)))
    };
    (0..signal.len()).map(|i| slope(i.min(signal.len().saturating_sub(2)))).collect()
}
