//! Least squares on a given support.

use sr3_ops::linalg::GrowingCholesky;

use super::training::Training;

/// The most terms that are worth refitting; more would all but interpolate.
pub(super) fn largest(training: &Training) -> usize {
    (3 * training.freedom).div_ceil(4).min(training.freedom.saturating_sub(1))
}

/// The least-squares coefficients on `support`, which is sorted. `factor` is brought from the
/// support that it had before.
pub(super) fn refit(
    training: &Training,
    support: &[usize],
    factor: &mut GrowingCholesky<f64>,
) -> Vec<(usize, f64)> {
    factor.retain(|j| support.binary_search(&j).is_ok());
    let mut factored = factor.indices().to_vec();
    factored.sort_unstable();
    let new: Vec<usize> =
        support.iter().copied().filter(|j| factored.binary_search(j).is_err()).collect();
    factor.extend(&new, &|i, j| training.entry(i, j));
    let mut values: Vec<f64> = factor.indices().iter().map(|&j| training.atb[j]).collect();
    factor.solve(&mut values);
    factor.indices().iter().copied().zip(values).collect()
}

/// As [`refit`], with a step of refinement to undo the factor's damping.
pub(super) fn refit_exactly(training: &Training, support: &[usize]) -> Vec<(usize, f64)> {
    let mut factor = GrowingCholesky::default();
    let mut terms = refit(training, support, &mut factor);
    let correlation = |i: usize| {
        terms.iter().fold(training.atb[i], |sum, &(j, w)| sum - training.entry(j, i) * w)
    };
    let mut correction: Vec<f64> = factor.indices().iter().map(|&i| correlation(i)).collect();
    factor.solve(&mut correction);
    terms.iter_mut().zip(correction).for_each(|(term, correction)| term.1 += correction);
    terms
}
