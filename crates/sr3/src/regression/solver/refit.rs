//! Fitting a given support with no penalty.

use faer::Mat;
use sr3_ops::linalg::{GrowingCholesky, Kernels};
use sr3_solve::internal::Outcome;
use sr3_solve::{Certificate, Status};

use super::hessian::{Hessian, Reduced, StaleHessian};
use super::interface::PathSolver;
use super::least_squares::least_squares;
use super::maximum::{Maximum, Neighbourhood, maximise};
use super::newton::Newton;
use super::problem::Penalised;
use super::training::Training;
use crate::NamedPenalty;
use crate::regression::design::{Design, RESOLUTION, Term, terms_of};
use crate::regression::spec::{Limits, LinearConstraint};

/// A fit with no penalty.
pub struct Refit {
    /// In ascending order.
    pub terms: Vec<Term>,
    pub deviance: f64,
    /// Whether the likelihood has no maximum, so that a weak ridge holds the terms finite.
    pub is_unbounded: bool,
    /// How its solve ended, unless the normal equations gave it.
    outcome: Option<Outcome>,
    /// Under a likelihood.
    neighbourhood: Option<Neighbourhood>,
}

impl Refit {
    /// Under a likelihood, its linear predictors in every row of the data.
    pub fn predictors(&self) -> Option<&[f64]> {
        self.neighbourhood.as_ref().map(|it| &it.local.u[..])
    }

    /// The negative gradient of the loss in every coefficient.
    pub fn negative_gradient(&self, training: &Training) -> Vec<f64> {
        match training.likelihood.as_ref().zip(self.neighbourhood.as_ref()) {
            None => training.design.residual_correlations(&self.terms),
            Some((likelihood, own)) => likelihood.whole_gradient(&own.local),
        }
    }

    /// The loss's Hessian among its terms, with the intercepts minimised out.
    pub fn hessian(&self, training: &Training) -> Mat<f64> {
        let support = self.support();
        let Some((likelihood, u)) = training.likelihood.as_ref().zip(self.predictors()) else {
            return training.design.restricted(&support).gram();
        };
        let lower = Hessian::new(likelihood, likelihood.expand(u).curvature, &support).lower;
        let unused = vec![0.0; lower.nrows()];
        let model = Reduced::new(lower, unused, likelihood.free_intercepts);
        Mat::from_fn(support.len(), support.len(), |i, j| model.entry(i, j))
    }

    /// Under a likelihood, the variance of the gradient along a useless feature over the curvature there.
    /// That is Pearson's dispersion, and for Huber's loss Σψ²/Σψ′.
    pub fn score_variance(&self, training: &Training) -> Option<f64> {
        let likelihood = training.likelihood.as_ref()?;
        let local = &self.neighbourhood.as_ref()?.local;
        let least = RESOLUTION * training.null_residual_sum / likelihood.null.curvature_sum;
        Some((likelihood.residual_sum(&local.u) / local.curvature_sum).max(least))
    }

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
            let gram = design.restricted(&support);
            let terms = Vec::from_iter(self.terms.iter().map(|&(_, w)| w).enumerate());
            let gradient = gram.residual_correlations(&terms);
            let mut factor = GrowingCholesky::default();
            factor.extend(&Vec::from_iter(0..support.len()), &|i, j| gram.gram_entry(i, j));
            let mut step = gradient.clone();
            factor.solve(&mut step);
            let gap = f64::dot(&gradient, &step).abs() / design.btb.max(f64::MIN_POSITIVE);
            let status =
                if gap <= limits.tol.max(RESOLUTION) { Status::Converged } else { Status::Stalled };
            Outcome { certificate: Certificate::DualityGap(gap), status, iterations: 0 }
        })
    }
}

/// The best coefficients under the loss and the constraints, on the ascending `support` and on
/// whatever is forced in, sought from a fit that is `near`. None if that support cannot meet the constraints, or
/// the fit has been cancelled.
pub fn refit(
    problem: &Penalised,
    support: &[usize],
    near: Option<&Refit>,
    limits: Limits,
) -> Option<Refit> {
    let Penalised { training, design, constraints, .. } = problem;
    if problem.is_cancelled() {
        return None;
    }
    let forced = problem.forced.iter().filter(|j| support.binary_search(j).is_err());
    let mut support: Vec<usize> =
        support.iter().chain(forced).copied().filter(|&j| design.varies(j)).collect();
    support.sort_unstable();
    let restricted = constraints.restricted(&support);
    let is_broken = |row: &LinearConstraint| row.terms.is_empty() && !row.range.contains(0.0);
    if restricted.linear.iter().any(is_broken) {
        return None;
    }
    let earlier = near.map_or(&[][..], |near| &near.terms);
    let value_of =
        |j: usize| earlier.binary_search_by_key(&j, |&(j, _)| j).map_or(0.0, |k| earlier[k].1);
    let start: Vec<Term> =
        support.iter().map(|&j| (j, constraints.bounds[j].clamp(value_of(j)))).collect();
    if let Some(likelihood) = &training.likelihood {
        let Maximum { mut terms, neighbourhood, outcome, is_unbounded } =
            if restricted.are_free() || support.is_empty() {
                let near = near.and_then(|near| near.neighbourhood.as_ref());
                maximise(problem, likelihood, start, near, limits)
            } else {
                let mut w = constraints.origin();
                start.iter().for_each(|&(j, value)| w[j] = value);
                let mut newton =
                    Newton::new(problem, likelihood, f64::INFINITY, limits, problem.observer)
                        .on_support(&support);
                let answer = newton.start_from(&w).and_then(|()| newton.solve(0.0)).ok()?;
                let neighbourhood =
                    Neighbourhood { local: newton.local, hessian: StaleHessian::default() };
                Maximum {
                    terms: terms_of(&answer.w),
                    neighbourhood,
                    outcome: answer.outcome,
                    is_unbounded: false,
                }
            };
        terms.retain(|&(_, w)| w != 0.0);
        let deviance = neighbourhood.local.deviance;
        return Some(Refit {
            terms,
            deviance,
            is_unbounded,
            outcome: Some(outcome),
            neighbourhood: Some(neighbourhood),
        });
    }

    let finish = |terms: Vec<Term>, outcome: Option<Outcome>| {
        Some(Refit {
            deviance: design.residual_sum(&terms),
            terms,
            is_unbounded: false,
            outcome,
            neighbourhood: None,
        })
    };
    if support.is_empty() {
        return finish(Vec::new(), None);
    }
    if problem.refits_linearly() {
        return finish(least_squares_on(design, &support), None);
    }
    let small = Training::least_squares(design.restricted(&support));
    let unused = NamedPenalty::default();
    let small = Penalised::new(&small, restricted, &unused, 1.0).ok()?;
    let mut solver =
        least_squares(&small, limits.solver().kappa(f64::INFINITY), problem.observer).ok()?;
    solver.start_from(&Vec::from_iter(start.iter().map(|&(_, w)| w))).ok()?;
    let answer = solver.solve(0.0).ok()?;
    let terms = support.into_iter().zip(answer.w).filter(|&(_, w)| w != 0.0);
    finish(terms.collect(), Some(answer.outcome))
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
        factor.extend(&new, &design.products(support, &new));
        let mut values: Vec<f64> = factor.indices().iter().map(|&j| design.atb[j]).collect();
        factor.solve(&mut values);
        factor.indices().iter().copied().zip(values).collect()
    }
}

/// The least-squares terms on an ascending `support`, with a step of iterative refinement that undoes the
/// factor's damping.
pub fn least_squares_on(design: &Design, support: &[usize]) -> Vec<Term> {
    if support.is_empty() {
        return Vec::new();
    }
    let gram = design.restricted(support);
    let mut factor = SupportFactor::default();
    let terms = factor.solve(&gram, &Vec::from_iter(0..support.len()));
    let mut correction = gram.residual_correlations(&terms);
    factor.0.solve(&mut correction);
    terms
        .into_iter()
        .zip(correction)
        .map(|((k, w), correction)| (support[k], w + correction))
        .collect()
}
