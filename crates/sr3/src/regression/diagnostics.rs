//! Signs that the data breaks an assumption of the fit.

use std::collections::HashSet;

use super::design::{Data, Matrix, Sample, terms_of};
use super::estimate::Estimate;
use super::family::{Family, Response};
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
}

/// Only a tuned fit has drawn conclusions that these could undermine.
pub(super) fn diagnose(
    settings: &Settings,
    family: &dyn Family,
    data: Data,
    estimate: &Estimate,
) -> Vec<Diagnosis> {
    let mut sample = Sample::of(data);
    sample.rows.retain(|row| estimate.trimmed_rows.binary_search(row).is_err());
    if sample.rows.len() < FEWEST_ROWS {
        return Vec::new();
    }
    let mut found = row_numbers(&sample);
    if settings.strength.is_none() {
        let is_exact = estimate.r_squared > 1.0 - 1e-9;
        let correlation = (!data.is_dependent() && !is_exact)
            .then(|| serial_correlation(family, &sample, estimate));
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
fn serial_correlation(family: &dyn Family, sample: &Sample, estimate: &Estimate) -> f64 {
    let (support, values): (Vec<usize>, Vec<f64>) =
        terms_of(&estimate.coefficients).into_iter().unzip();
    let u = match sample.data.x {
        Matrix::Dense(_) => {
            let x = sample.data.x.gather(&sample.rows, &support);
            Matrix::Dense(x.as_ref()).linear_predictor(&values, estimate.intercept)
        }
        sparse => {
            let u = sparse.linear_predictor(&estimate.coefficients, estimate.intercept);
            sample.rows.iter().map(|&row| u[row]).collect()
        }
    };
    let rows = family.derivatives(Response { y: &sample.targets(), weights: None }, &u);
    let mut residuals: Vec<f64> =
        rows.iter().map(|row| row.residual / row.curvature.sqrt()).collect();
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
