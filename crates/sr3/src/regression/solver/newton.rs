//! Any loss but least squares, classic or relaxed, by the proximal Newton method.
//!
//! Near the current x the loss is a least-squares problem, which is solved as any other, with the same
//! penalty, constraints and κ. For a classic fit only a working set takes part.

use sr3_ops::linalg::{self, Kernels};
use sr3_solve::internal::{Anderson, Outcome, relative};
use sr3_solve::{Certificate, Status};

use super::hessian::StaleHessian;
use super::interface::{Answer, PathSolver, lambda_max_by_solving};
use super::likelihood::{Likelihood, Local};
use super::problem::Penalised;
use super::step::{Form, Point, Step};
use super::subproblem::{Subproblem, working_set};
use crate::progress::Observer;
use crate::regression::design::terms_of;
use crate::regression::spec::{Limits, LinearConstraint};
use crate::{Error, NamedPenalty};

/// Exact steps are a handful, or a few dozen if the classes can be separated. Inexact ones are hundreds.
const MOST_STEPS: usize = 2000;
/// Steps that converge quadratically are done within so many.
const FEW_STEPS: usize = 8;
/// Steps in a row that gain nothing, after which only rounding is left.
pub(super) const MOST_IDLE_STEPS: usize = 4;
/// A step with this much more curvature than the loss has is too short to matter.
const MOST_DAMPING: f64 = 1e8;
/// A feature joins the working set once its correlation is this close to entering.
const MARGIN: f64 = 0.95;
/// A rough answer is exact for a λ that is off by about this share, and the grid's steps are four times that.
const ROUGH: f64 = 0.035;
/// A step that leaves more than this share of the residual needs a new Hessian.
pub(super) const POOR: f64 = 0.6;

pub(super) struct Newton<'p> {
    problem: &'p Penalised<'p>,
    likelihood: &'p Likelihood<'p>,
    kappa: f64,
    limits: Limits,
    observer: Observer<'p>,
    /// For a refit, the only features that may be used.
    support: Option<&'p [usize]>,
    point: Point,
    /// The loss at its x.
    pub local: Local,
    hessian: StaleHessian,
    gradient_scale: f64,
}

/// What a prox-gradient step shows of a point.
struct Assessment {
    /// The relative stationarity residual.
    residual: f64,
    /// The one that is small enough.
    goal: f64,
    /// Whether that step keeps the support.
    keeps_support: bool,
    /// The features that a Newton step needs.
    working_set: Vec<usize>,
}

impl<'p> Newton<'p> {
    pub fn new(
        problem: &'p Penalised<'p>,
        likelihood: &'p Likelihood<'p>,
        kappa: f64,
        limits: Limits,
        observer: Observer<'p>,
    ) -> Self {
        let w = problem.constraints.origin();
        let null = &likelihood.null;
        let local = match &terms_of(&w)[..] {
            [] => Local {
                u: likelihood.predict(&[], Some(null.intercepts.clone())).0,
                ..null.clone()
            },
            terms => likelihood.local(terms, None, None),
        };
        Self {
            problem,
            likelihood,
            kappa,
            limits,
            observer,
            support: None,
            point: Point {
                x: w.clone(),
                w,
                multiplier_term: Vec::new(),
                step: 1.0 / problem.curvature,
            },
            local,
            hessian: StaleHessian::default(),
            gradient_scale: problem.training.gradient_scale(),
        }
    }

    /// The same, held to an ascending `support`. It is for λ = 0 and κ = ∞.
    pub fn on_support(self, support: &'p [usize]) -> Self {
        Self { support: Some(support), ..self }
    }

    fn objective(&self, Point { w, x, .. }: &Point, local: &Local, lambda: f64) -> f64 {
        let slack = || x.iter().zip(w).map(|(x, w)| (x - w) * (x - w)).sum::<f64>();
        let coupling = if self.kappa.is_finite() { 0.5 * self.kappa * slack() } else { 0.0 };
        0.5 * local.deviance + self.problem.penalty.value(w, lambda) + coupling
    }

    /// The gradient is completed once the working set is nearly done.
    fn assess(&mut self, lambda: f64) -> Assessment {
        let own = self.assess_by_known_gradient(lambda);
        if self.local.is_whole
            || self.support.is_some()
            || own.residual > own.goal.max(self.limits.tol)
        {
            return own;
        }
        self.local.gradient = self.likelihood.whole_gradient(&self.local);
        self.local.is_whole = true;
        self.assess_by_known_gradient(lambda)
    }

    fn assess_by_known_gradient(&self, lambda: f64) -> Assessment {
        let Point { w, x, multiplier_term, step } = &self.point;
        let Penalised { penalty, named, .. } = self.problem;
        let mut c = self.local.gradient.clone();
        // The squared gradient in the smooth variables: the intercepts, and x at a finite κ.
        let mut smooth = self.likelihood.squared_slopes(&self.local);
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
            None if self.kappa.is_finite() || !named.is_elementwise() => (0..w.len()).collect(),
            None => working_set(self.problem, w, &stepped(1.0 / MARGIN)),
        };
        // Two digits to spare cost a step or two.
        let mut goal = 0.01 * self.limits.tol;
        if self.limits.is_rough && self.support.is_none() {
            let size = working_set.iter().map(|&j| c[j] * c[j]).sum::<f64>().sqrt();
            goal = goal.max(ROUGH * relative(size, self.gradient_scale));
        }
        Assessment {
            residual: relative(residual, self.gradient_scale),
            goal,
            keeps_support,
            working_set,
        }
    }

    /// The minimum of a subproblem to within `tol`, and the loss there.
    fn step(
        &mut self,
        subproblem: &Subproblem,
        form: Form,
        damping: f64,
        tol: f64,
    ) -> Result<(Point, Local), Error> {
        let Self { problem, likelihood, kappa, observer, .. } = *self;
        let features = &subproblem.features;
        let step = Step {
            problem,
            likelihood,
            subproblem,
            from: &self.point,
            local: &self.local,
            kappa,
            damping,
            tol,
            observer,
        };
        let (next, intercepts) = step.take(form, &mut self.hessian)?;
        // A rough solve seldom takes a second step, and so would need the rest of the gradient at once.
        let is_narrow = 4 * features.len() < next.x.len()
            && !self.limits.is_rough
            && problem.penalty.is_convex();
        let only = self.support.or(is_narrow.then_some(features));
        let local = likelihood.local(&terms_of(&next.x), intercepts, only);
        Ok((next, local))
    }

    /// Speeds up steps that converge linearly.
    fn extrapolate(&mut self, anderson: &mut Anderson<f64>, lambda: f64) {
        let Point { w, x, .. } = &self.point;
        let Some(both) = anderson.propose(&[&w[..], x].concat()) else { return };
        let (w, x) = both.split_at(w.len());
        let point = Point { w: w.to_vec(), x: x.to_vec(), ..self.point.clone() };
        let local = self.likelihood.local(&terms_of(x), None, self.support);
        let before = self.objective(&self.point, &self.local, lambda);
        if self.objective(&point, &local, lambda) <= before + 1e-14 * before.abs() {
            self.point = point;
            self.local = local;
        }
    }

    /// Doubles the step from `previous` while that gains. Where Huber's loss is straight, its model has
    /// a curvature that the loss lacks, so the steps are far too short.
    fn lengthen(&mut self, previous: &Point, lambda: f64) {
        let doubled = |now: &[f64], before: &[f64], is_sparse: bool| -> Vec<f64> {
            let further = |(&now, &before): (&f64, &f64)| match 2.0 * now - before {
                next if is_sparse && next * now <= 0.0 => 0.0,
                next => next,
            };
            now.iter().zip(before).map(further).collect()
        };
        let mut least = self.objective(&self.point, &self.local, lambda);
        loop {
            let w = doubled(&self.point.w, &previous.w, true);
            let x = doubled(&self.point.x, &previous.x, self.kappa.is_infinite());
            let local = self.likelihood.local(&terms_of(&x), None, self.support);
            let point = Point { w, x, ..self.point.clone() };
            let objective = self.objective(&point, &local, lambda);
            if objective < least {
                (self.point, self.local, least) = (point, local, objective);
            } else {
                return;
            }
        }
    }

    /// Takes steps until the residual is below the tolerance, or there is a reason to give up.
    fn descend(&mut self, lambda: f64) -> Result<Outcome, Error> {
        let Limits { tol, max_iter, .. } = self.limits;
        let problem = self.problem;
        let l1 = NamedPenalty::default();
        if !self.local.is_whole && self.support.is_none() {
            self.local.gradient = self.likelihood.whole_gradient(&self.local);
            self.local.is_whole = true;
        }
        let mut current = self.assess(lambda);
        let mut is_feasible = problem.constraints.linear.is_empty();
        let mut least_residual = current.residual;
        let mut damping = 1.0;
        let mut iterations = 0;
        let mut idle = 0;
        let mut patience = MOST_IDLE_STEPS;
        let mut anderson = Anderson::default();
        let status = loop {
            let is_unfinished = current.residual > current.goal || !is_feasible;
            let may_go_on =
                iterations < max_iter.min(MOST_STEPS) && damping <= MOST_DAMPING && idle < patience;
            if !(is_unfinished && may_go_on) {
                break match current.residual <= tol.max(current.goal) && is_feasible {
                    true => Status::Converged,
                    false if iterations >= max_iter => Status::IterationLimit,
                    false => Status::Stalled,
                };
            }
            let surrogate = match self.support {
                _ if problem.penalty.is_convex() => None,
                Some(support) => Some(Subproblem::unpenalised(problem, support, &l1)),
                None if iterations > 0 && current.keeps_support && is_feasible => {
                    Subproblem::tangent(problem, &self.point.w, lambda, self.kappa, &l1)
                }
                None => None,
            };
            let subproblem = surrogate
                .unwrap_or_else(|| Subproblem::on(problem, current.working_set.clone(), lambda));
            iterations += 1;
            let form = Form::of(problem, self.likelihood, &subproblem.features, self.kappa);
            let is_inexact = form == Form::Reweighted && self.likelihood.is_coupled();
            // The forcing sequence of an inexact Newton method, which keeps convergence quadratic where the
            // model allows that.
            let residual = current.residual;
            let forcing = if is_inexact { 0.1 } else { residual.min(0.1) };
            let accuracy = (1e-3 * residual * forcing).max(1e-3 * current.goal).min(1e-4);
            // A step that gained nothing may have been solved too roughly to move.
            let accuracy = (accuracy * 1e-3f64.powi(idle as i32)).max(1e-14);
            let (next, local) = match self.step(&subproblem, form, damping, accuracy) {
                Err(Error::Cancelled) => break Status::Cancelled,
                step => step?,
            };

            let before = self.objective(&self.point, &self.local, lambda);
            let after = self.objective(&next, &local, lambda);
            let descends = after <= before + 1e-11 * before.abs();
            // The start may break the constraints, and then the first step need not descend.
            let nears_feasibility = !is_feasible && after.is_finite() && after < 1e3 * before;
            if !(descends || nears_feasibility) {
                damping *= if self.hessian.renew() { 1.0 } else { 4.0 };
                continue;
            }
            let holds =
                |row: &LinearConstraint| row.violation(&next.w) <= 1e-9 * row.magnitude(&next.w);
            is_feasible = problem.constraints.linear.iter().all(holds);
            let previous = std::mem::replace(&mut self.point, next);
            self.local = local;
            if problem.constraints.linear.is_empty() {
                if is_inexact {
                    self.extrapolate(&mut anderson, lambda);
                } else if self.likelihood.family.needs_scale() && iterations > FEW_STEPS {
                    self.lengthen(&previous, lambda);
                }
            }
            damping = (damping / 4.0).max(1.0);
            current = self.assess(lambda);
            let work = self.likelihood.step_work(&subproblem.features)
                + subproblem.features.len().pow(3) / 3;
            self.hessian.age(if current.residual > current.goal { work } else { 0 });
            if current.residual > (POOR * residual).max(current.goal) {
                self.hessian.renew();
            }
            let has_gained =
                current.residual < 0.99 * least_residual || after < before - 1e-13 * before.abs();
            least_residual = least_residual.min(current.residual);
            // An extrapolation may raise the residual for a few steps.
            patience = MOST_IDLE_STEPS * if is_inexact { 5 } else { 1 };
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
        let limits = self.limits;
        self.limits.is_rough = false;
        let found = lambda_max_by_solving(self.problem, self.kappa, |lambda| {
            self.descend(lambda)?;
            Ok(self.local.gradient.clone())
        });
        self.limits = limits;
        found
    }

    fn start_from(&mut self, w: &[f64]) -> Result<(), Error> {
        self.local = self.likelihood.local(&terms_of(w), None, self.support);
        self.hessian = StaleHessian::default();
        self.point.w = w.to_vec();
        self.point.x = w.to_vec();
        Ok(())
    }

    fn solve(&mut self, lambda: f64) -> Result<Answer, Error> {
        let outcome = self.descend(lambda)?;
        let Point { w, x, multiplier_term, step } = self.point.clone();
        Ok(Answer { w, x, multiplier_term, step, outcome })
    }

    fn predictors(&self) -> Option<&[f64]> {
        self.kappa.is_infinite().then_some(&self.local.u)
    }
}
