//! Whitening rows whose noise is correlated, from sums that can be streamed.
//!
//! Let z be a row with its target. For groups of weight nᵍ and mean z̄ᵍ whose noise shares a variance θ
//! (that of a row being 1), generalised least squares takes the scatter within the groups, and the means
//! with the weights nᵍ/(1 + nᵍθ). For a series with AR(1) noise it takes (1 − ρ)²Σzzᵀ + ρΣΔzΔzᵀ, and the
//! first and the last row once more with the weight ρ(1 − ρ) (Prais and Winsten).

use std::collections::BTreeMap;

use faer::Mat;
use serde::{Deserialize, Serialize};
use sr3_ops::linalg::Kernels;

use super::by_rows::ByRows;
use super::data::Rows;
use super::matrix::Term;
use super::moments::Moments;
use crate::progress::UNOBSERVED;

/// How the noise of rows is correlated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Correlation {
    /// θ.
    WithinGroups(f64),
    /// ρ.
    Serial(f64),
}

#[derive(Clone, Copy)]
pub struct Whitening {
    pub correlation: Correlation,
    /// The share of the whitened rows that carry evidence. Copies of a row carry none.
    pub effective_share: f64,
}

/// What whitening needs to know of one bin of rows, beside their moments.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Dependence {
    /// The mean of each group, by its label.
    groups: BTreeMap<usize, WeightedRow>,
    series: Option<Run>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct WeightedRow {
    weight: f64,
    /// The target is last.
    values: Vec<f64>,
}

/// Consecutive rows of a series.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Run {
    /// What orders it among the other runs of its bin.
    start: usize,
    first: WeightedRow,
    last: WeightedRow,
    differences: Moments,
}

/// What the residuals of a fit say of their correlation.
#[derive(Default)]
pub struct ResidualSums {
    /// The weight and the mean residual of each group.
    pub groups: Vec<(f64, f64)>,
    /// The weighted sum of the squared differences along a series, and the sum of those weights.
    pub differences: f64,
    pub difference_weight: f64,
}

impl WeightedRow {
    fn of(x: &ByRows, data: &Rows, row: usize) -> Self {
        let mut values = Vec::with_capacity(data.x.ncols() + 1);
        x.append_row(row, &mut values);
        values.push(data.y[row]);
        Self { weight: data.weight(row), values }
    }

    /// Becomes the mean of both. That of a constant stays exact.
    fn pool(&mut self, other: &Self) {
        self.weight += other.weight;
        let share = other.weight / self.weight;
        self.values
            .iter_mut()
            .zip(&other.values)
            .for_each(|(own, other)| *own += share * (other - *own));
    }

    fn minus(&self, earlier: &Self) -> Self {
        let mut values = self.values.clone();
        f64::axpy(-1.0, &earlier.values, &mut values);
        Self { weight: self.weight.sqrt() * earlier.weight.sqrt(), values }
    }
}

/// The moments of `rows` of this `width`, with the weights that `reweigh` makes of theirs.
fn moments_of(rows: &[&WeightedRow], width: usize, reweigh: impl Fn(f64) -> f64) -> Moments {
    let x = Mat::from_fn(width - 1, rows.len(), |j, i| rows[i].values[j]);
    let y: Vec<f64> = rows.iter().map(|row| row.values[width - 1]).collect();
    let weights: Vec<f64> = rows.iter().map(|row| reweigh(row.weight)).collect();
    Moments::of_rows(x.transpose(), &y, Some(&weights), &Vec::from_iter(0..rows.len()), UNOBSERVED)
}

impl Dependence {
    /// Of these `rows` of `data`, whose features are `x`. Without labels they are a run of a series,
    /// and `start` orders it.
    pub(super) fn of(x: &ByRows, data: &Rows, rows: &[usize], start: usize) -> Self {
        /// The differences that are formed at a time.
        const CHUNK: usize = 1020;
        let row = |i: usize| WeightedRow::of(x, data, i);
        let mut own = Self::default();
        if let Some(labels) = data.fold_labels {
            rows.iter().for_each(|&i| own.add_to_group(labels[i], &row(i)));
        } else if let (Some(&first), Some(&last)) = (rows.first(), rows.last()) {
            let width = data.x.ncols() + 1;
            let mut differences = Moments::empty(width);
            for (earlier, later) in rows.chunks(CHUNK).zip(rows[1..].chunks(CHUNK)) {
                let steps: Vec<_> =
                    earlier.iter().zip(later).map(|(&i, &j)| row(j).minus(&row(i))).collect();
                differences.merge(&moments_of(&Vec::from_iter(&steps), width, |weight| weight));
            }
            own.series = Some(Run { start, first: row(first), last: row(last), differences });
        }
        own
    }

    fn add_to_group(&mut self, label: usize, row: &WeightedRow) {
        self.groups.entry(label).and_modify(|mean| mean.pool(row)).or_insert_with(|| row.clone());
    }

    /// Takes in other rows of the same bin. Two runs are taken to be neighbours.
    pub(super) fn merge(&mut self, other: &Self) {
        other.groups.iter().for_each(|(&label, mean)| self.add_to_group(label, mean));
        let Some(mut later) = other.series.clone() else { return };
        let Some(own) = &mut self.series else {
            self.series = Some(later);
            return;
        };
        if later.start < own.start {
            std::mem::swap(own, &mut later);
        }
        let step = later.first.minus(&own.last);
        own.differences.merge(&moments_of(&[&step], step.values.len(), |weight| weight));
        own.differences.merge(&later.differences);
        own.last = later.last;
    }

    pub(super) fn groups(&self) -> usize {
        self.groups.len()
    }

    /// The same with every weight multiplied by `factor`.
    pub(super) fn scaled(mut self, factor: f64) -> Self {
        self.groups.values_mut().for_each(|mean| mean.weight *= factor);
        self.series = self.series.map(|mut run| {
            run.first.weight *= factor;
            run.last.weight *= factor;
            Run { differences: run.differences.scaled(factor), ..run }
        });
        self
    }

    /// The moments of the whitened bin, given its `raw` ones.
    pub(super) fn whitened(&self, raw: &Moments, correlation: Correlation) -> Moments {
        let width = raw.mean.len();
        let mut whitened = raw.clone();
        match (correlation, &self.series) {
            (Correlation::WithinGroups(theta), _) => {
                let means = Vec::from_iter(self.groups.values());
                whitened = moments_of(&means, width, |weight| weight / (1.0 + weight * theta));
                whitened.add_scatter(1.0, raw, true);
                whitened.add_scatter(-1.0, &moments_of(&means, width, |weight| weight), true);
                // Rounding may leave a constant column a variance just below zero.
                (0..width)
                    .for_each(|j| whitened.scatter[(j, j)] = whitened.scatter[(j, j)].max(0.0));
            }
            (Correlation::Serial(rho), Some(Run { first, last, differences, .. })) => {
                whitened = whitened.scaled((1.0 - rho).powi(2));
                whitened
                    .merge(&moments_of(&[first, last], width, |weight| weight * rho * (1.0 - rho)));
                whitened.add_scatter(rho, differences, false);
            }
            (Correlation::Serial(_), None) => {}
        }
        whitened
    }

    /// Adds to `sums` for the residual that has these ascending `terms`, and is measured from `centre`.
    pub(super) fn add_residuals(&self, terms: &[Term], centre: &[f64], sums: &mut ResidualSums) {
        let residual =
            |row: &WeightedRow| terms.iter().map(|&(j, v)| v * (row.values[j] - centre[j])).sum();
        sums.groups.extend(self.groups.values().map(|mean| (mean.weight, residual(mean))));
        if let Some(Run { differences, .. }) = &self.series {
            sums.differences += differences.sum_of_squares(|_| 0.0, terms);
            sums.difference_weight += differences.weight_sum;
        }
    }
}
