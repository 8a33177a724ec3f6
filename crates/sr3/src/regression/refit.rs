//! Fitting a given support with no penalty.

use std::ops::ControlFlow;

use sr3_ops::linalg::GrowingCholesky;
use sr3_solve::{Certificate, Status};

use super::Regression;
use super::fitters::{Newton, terms_of};
use super::posed::Posed;
use super::source::Source;
use super::training::Training;
use crate::NamedPenalty;

/// A fit with no penalty.
pub(super) struct Refit {
    /// In ascending order.
    pub terms: Vec<(usize, f64)>,
    pub deviance: f64,
    pub status: Status,
    /// None if it needed no iterations.
    pub certificate: Option<Certificate>,
}

/// The best coefficients under the loss, the bounds and the constraints, on the ascending `support`
/// and on whatever is forced in. None if that support cannot meet the constraints.
pub(super) fn shaped(
    settings: &Regression,
    posed: &Posed,
    support: &[usize],
    start: &[(usize, f64)],
) -> Option<Refit> {
    let (Posed { training, shape, .. }, plain) = (posed, NamedPenalty::default());
    let is_wanted = |j: &usize| {
        (shape.is_forced(*j) || support.binary_search(j).is_ok()) && training.diagonal[*j] > 0.0
    };
    let support: Vec<usize> = (0..training.atb.len()).filter(is_wanted).collect();
    let restricted = shape.restricted(&support);
    if restricted.constraints.iter().any(|row| row.terms.is_empty() && row.excess(&[]).0 != 0.0) {
        return None;
    }
    if support.is_empty() || posed.refits_linearly() {
        let mut terms =
            if support.is_empty() { Vec::new() } else { refit_exactly(training, &support) };
        terms.sort_unstable_by_key(|term| term.0);
        return Some(Refit {
            deviance: training.deviance(&terms),
            terms,
            status: Status::Converged,
            certificate: None,
        });
    }
    let (mut w, go_on) = (shape.origin(), |_| ControlFlow::Continue(()));
    start.iter().filter(|term| is_wanted(&term.0)).for_each(|&(j, value)| w[j] = value);
    let answer = if let Some(response) = &training.response {
        let limits = (settings.tol, settings.max_iter);
        let mut newton =
            Newton::new(posed, response, (f64::INFINITY, limits), Some(&support), &go_on);
        newton.start_from(&w);
        newton.solve(0.0).ok()?
    } else {
        let training = training.restricted(&support);
        let posed = Posed::new(&training, restricted, &plain, 1.0).ok()?;
        let mut source =
            Source::least_squares(&posed, settings.solver(), f64::INFINITY, &go_on).ok()?;
        source.start_from(&support.iter().map(|&j| w[j]).collect::<Vec<_>>()).ok()?;
        let mut answer = source.solve(0.0).ok()?;
        support.iter().zip(&answer.w).for_each(|(&j, &value)| w[j] = value);
        answer.w = w;
        answer
    };
    let terms = terms_of(&answer.w);
    Some(Refit {
        deviance: training.deviance(&terms),
        terms,
        status: answer.status,
        certificate: Some(answer.certificate),
    })
}

/// The most terms that are worth refitting; more would all but interpolate.
pub(super) fn largest(training: &Training) -> usize {
    // Under another loss each refit is a Newton solve, and far fewer terms already separate classes.
    let most =
        if training.response.is_some() { (training.freedom / 3).clamp(2, 100) } else { usize::MAX };
    // Pruning holds a dense column of AᵀA for each term, which large sparse data would not survive.
    let most = if training.can_whiten() {
        most
    } else {
        most.min(((1 << 23) / training.atb.len()).min(500))
    };
    most.min((3 * training.freedom).div_ceil(4)).min(training.freedom.saturating_sub(1))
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
