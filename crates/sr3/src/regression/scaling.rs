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
    /// For a column of these `values`.
    pub fn of(values: &[f64], intercept: bool, standardize: bool) -> Self {
        Self::of_weighted(
            values,
            &vec![1.0; values.len()],
            (values.len() as f64, true),
            intercept,
            standardize,
        )
    }

    /// For a column whose rows weigh `mass` in all. It has `values` with these `weights` and, unless
    /// those are all its rows, zeros.
    pub fn of_weighted(
        values: &[f64],
        weights: &[f64],
        (mass, is_full): (f64, bool),
        intercept: bool,
        standardize: bool,
    ) -> Self {
        // Measuring from one of the entries makes the mean of a constant column exact.
        let (first, zeros) = if is_full {
            (values[0], 0.0)
        } else {
            (0.0, (mass - weights.iter().sum::<f64>()).max(0.0))
        };
        let centre = if intercept {
            first + weighted_sum(values, weights, |value| value - first) / mass
        } else {
            0.0
        };
        let square = weighted_sum(values, weights, |value| (value - centre).powi(2))
            + zeros * centre * centre;
        let factor = factor(square / mass, centre, standardize);
        Self { centre, factor, energy: square * factor * factor }
    }

    /// Also multiplies each value by the root of its weight.
    pub fn apply_weighted(self, values: &mut [f64], roots: &[f64]) {
        values
            .iter_mut()
            .zip(roots)
            .for_each(|(value, root)| *value = (*value - self.centre) * self.factor * root);
    }
}

/// Σ weight × f(value), in independent lanes so that the loop vectorises.
fn weighted_sum(values: &[f64], weights: &[f64], f: impl Fn(f64) -> f64) -> f64 {
    let ((values, last_values), (weights, last_weights)) =
        (values.as_chunks::<8>(), weights.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (values, weights) in values.iter().zip(weights) {
        (0..8).for_each(|k| lanes[k] += weights[k] * f(values[k]));
    }
    last_values
        .iter()
        .zip(last_weights)
        .map(|(&value, weight)| weight * f(value))
        .chain(lanes)
        .sum()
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
