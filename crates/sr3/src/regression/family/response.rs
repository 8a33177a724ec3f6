//! The targets of some rows, with all else that a loss may need to know of them.
//!
//! Every vector here has an entry for each row of the data, whichever rows count. Where a loss has
//! several linear predictors, a vector has all rows of the first, then all of the second, and so on.

use crate::Error;

/// A column that goes with the target.
#[derive(Clone, Copy, Debug)]
pub struct Companion<'a> {
    pub name: &'a str,
    pub values: &'a [f64],
}

/// What holds of a target, whichever of its rows are fitted.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub name: &'a str,
    /// The names of its classes, if it is their indices.
    pub classes: &'a [String],
    /// If it is times: 1 for an event, and 0 if the time is censored.
    pub events: Option<Companion<'a>>,
    /// What is added to the linear predictor.
    pub offsets: Option<&'a [f64]>,
    /// The deviation of the noise, for a loss that needs it.
    pub scale: f64,
    /// Whether a row of weight k stands for k rows.
    pub are_counts: bool,
    /// What a message calls each row, if not its index.
    pub row_numbers: Option<&'a [usize]>,
}

impl<'a> Target<'a> {
    /// Plain numbers.
    pub fn named(name: &'a str) -> Self {
        Self {
            name,
            classes: &[],
            events: None,
            offsets: None,
            scale: 1.0,
            are_counts: true,
            row_numbers: None,
        }
    }

    /// A row, for a message.
    pub fn describe_row(&self, row: usize) -> String {
        format!("row {} (counting from 0)", self.row_numbers.map_or(row, |numbers| numbers[row]))
    }
}

#[derive(Clone)]
pub struct Response<'a> {
    pub target: Target<'a>,
    pub y: &'a [f64],
    /// None if every row counts once.
    pub weights: Option<&'a [f64]>,
    /// The rows that count. Each has some weight.
    pub rows: Vec<usize>,
}

impl<'a> Response<'a> {
    /// Of all rows that have any weight.
    pub fn new(target: Target<'a>, y: &'a [f64], weights: Option<&'a [f64]>) -> Self {
        let rows = (0..y.len()).filter(|&i| weights.is_none_or(|weights| weights[i] > 0.0));
        Self { target, y, weights, rows: rows.collect() }
    }

    #[inline]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    pub fn weight_sum(&self) -> f64 {
        self.rows.iter().map(|&i| self.weight(i)).sum()
    }

    /// Whether some rows count, and all of those have this target.
    pub fn is_always(&self, value: f64) -> bool {
        !self.rows.is_empty() && self.rows.iter().all(|&i| self.y[i] == value)
    }

    /// The target, as a column to [`check`](Self::check).
    pub fn column(&self) -> Companion<'a> {
        Companion { name: self.target.name, values: self.y }
    }

    /// Names the first value of `column` that is not valid, and then says what the `fault` is.
    pub fn check(
        &self,
        Companion { name, values }: Companion,
        is_valid: impl Fn(f64) -> bool,
        fault: &str,
    ) -> Result<(), Error> {
        let Some(&row) = self.rows.iter().filter(|&&i| !is_valid(values[i])).min() else {
            return Ok(());
        };
        let place = self.target.describe_row(row);
        Err(Error::Data(format!("{place}, column '{name}': {} {fault}", values[row])))
    }
}
