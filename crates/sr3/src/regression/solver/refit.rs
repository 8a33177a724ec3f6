//! Fitting a given support with no penalty.

use sr3_ops::linalg::GrowingCholesky;
use sr3_solve::internal::Outcome;

use super::interface::PathSolver;
use super::least_squares::least_squares;
use super::newton::Newton;
use super::problem::Penalised;
use super::training::Training;
use crate::NamedPenalty;
use crate::progress::UNOBSERVED;
use crate::regression::design::{Design, Term, terms_of};
use crate::regression::spec::{Limits, LinearConstraint};

/// A fit with no penalty.
pub struct Refit {
    /// In ascending order.
    pub terms: Vec<Term>,
    pub deviance: f64,
    /// How its solve ended, if that did not converge.
    pub failure: Option<Outcome>,
}

/// The best coefficients under the loss and the constraints, on the ascending `support` and on
/// whatever is forced in, sought from `start`. None if that support cannot meet the constraints.
pub fn refit(
    problem: &Penalised,
    support: &[usize],
    start: &[Term],
    limits: Limits,
) -> Option<Refit> {
    let Penalised { training, design, constraints, .. } = problem;
    let is_used =
        |j: usize| (constraints.force(j) || support.binary_search(&j).is_ok()) && design.varies(j);
    let support: Vec<usize> = (0..design.width()).filter(|&j| is_used(j)).collect();
    let restricted = constraints.restricted(&support);
    let is_broken = |row: &LinearConstraint| row.terms.is_empty() && !row.range.contains(0.0);
    if restricted.linear.iter().any(is_broken) {
        return None;
    }
    let finish = |terms: Vec<Term>, outcome: Option<Outcome>| {
        let failure = outcome.filter(|outcome| !outcome.status.is_converged());
        Some(Refit { deviance: training.deviance(&terms), terms, failure })
    };
    if support.is_empty() {
        return finish(Vec::new(), None);
    }
    if problem.refits_linearly() {
        let mut terms = SupportFactor::default().solve_exactly(design, &support);
        terms.sort_unstable_by_key(|&(j, _)| j);
        return finish(terms, None);
    }

    let mut w = constraints.origin();
    start.iter().filter(|&&(j, _)| is_used(j)).for_each(|&(j, value)| w[j] = value);
    if let Some(likelihood) = &training.likelihood {
        let mut newton = Newton::new(problem, likelihood, f64::INFINITY, limits, UNOBSERVED)
            .on_support(&support);
        let answer = newton.start_from(&w).and_then(|()| newton.solve(0.0)).ok()?;
        return finish(terms_of(&answer.w), Some(answer.outcome));
    }
    let small = Training::least_squares(design.restricted(&support));
    let unused = NamedPenalty::default();
    let small = Penalised::new(&small, restricted, &unused, 1.0).ok()?;
    let mut solver =
        least_squares(&small, limits.solver().kappa(f64::INFINITY), UNOBSERVED).ok()?;
    solver.start_from(&Vec::from_iter(support.iter().map(|&j| w[j]))).ok()?;
    let answer = solver.solve(0.0).ok()?;
    support.iter().zip(&answer.w).for_each(|(&j, &value)| w[j] = value);
    finish(terms_of(&w), Some(answer.outcome))
}

/// The Cholesky factor of the normal equations, updated as a support changes along a path.
#[derive(Default)]
pub struct SupportFactor(GrowingCholesky<f64>);

impl SupportFactor {
    /// The least-squares coefficients on the ascending `support`, in no particular order.
    pub fn solve(&mut self, design: &Design, support: &[usize]) -> Vec<Term> {
        let Self(factor) = self;
        factor.retain(|j| support.binary_search(&j).is_ok());
        let mut factored = factor.indices().to_vec();
        factored.sort_unstable();
        let new: Vec<usize> =
            support.iter().copied().filter(|j| factored.binary_search(j).is_err()).collect();
        factor.extend(&new, &|i, j| design.gram_entry(i, j));
        let mut values: Vec<f64> = factor.indices().iter().map(|&j| design.atb[j]).collect();
        factor.solve(&mut values);
        factor.indices().iter().copied().zip(values).collect()
    }

    /// The same with a step of iterative refinement, which undoes the factor's damping.
    pub fn solve_exactly(&mut self, design: &Design, support: &[usize]) -> Vec<Term> {
        let mut terms = self.solve(design, support);
        let correlation = |&(i, _): &Term| {
            terms.iter().fold(design.atb[i], |sum, &(j, w)| sum - design.gram_entry(j, i) * w)
        };
        let mut correction: Vec<f64> = terms.iter().map(correlation).collect();
        self.0.solve(&mut correction);
        terms.iter_mut().zip(correction).for_each(|((_, w), correction)| *w += correction);
        terms
    }
}
