//! One run of a system, as it was measured.

use ndarray::{Array2, ArrayView2};

use crate::Error;

/// Samples of a system at rising times, which need not be evenly spaced.
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    times: Vec<f64>,
    values: Array2<f64>,
    /// Each sample's row in a file, for messages.
    rows: Option<Vec<usize>>,
}

impl Trajectory {
    /// `values` has a row for each of the `times`, and a column for each state and then each input.
    /// NaN marks a missing cell.
    pub fn new(times: Vec<f64>, values: Array2<f64>) -> Result<Self, Error> {
        match [times.len(), values.nrows()] {
            [count, rows] if count == rows => Ok(Self { times, values, rows: None }),
            [count, rows] => {
                Err(Error::Data(format!("there are {count} times, but {rows} samples")))
            }
        }
    }

    /// Has messages name these `rows` of a file.
    #[doc(hidden)]
    #[must_use]
    pub fn at_rows(self, rows: Vec<usize>) -> Self {
        Self { rows: Some(rows), ..self }
    }

    /// The time of each sample.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// A row for each sample.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }

    /// Where a `sample` is. The trajectory's `index` is given if there are several.
    pub(crate) fn place(&self, sample: usize, index: Option<usize>) -> String {
        match (self.rows.as_ref().and_then(|rows| rows.get(sample)), index) {
            (Some(row), _) => format!("data row {}", row + 1),
            (None, None) => format!("sample {sample} (counting from 0)"),
            (None, Some(index)) => {
                format!("sample {sample} of trajectory {index} (counting from 0)")
            }
        }
    }

    /// Checks that the times rise, and that the columns have these `names` and nothing infinite.
    pub(crate) fn check(&self, names: &[String], index: Option<usize>) -> Result<(), Error> {
        let refuse =
            |sample, cause| Err(Error::Data(format!("{}: {cause}", self.place(sample, index))));
        if self.values.ncols() != names.len() {
            let which = index.map_or("the data".into(), |index| format!("trajectory {index}"));
            return Err(Error::Data(format!(
                "{which} has {} columns, but needs {}: {}",
                self.values.ncols(),
                names.len(),
                names.join(", ")
            )));
        }
        if let Some(((sample, j), value)) = self.values.indexed_iter().find(|it| it.1.is_infinite())
        {
            return refuse(sample, format!("'{}' is {value}", names[j]));
        }
        let mut last = f64::NEG_INFINITY;
        for (sample, &time) in self.times.iter().enumerate().filter(|it| !it.1.is_nan()) {
            let cause = match time {
                _ if time.is_infinite() => format!("the time is {time}"),
                _ if time == last => format!("the time {time} repeats"),
                _ if time < last => format!("the time runs backwards, from {last} to {time}"),
                _ => {
                    last = time;
                    continue;
                }
            };
            return refuse(sample, cause + "; times must rise within each trajectory");
        }
        Ok(())
    }
}
