//! Centring and scaling one column.

/// What is done to every column.
#[derive(Clone, Copy)]
pub struct Standardisation {
    /// Whether to subtract its mean, which is how an unpenalised intercept is fitted.
    pub centres: bool,
    /// Whether to scale it to a mean square of 1.
    pub scales: bool,
    /// Whether whole weights count as repeats of their rows.
    pub counts: bool,
}

impl Standardisation {
    pub fn unscaled(self) -> Self {
        Self { scales: false, ..self }
    }

    /// What multiplies a column with this mean square about its centre. One that varies by no more
    /// than the rounding of its values is constant, and is zeroed.
    pub fn factor(self, mean_square: f64, centre: f64) -> f64 {
        let spread = mean_square.sqrt();
        if spread <= 8.0 * f64::EPSILON * centre.abs() {
            0.0
        } else if !spread.is_finite() {
            f64::NAN
        } else if self.scales {
            1.0 / spread
        } else {
            1.0
        }
    }
}

/// The stored entries of a column. Any others are zero.
pub(super) struct WeightedColumn<'a> {
    pub values: &'a [f64],
    pub weights: &'a [f64],
    /// The weight of all rows, stored or not.
    pub weight_sum: f64,
    /// Whether every row is stored.
    pub is_full: bool,
}

/// What is subtracted from a column, and what then multiplies it.
#[derive(Clone, Copy)]
pub struct Scaling {
    pub centre: f64,
    pub factor: f64,
    /// The squared norm of the column that results.
    pub squared_norm: f64,
}

impl Scaling {
    /// The scaling that gives these `values` a mean square of 1, about their mean if it `centres`.
    pub fn of(values: &[f64], centres: bool) -> Self {
        let weights = &vec![1.0; values.len()];
        let column =
            WeightedColumn { values, weights, weight_sum: values.len() as f64, is_full: true };
        Self::of_weighted(column, Standardisation { centres, scales: true, counts: true })
    }

    pub(super) fn of_weighted(column: WeightedColumn, how: Standardisation) -> Self {
        Self::of_shifted(column, 0.0, how)
    }

    /// Of a column from which `shift` has already been taken.
    pub(super) fn of_shifted(column: WeightedColumn, shift: f64, how: Standardisation) -> Self {
        let WeightedColumn { values, weights, weight_sum, is_full } = column;
        let weight_of_zeros =
            if is_full { 0.0 } else { (weight_sum - weights.iter().sum::<f64>()).max(0.0) };
        // Measuring from one of the entries makes the mean of a constant column exact.
        let first = if is_full { values[0] } else { 0.0 };
        let centre = match how.centres {
            true => first + weighted_sum(values, weights, |value| value - first) / weight_sum,
            false => 0.0,
        };
        let square = weighted_sum(values, weights, |value| (value - centre).powi(2))
            + weight_of_zeros * centre * centre;
        let factor = how.factor(square / weight_sum, centre + shift);
        Self { centre, factor, squared_norm: square * factor * factor }
    }

    /// Centres and scales the `values`, and multiplies each by the root of its weight.
    pub(super) fn apply(self, values: &mut [f64], roots: &[f64]) {
        for (value, root) in values.iter_mut().zip(roots) {
            *value = (*value - self.centre) * self.factor * root;
        }
    }
}

/// Σ weight × f(value), in independent lanes so that the loop vectorises.
fn weighted_sum(values: &[f64], weights: &[f64], f: impl Fn(f64) -> f64) -> f64 {
    let (values, last_values) = values.as_chunks::<8>();
    let (weights, last_weights) = weights.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for (values, weights) in values.iter().zip(weights) {
        (0..8).for_each(|k| lanes[k] += weights[k] * f(values[k]));
    }
    let last = last_values.iter().zip(last_weights).map(|(&value, weight)| weight * f(value));
    last.chain(lanes).sum()
}
