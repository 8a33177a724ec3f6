//! How much correlation among the whitened residuals inflates a χ².

use faer::Mat;
use rayon::prelude::*;
use sr3_ops::linalg::{BandCholesky, Kernels, norm_squared};

use super::weak_form::{interleaved, of_equation};

/// An autocorrelation counts if it exceeds so many of its standard errors.
const SIGNIFICANT: f64 = 4.0;
/// Lags are read up to this share of the windows, and up to so many.
const LONGEST_SHARE: usize = 10;
const LONGEST_LAG: usize = 400;

/// τ of the worst equation, from each segment's `residuals` and the factor of their covariance.
pub fn autocorrelation_time(residuals: &[Mat<f64>], factors: &[BandCholesky]) -> f64 {
    let equations = residuals[0].ncols();
    let whiten = |(residuals, factor): (&Mat<f64>, &BandCholesky)| {
        let mut entries = interleaved(residuals);
        factor.solve_lower(&mut entries);
        entries
    };
    let whitened: Vec<_> = residuals.par_iter().zip(factors).map(whiten).collect();
    let own = |i| Vec::from_iter(whitened.iter().map(|entries| of_equation(entries, i, equations)));
    (0..equations).map(|i| of_one_equation(&own(i))).fold(1.0, f64::max)
}

/// τ = 1 + 2Σ|ρ|, over the significant autocorrelations ρ in all `segments`.
fn of_one_equation(segments: &[Vec<f64>]) -> f64 {
    let windows: usize = segments.iter().map(Vec::len).sum();
    let total: f64 = segments.iter().map(|residuals| norm_squared(residuals)).sum();
    let correlation = |lag: usize| {
        let long_enough = segments.iter().filter(|it| it.len() > lag);
        long_enough.map(|it| f64::dot(&it[lag..], &it[..it.len() - lag])).sum::<f64>().abs() / total
    };
    let correlations = (1..=LONGEST_LAG.min(windows / LONGEST_SHARE)).map(correlation);
    1.0 + 2.0 * correlations.filter(|&it| it > SIGNIFICANT / (windows as f64).sqrt()).sum::<f64>()
}
