//! Centring and scaling one column.

/// What is subtracted from a column, and what then multiplies it.
#[derive(Clone, Copy)]
pub(crate) struct Scaling {
    pub centre: f64,
    pub factor: f64,
    /// The square of the column that results.
    pub energy: f64,
}

impl Scaling {
    /// For a column of so many `rows`, which are `values` and otherwise zero.
    pub fn of(values: &[f64], rows: usize, intercept: bool, standardize: bool) -> Self {
        let (m, zeros) = (rows as f64, (rows - values.len()) as f64);
        // Measuring from one of the entries makes the mean of a constant column exact.
        let first = if zeros == 0.0 { values[0] } else { 0.0 };
        let centre = if intercept {
            first + values.iter().map(|value| value - first).sum::<f64>() / m
        } else {
            0.0
        };
        let square = values.iter().map(|value| (value - centre).powi(2)).sum::<f64>()
            + zeros * centre * centre;
        let factor = factor(square / m, centre, standardize);
        Self { centre, factor, energy: square * factor * factor }
    }

    pub fn apply(self, values: &mut [f64]) {
        values.iter_mut().for_each(|value| *value = (*value - self.centre) * self.factor);
    }
}

/// What multiplies a column with this mean square about its centre. One that varies by no more
/// than the rounding of its values is constant, and is zeroed.
pub(super) fn factor(mean_square: f64, centre: f64, standardize: bool) -> f64 {
    let spread = mean_square.sqrt();
    if spread <= 8.0 * f64::EPSILON * centre.abs() {
        0.0
    } else if !spread.is_finite() {
        f64::NAN
    } else if standardize {
        1.0 / spread
    } else {
        1.0
    }
}
