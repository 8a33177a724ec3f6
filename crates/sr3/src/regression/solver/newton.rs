//! Any loss but least squares, classic or relaxed, by the proximal Newton method.
//!
//! Near the current x the loss is a weighted least-squares problem, which is solved as any other,
//! with the same penalty, constraints and κ. For a convex classic fit only a working set takes part.

use sr3_ops::linalg::{self, Kernels};
use sr3_solve::internal::{Outcome, relative};
use sr3_solve::{Certificate, Status};

use super::interface::{Answer, PathSolver, lambda_max_by_solving};
use super::least_squares::least_squares;
use super::problem::Penalised;
use super::subproblem::{Subproblem, working_set};
use super::training::{LEAST_CURVATURE, Likelihood, Training};
use crate::progress::Observer;
use crate::regression::design::terms_of;
use crate::regression::spec::{Limits, LinearConstraint};
use crate::{Error, NamedPenalty};

/// Newton's method needs a handful of steps, or a few dozen if the classes can be separated.
const MOST_STEPS: usize = 300;
/// The iterations of one subproblem. One that is cut short still descends.
const MOST_INNER_STEPS: usize = 2000;
/// Steps in a row that gain nothing, after which only rounding is left.
const MOST_IDLE_STEPS: usize = 4;
/// A step with this much more curvature than the loss has is too short to matter.
const MOST_DAMPING: f64 = 1e8;
/// A feature joins the working set once its correlation is this close to entering.
const MARGIN: f64 = 0.95;

pub(super) struct Newton<'p> {
    problem: &'p Penalised<'p>,
    likelihood: &'p Likelihood,
    kappa: f64,
    limits: Limits,
    observer: Observer<'p>,
    /// For a refit, the only features that may be used.
    support: Option<&'p [usize]>,
    iterate: Iterate,
    /// The size of the gradient with nothing fitted.
    gradient_scale: f64,
}

struct Iterate {
    w: Vec<f64>,
    x: Vec<f64>,
    /// The linear predictor of x, with its intercept.
    u: Vec<f64>,
    multiplier_term: Vec<f64>,
    /// A step at which w is a fixed point of the last subproblem.
    step: f64,
}

/// What a prox-gradient step shows of an iterate.
struct Assessment {
    /// The relative stationarity residual.
    residual: f64,
    /// Whether that step keeps the support.
    keeps_support: bool,
    /// The features that a Newton step needs.
    working_set: Vec<usize>,
}

impl<'p> Newton<'p> {
    pub fn new(
        problem: &'p Penalised<'p>,
        likelihood: &'p Likelihood,
        kappa: f64,
        limits: Limits,
        observer: Observer<'p>,
    ) -> Self {
        let Penalised { training, design, .. } = problem;
        let w = problem.constraints.origin();
        let iterate = Iterate {
            u: training.linear_predictor(&terms_of(&w)),
            x: w.clone(),
            w,
            multiplier_term: Vec::new(),
            step: 1.0 / problem.curvature,
        };
        // The floor is for a target that no feature is correlated with.
        let floor = 1e-4 * (training.null_residual_sum() * design.mean_squared_norm()).sqrt();
        let gradient_scale = design.atb.iter().fold(floor, |largest, q| largest.max(q.abs()));
        Self {
            problem,
            likelihood,
            kappa,
            limits,
            observer,
            support: None,
            iterate,
            gradient_scale,
        }
    }

    /// The same, held to an ascending `support`. It is for λ = 0 and κ = ∞.
    pub fn on_support(self, support: &'p [usize]) -> Self {
        Self { support: Some(support), ..self }
    }

    fn objective(&self, Iterate { w, x, u, .. }: &Iterate, lambda: f64) -> f64 {
        let slack: f64 = x.iter().zip(w).map(|(x, w)| (x - w) * (x - w)).sum();
        let coupling = if self.kappa.is_finite() { 0.5 * self.kappa * slack } else { 0.0 };
        0.5 * self.likelihood.deviance(u) + self.problem.penalty.value(w, lambda) + coupling
    }

    fn assess(&self, lambda: f64) -> Assessment {
        let Iterate { w, x, u, multiplier_term, step } = &self.iterate;
        let Penalised { design, penalty, named, .. } = self.problem;
        let residuals = self.likelihood.residuals(u);
        let mut c = design.correlate(&residuals, self.support);
        // The squared gradient in the smooth variables: the intercept, and x at a finite κ.
        let mut smooth = 0.0;
        if self.likelihood.has_intercept {
            let slope = f64::dot(&residuals, &self.likelihood.weights);
            smooth += slope * slope * design.mean_squared_norm() / design.weight_sum;
        }
        if self.kappa.is_finite() {
            for ((c, x), w) in c.iter().zip(x).zip(w) {
                smooth += (c - self.kappa * (x - w)).powi(2);
            }
        }
        c.iter_mut().zip(multiplier_term).for_each(|(c, term)| *c -= term);
        let stepped = |stretch: f64| {
            let mut next: Vec<f64> =
                w.iter().zip(&c).map(|(w, c)| w + stretch * step * c).collect();
            penalty.prox(&mut next, lambda, *step);
            next
        };
        let mut moved = stepped(1.0);
        let keeps_support = moved.iter().zip(w).all(|(&next, &w)| (next == 0.0) == (w == 0.0));
        f64::axpy(-1.0, w, &mut moved);
        let residual = (smooth + linalg::norm_squared(&moved) / (step * step)).sqrt();
        let working_set = match self.support {
            Some(support) => support.to_vec(),
            None if self.kappa.is_finite() || !penalty.is_convex() || !named.is_elementwise() => {
                (0..w.len()).collect()
            }
            None => working_set(self.problem, w, &stepped(1.0 / MARGIN)),
        };
        Assessment { residual: relative(residual, self.gradient_scale), keeps_support, working_set }
    }

    /// The weighted least squares on these `features` that has the loss's gradient, and `damping`
    /// times its curvature.
    fn quadratic_model(&self, features: &[usize], damping: f64) -> Training {
        let u = &self.iterate.u;
        let likelihood = self.likelihood;
        let rows = likelihood.derivatives(u).into_iter().zip(&likelihood.weights).zip(u);
        let (weights, working_response): (Vec<f64>, _) = rows
            .map(|((row, weight), u)| {
                // A row that is predicted very badly has almost no curvature, and would ask for a leap.
                let least = (1e-3 * row.residual.abs()).max(LEAST_CURVATURE);
                let curvature = damping * row.curvature.max(least);
                (weight * curvature, u + row.residual / curvature)
            })
            .unzip();
        let design = self.problem.design;
        Training::least_squares(design.reweighted(
            features,
            &weights,
            working_response,
            likelihood.has_intercept,
        ))
    }

    /// The minimum of a subproblem to within `tol`; none if it was cancelled.
    fn step(
        &self,
        subproblem: Subproblem,
        damping: f64,
        tol: f64,
    ) -> Result<Option<Iterate>, Error> {
        let Subproblem { features, constraints, penalty, lambda } = subproblem;
        let Self { problem, iterate, .. } = self;
        let model = self.quadratic_model(&features, damping);
        let local = Penalised::new(&model, constraints, penalty, problem.weight_sum)?;
        let settings = Limits { tol, max_iter: MOST_INNER_STEPS }.solver().kappa(self.kappa);
        let mut solver = least_squares(&local, settings, self.observer)?;
        solver.start_from(&Vec::from_iter(features.iter().map(|&j| iterate.w[j])))?;
        let answer = solver.solve(lambda)?;
        if answer.outcome.status == Status::Cancelled {
            return Ok(None);
        }

        // A nonconvex answer is a fixed point only at the step of its own solver, or a shorter one.
        let step = if local.penalty.is_convex() {
            iterate.step
        } else {
            let largest_group = problem.constraints.groups.iter().map(Vec::len).max().unwrap_or(1);
            let largest_norm = model.design.squared_norms.iter().copied().fold(0.0, f64::max);
            answer.step.min(1.0 / (largest_norm * largest_group as f64).max(problem.curvature))
        };
        let scatter = |values: &[f64]| {
            let mut all = vec![0.0; iterate.w.len()];
            features.iter().zip(values).for_each(|(&j, &value)| all[j] = value);
            all
        };
        Ok(Some(Iterate {
            w: scatter(&answer.w),
            x: scatter(&answer.x),
            u: model.linear_predictor(&terms_of(&answer.x)),
            multiplier_term: scatter(&answer.multiplier_term),
            step,
        }))
    }

    /// Takes steps until the residual is below the tolerance, or there is a reason to give up.
    fn descend(&mut self, lambda: f64) -> Result<Outcome, Error> {
        let Limits { tol, max_iter } = self.limits;
        let problem = self.problem;
        let l1 = NamedPenalty::default();
        let mut current = self.assess(lambda);
        let mut is_feasible = problem.constraints.linear.is_empty();
        let mut damping = 1.0;
        let mut iterations = 0;
        let mut idle = 0;
        let status = loop {
            // The method gains digits so fast that two to spare cost a step at most.
            let is_unfinished = current.residual > 0.01 * tol || !is_feasible;
            let may_go_on = iterations < max_iter.min(MOST_STEPS)
                && damping <= MOST_DAMPING
                && idle < MOST_IDLE_STEPS;
            if !(is_unfinished && may_go_on) {
                break match current.residual > tol || !is_feasible {
                    false => Status::Converged,
                    true if iterations >= max_iter => Status::IterationLimit,
                    true => Status::Stalled,
                };
            }
            let surrogate = match self.support {
                _ if problem.penalty.is_convex() => None,
                Some(support) => Some(Subproblem::unpenalised(problem, support, &l1)),
                None if iterations > 0 && current.keeps_support && is_feasible => {
                    Subproblem::tangent(problem, &self.iterate.w, lambda, self.kappa, &l1)
                }
                None => None,
            };
            let subproblem = surrogate
                .unwrap_or_else(|| Subproblem::on(problem, current.working_set.clone(), lambda));
            iterations += 1;
            // The forcing sequence of an inexact Newton method, which keeps convergence quadratic.
            let residual = current.residual;
            let accuracy = (1e-3 * residual * residual.min(0.1)).max(1e-5 * tol).clamp(1e-14, 1e-4);
            let Some(next) = self.step(subproblem, damping, accuracy)? else {
                break Status::Cancelled;
            };

            let before = self.objective(&self.iterate, lambda);
            let after = self.objective(&next, lambda);
            let descends = after <= before + 1e-11 * before.abs();
            // The start may break the constraints, and then the first step need not descend.
            let nears_feasibility = !is_feasible && after.is_finite() && after < 1e3 * before;
            if !(descends || nears_feasibility) {
                damping *= 4.0;
                continue;
            }
            let holds =
                |row: &LinearConstraint| row.violation(&next.w) <= 1e-9 * row.magnitude(&next.w);
            is_feasible = problem.constraints.linear.iter().all(holds);
            self.iterate = next;
            damping = (damping / 4.0).max(1.0);
            current = self.assess(lambda);
            let has_gained =
                current.residual < 0.9 * residual || after < before - 1e-13 * before.abs();
            idle = if has_gained { 0 } else { idle + 1 };
            // Every subproblem has the same constraints, so more steps will not meet them.
            if !is_feasible && iterations >= 3 {
                break Status::Stalled;
            }
        };
        Ok(Outcome { certificate: Certificate::Stationarity(current.residual), status, iterations })
    }
}

impl PathSolver for Newton<'_> {
    fn lambda_max(&mut self) -> Result<f64, Error> {
        lambda_max_by_solving(self.problem, self.kappa, |lambda| {
            self.descend(lambda)?;
            let residuals = self.likelihood.residuals(&self.iterate.u);
            Ok(self.problem.design.correlate(&residuals, self.support))
        })
    }

    fn start_from(&mut self, w: &[f64]) -> Result<(), Error> {
        self.iterate.u = self.problem.training.linear_predictor(&terms_of(w));
        self.iterate.w = w.to_vec();
        self.iterate.x = w.to_vec();
        Ok(())
    }

    fn solve(&mut self, lambda: f64) -> Result<Answer, Error> {
        let outcome = self.descend(lambda)?;
        let Iterate { w, x, multiplier_term, step, .. } = &self.iterate;
        let w = w.clone();
        let x = x.clone();
        let multiplier_term = multiplier_term.clone();
        Ok(Answer { w, x, multiplier_term, step: *step, outcome })
    }
}
