//! Fitting a given support with no penalty.

use sr3_ops::linalg::{GrowingCholesky, Kernels};
use sr3_solve::internal::Outcome;
use sr3_solve::{Certificate, Status};

use super::interface::PathSolver;
use super::least_squares::least_squares;
use super::newton::Newton;
use super::problem::Penalised;
use super::training::Training;
use crate::NamedPenalty;
use crate::progress::UNOBSERVED;
use crate::regression::design::{Design, RESOLUTION, Term, terms_of};
use crate::regression::spec::{Limits, LinearConstraint};

/// A fit with no penalty.
pub struct Refit {
    /// In ascending order.
    pub terms: Vec<Term>,
    pub deviance: f64,
    /// How its solve ended, unless the normal equations gave it.
    outcome: Option<Outcome>,
}

impl Refit {
    pub fn has_converged(&self) -> bool {
        self.outcome.is_none_or(|outcome| outcome.status.is_converged())
    }

    pub fn support(&self) -> Vec<usize> {
        self.terms.iter().map(|&(j, _)| j).collect()
    }

    /// How close it is to the best fit on its support. For least squares with the gradient g there, the
    /// objective is ½gᵀ(AᵀA)⁻¹g above its minimum.
    pub fn outcome(&self, design: &Design, limits: Limits) -> Outcome {
        self.outcome.unwrap_or_else(|| {
            let support = self.support();
            let gradient: Vec<f64> =
                support.iter().map(|&j| correlation(design, &self.terms, j)).collect();
            let mut factor = GrowingCholesky::default();
            factor.extend(&support, &|i, j| design.gram_entry(i, j));
            let mut step = gradient.clone();
            factor.solve(&mut step);
            let gap = f64::dot(&gradient, &step).abs() / design.btb.max(f64::MIN_POSITIVE);
            let status =
                if gap <= limits.tol.max(RESOLUTION) { Status::Converged } else { Status::Stalled };
            Outcome { certificate: Certificate::DualityGap(gap), status, iterations: 0 }
        })
    }
}

/// The product of feature j with the residual of these `terms`.
fn correlation(design: &Design, terms: &[Term], j: usize) -> f64 {
    terms.iter().fold(design.atb[j], |sum, &(i, w)| sum - design.gram_entry(i, j) * w)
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
        Some(Refit { deviance: training.deviance(&terms), terms, outcome })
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
        let mut correction: Vec<f64> =
            terms.iter().map(|&(j, _)| correlation(design, &terms, j)).collect();
        self.0.solve(&mut correction);
        terms.iter_mut().zip(correction).for_each(|((_, w), correction)| *w += correction);
        terms
    }
}
