//! Counting the gaps in training rows, and deciding what to do about them.

use std::sync::Arc;

use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};
use sprs::CsMat;

use super::filling::Filling;
use super::schema::{Input, Schema};

/// Losing up to this share of the rows costs less than filling them in would.
const MOST_DROPPED: f64 = 0.05;

/// What to do with training rows that have a missing cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// Drop them if they are at most 5% of the rows, and otherwise fill.
    #[default]
    Auto,
    /// Leave them out.
    Drop,
    /// Make a gap in text a level. Fill one in numbers with the column's mean, and add a feature
    /// `column is missing`.
    Fill,
}

/// The gaps in some rows of features, where they are NaN. Parts of a table may be counted apart and
/// merged.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Gaps {
    weight_sum: f64,
    /// That of the rows with a gap.
    incomplete_weight: f64,
    incomplete_rows: usize,
    features: Vec<Tally>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Tally {
    missing_rows: usize,
    missing_weight: f64,
    /// The weighted sum of the values that are there.
    sum: f64,
}

impl Tally {
    /// Returns whether `value` is missing. One that is infinite is left for the fit to report.
    fn add(&mut self, value: f64, weight: f64) -> bool {
        if value.is_finite() {
            self.sum += weight * value;
        } else if value.is_nan() && weight > 0.0 {
            self.missing_rows += 1;
            self.missing_weight += weight;
        }
        value.is_nan()
    }
}

impl Gaps {
    /// Counts the gaps in `x`, and says which rows have one. The rows past the end of `weights` count
    /// once, so it may be empty.
    pub fn of(x: ArrayView2<f64>, weights: &[f64]) -> (Self, Vec<bool>) {
        let mut features = vec![Tally::default(); x.ncols()];
        let mut has_gap = vec![false; x.nrows()];
        for (i, row) in x.rows().into_iter().enumerate() {
            let weight = weight_of(weights, i);
            features
                .iter_mut()
                .zip(row)
                .for_each(|(own, &value)| has_gap[i] |= own.add(value, weight));
        }
        (Self::with_rows(features, &has_gap, weights), has_gap)
    }

    /// The same for a sparse `x`.
    pub fn of_sparse(x: &CsMat<f64>, weights: &[f64]) -> (Self, Vec<bool>) {
        let mut features = vec![Tally::default(); x.cols()];
        let mut has_gap = vec![false; x.rows()];
        x.iter().for_each(|(&value, (i, j))| {
            has_gap[i] |= features[j].add(value, weight_of(weights, i))
        });
        (Self::with_rows(features, &has_gap, weights), has_gap)
    }

    fn with_rows(features: Vec<Tally>, has_gap: &[bool], weights: &[f64]) -> Self {
        let rows = || has_gap.iter().enumerate().map(|(i, &gap)| (gap, weight_of(weights, i)));
        let incomplete = || rows().filter(|&(gap, weight)| gap && weight > 0.0);
        Self {
            weight_sum: rows().map(|(_, weight)| weight).sum(),
            incomplete_weight: incomplete().map(|(_, weight)| weight).sum(),
            incomplete_rows: incomplete().count(),
            features,
        }
    }

    /// Takes in the gaps of more rows of the same features.
    #[doc(hidden)]
    pub fn merge(&mut self, other: &Self) {
        self.weight_sum += other.weight_sum;
        self.incomplete_weight += other.incomplete_weight;
        self.incomplete_rows += other.incomplete_rows;
        for (own, other) in self.features.iter_mut().zip(&other.features) {
            own.missing_rows += other.missing_rows;
            own.missing_weight += other.missing_weight;
            own.sum += other.sum;
        }
    }

    /// How many rows have a gap, of those that have any weight.
    #[doc(hidden)]
    pub fn incomplete_rows(&self) -> usize {
        self.incomplete_rows
    }

    /// The name of the column of `schema` that has the most gaps, and how many, if any has one.
    #[doc(hidden)]
    pub fn worst_column<'s>(&self, schema: &'s Schema) -> Option<(&'s str, usize)> {
        let worst = self.columns(schema).reduce(|a, b| if b.1 > a.1 { b } else { a });
        worst.map(|(input, count)| (schema.name_of(input), count))
    }

    /// How to fill these gaps in the features of `schema`; none if their rows are to be dropped.
    pub fn filling(&self, schema: &Schema, missing: Missing) -> Option<Filling> {
        let fills = match missing {
            Missing::Auto => self.incomplete_weight > MOST_DROPPED * self.weight_sum,
            Missing::Drop => false,
            Missing::Fill => self.incomplete_rows > 0,
        };
        fills.then(|| {
            let schema = schema.with_gap_features(self.columns(schema).map(|(input, _)| input));
            let mean = |own: &Tally| own.sum / (self.weight_sum - own.missing_weight);
            let mean_or_zero = |own| Some(mean(own)).filter(|mean| mean.is_finite()).unwrap_or(0.0);
            let mut values: Vec<f64> = self.features.iter().map(mean_or_zero).collect();
            values.resize(schema.features().len(), 0.0);
            Filling::new(Arc::new(schema), values.into())
        })
    }

    /// The columns that have gaps, and how many.
    fn columns(&self, schema: &Schema) -> impl Iterator<Item = (Input, usize)> {
        let inputs = if self.incomplete_rows > 0 { &schema.inputs[..] } else { &[] };
        inputs.iter().filter_map(move |&input| {
            let tally = self.features.get(*schema.features_of(input).first()?)?;
            (tally.missing_rows > 0).then_some((input, tally.missing_rows))
        })
    }
}

fn weight_of(weights: &[f64], row: usize) -> f64 {
    weights.get(row).copied().unwrap_or(1.0)
}
