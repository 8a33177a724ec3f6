//! Estimating the scale of the noise together with a fit that needs it, as Huber's does.
//!
//! The scale is the median absolute residual over 0.6745. It and the fit are found in turn, each given the
//! other.

use super::design::Rows;
use super::estimate::Estimate;
use super::family::Target;
use super::select::Choice;
use super::spec::Settings;
use crate::Error;
use crate::statistics::{QUARTILE, weighted_median};

/// About how many tuned fits it takes.
pub const STAGES: usize = 2;
/// How often the terms are chosen anew at most,
const MOST_CHOICES: usize = 5;
/// for as long as the logarithm of the scale moves by this much, which changes a fit's efficiency by 2%.
const NOTICEABLE: f64 = 0.15;
/// With the terms or λ given, a turn gains about half a digit.
const MOST_TURNS: usize = 100;
/// Exact data would take the scale to zero. Below this share of the target's own, residuals are too close to
/// their rounding for a certificate.
const LEAST_SHARE: f64 = 1e-6;
/// Terms are chosen at no less than this share, since at the start of a path every row would be an outlier.
const LEAST_TUNED_SHARE: f64 = 0.01;

/// Fits these targets at this scale. After an earlier choice it keeps to the terms of that, or else to its λ
/// and κ.
pub type Fitter<'a> = &'a dyn Fn(&[f64], f64, Option<&Choice>) -> Result<Estimate, Error>;

pub fn fit_with_scale(
    settings: &Settings,
    target: Target,
    rows: &Rows,
    earlier: Option<&Choice>,
    fit: Fitter,
) -> Result<Estimate, Error> {
    rows.check_has_weight()?;
    let used = rows.used();
    let median = |value: &dyn Fn(usize) -> f64| {
        weighted_median(used.iter().map(|&i| (value(i), rows.weight(i))).collect())
    };
    let plain = |i: usize| rows.y[i] - target.offsets.map_or(0.0, |offsets| offsets[i]);
    // A huge level would cost the residuals their digits.
    let level = if settings.intercept { median(&plain) } else { 0.0 };
    let y: Vec<f64> = rows.y.iter().map(|y| y - level).collect();
    // More than half of the targets may be the same.
    let weight_sum: f64 = used.iter().map(|&i| rows.weight(i)).sum();
    let mean = used.iter().map(|&i| rows.weight(i) / weight_sum * (plain(i) - level).abs()).sum();
    let spreads = [median(&|i| (plain(i) - level).abs()), mean];
    let first = spreads.into_iter().find(|&spread| spread > 0.0).unwrap_or(1.0) / QUARTILE;
    let scale_of = |estimate: &Estimate| {
        let u = estimate.linear_predictors(rows.x, target.offsets);
        (median(&|i| (y[i] - u[i]).abs()) / QUARTILE).max(LEAST_SHARE * first)
    };

    let is_counted =
        settings.are_counts != Some(false) && used.iter().all(|&i| rows.weight(i).fract() == 0.0);
    let mut scale = first;
    let mut estimate = fit(&y, scale, earlier)?;
    for choices in 1.. {
        let chosen_at = scale;
        let is_tuned = settings.strength.is_none() && earlier.is_none();
        let mut next = scale_of(&estimate);
        // What a tuned λ does depends on the scale, so it cannot be kept as the terms of a refit can.
        if !is_tuned || estimate.choice.tuning.as_ref().is_none_or(|tuning| tuning.blend == 1.0) {
            for _ in 0..MOST_TURNS {
                if (next / scale).ln().abs() <= settings.limits.tol {
                    break;
                }
                scale = next;
                estimate = fit(&y, scale, Some(&estimate.choice))?;
                next = scale_of(&estimate);
            }
        }
        // The terms have fitted a part of the noise.
        let terms = estimate.coefficients.iter().filter(|&&w| w != 0.0).count() as f64;
        let observations = if is_counted { weight_sum } else { used.len() as f64 };
        next = (next / (1.0 - terms / observations).max(0.25)).max(LEAST_TUNED_SHARE * first);
        if !is_tuned || (next / chosen_at).ln().abs() < NOTICEABLE || choices == MOST_CHOICES {
            break;
        }
        scale = next;
        estimate = fit(&y, scale, None)?;
    }
    estimate.intercepts[0] += level;
    Ok(Estimate { scale: Some(scale), ..estimate })
}
