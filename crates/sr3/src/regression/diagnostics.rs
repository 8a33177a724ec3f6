//! Signs that the data breaks an assumption of the fit.

use std::collections::HashSet;

use super::design::{Data, Matrix, Sample, terms_of};
use super::estimate::Estimate;
use super::family::{Companion, Expansion, Family, Response, Target};
use super::spec::Settings;

/// Fewer rows show none of these patterns reliably.
const FEWEST_ROWS: usize = 12;
/// Independent residuals have a lag-1 correlation of so many times 1/√m about once in 700 fits.
const SERIAL: f64 = 3.0;
/// A measured value does not recur so many times by chance.
const MOST_REPEATS: f64 = 10.0;

/// A sign that the data breaks an assumption of the fit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Diagnosis {
    /// Neighbouring rows have residuals of this correlation, but were taken to be independent. If they are
    /// [a series](crate::Dataset::in_time_order) or [in groups](crate::Dataset::with_fold_labels), terms
    /// may be false. If they are merely sorted, the fit stands.
    CorrelatedResiduals(f64),
    /// Whole weights of this mean were taken for counts, but look like a survey's
    /// [importance weights](crate::regression::WeightKind).
    SurveyWeights(f64),
    /// The feature at this index is whole numbers that rise with the row, as a row number does.
    RowNumber(usize),
    /// The terms predict some rows perfectly, as they do if classes can be separated. The likelihood then has no
    /// maximum, and the coefficients' size means little.
    Separation,
}

/// Only a tuned fit has drawn conclusions that these could undermine.
pub(super) fn diagnose(
    settings: &Settings,
    family: &dyn Family,
    target: Target,
    data: Data,
    estimate: &Estimate,
) -> Vec<Diagnosis> {
    let mut sample = Sample::of(data);
    sample.rows.retain(|row| estimate.trimmed_rows.binary_search(row).is_err());
    let is_separated =
        estimate.is_unbounded || (family.has_classes() && estimate.r_squared > 1.0 - 1e-5);
    let mut found = Vec::from_iter(is_separated.then_some(Diagnosis::Separation));
    if sample.rows.len() < FEWEST_ROWS {
        return found;
    }
    found.extend(row_numbers(&sample));
    if settings.strength.is_none() {
        let is_exact = estimate.r_squared > 1.0 - 1e-9;
        // A table that is sorted by its classes or its times says nothing of a series.
        let y = sample.targets();
        let is_sorted = match family.has_classes() {
            true => y.chunk_by(|a, b| a == b).count() <= target.classes.len(),
            false => family.compares_rows() && (y.is_sorted() || y.iter().rev().is_sorted()),
        };
        let correlation = (!data.is_dependent() && !is_exact && !is_sorted)
            .then(|| serial_correlation(family, target, &sample, estimate));
        let is_clear =
            |correlation: &f64| *correlation > SERIAL / (sample.rows.len() as f64).sqrt();
        found.extend(correlation.filter(is_clear).map(Diagnosis::CorrelatedResiduals));
        if settings.are_counts.is_none() && data.has_whole_weights() {
            found.extend(survey_weights(&sample));
        }
    }
    found
}

fn row_numbers(sample: &Sample) -> Vec<Diagnosis> {
    let Matrix::Dense(x) = sample.data.x else { return Vec::new() };
    let rises = |&j: &usize| {
        sample
            .rows
            .windows(2)
            .all(|pair| x[(pair[0], j)] < x[(pair[1], j)] && x[(pair[1], j)].fract() == 0.0)
    };
    (0..x.ncols()).filter(rises).map(Diagnosis::RowNumber).collect()
}

/// That of Pearson's residuals, at a lag of one row.
fn serial_correlation(
    family: &dyn Family,
    target: Target,
    sample: &Sample,
    estimate: &Estimate,
) -> f64 {
    /// A row with less than this share of the mean curvature would outweigh all others.
    const LEAST_CURVATURE: f64 = 0.25;
    let Estimate { coefficients, intercepts, .. } = estimate;
    let picked = |all: &[f64]| Vec::from_iter(sample.rows.iter().map(|&row| all[row]));
    let mut u = match sample.data.x {
        x @ Matrix::Dense(_) if intercepts.len() == 1 => {
            let (support, values): (Vec<usize>, Vec<f64>) =
                terms_of(coefficients).into_iter().unzip();
            Matrix::Dense(x.gather(&sample.rows, &support).as_ref())
                .linear_predictors(&values, intercepts)
        }
        x => x
            .linear_predictors(coefficients, intercepts)
            .chunks_exact(x.nrows())
            .flat_map(picked)
            .collect(),
    };
    u.iter_mut()
        .zip(target.offsets.map(picked).unwrap_or_default())
        .for_each(|(u, offset)| *u += offset);
    let y = sample.targets();
    let events = target.events.map(|events| picked(events.values));
    let events = events.as_ref().map(|values| Companion { name: "", values });
    let mut response =
        Response::new(Target { events, scale: estimate.scale.unwrap_or(1.0), ..target }, &y, None);
    family.arrange(&mut response);
    let Expansion { mut residuals, curvature, .. } = family.expand(&response, &u);
    if !family.is_least_squares() {
        let least = LEAST_CURVATURE * curvature.diagonal.iter().sum::<f64>() / u.len() as f64;
        residuals
            .iter_mut()
            .zip(curvature.diagonal)
            .for_each(|(it, curvature)| *it /= curvature.max(least).sqrt());
    }
    let mean = residuals.iter().sum::<f64>() / residuals.len() as f64;
    residuals.iter_mut().for_each(|residual| *residual -= mean);
    let lagged: f64 = residuals.windows(2).map(|pair| pair[0] * pair[1]).sum();
    lagged / residuals.iter().map(|residual| residual * residual).sum::<f64>()
}

/// Large counts belong to a table of frequencies, whose columns have few different values each.
fn survey_weights(sample: &Sample) -> Option<Diagnosis> {
    let rows = sample.rows.len();
    let mean = sample.weights().iter().sum::<f64>() / rows as f64;
    let is_measured = |values: &mut dyn Iterator<Item = f64>| {
        values.map(f64::to_bits).collect::<HashSet<_>>().len() > (rows / 2).max(2 * FEWEST_ROWS)
    };
    let has_measured_feature = || match sample.data.x {
        Matrix::Dense(x) => {
            (0..x.ncols()).any(|j| is_measured(&mut sample.rows.iter().map(|&i| x[(i, j)])))
        }
        Matrix::Sparse(_) => false,
    };
    (mean > MOST_REPEATS
        && (is_measured(&mut sample.targets().into_iter()) || has_measured_feature()))
    .then_some(Diagnosis::SurveyWeights(mean))
}
