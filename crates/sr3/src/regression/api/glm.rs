//! The objective as written, with another loss in place of the squares.

use std::ops::ControlFlow;

use sr3_ops::linalg::{self, Kernels};
use sr3_ops::{Identity, Operator, Structure};
use sr3_path::{Grid, Path};
use sr3_prox::{L2, Penalty};
use sr3_solve::internal::{Outcome, Outline};
use sr3_solve::{Method, Problem, Solution, Sr3};

use super::classes::Classes;
use super::dataset::Dataset;
use crate::error::check_lambda;
use crate::progress::{Observer, UNOBSERVED};
use crate::regression::design::FoldAssignment;
use crate::regression::family::{Companion, Loss, Response, Target};
use crate::regression::solver::{Answer, Penalised, Route};
use crate::regression::spec::{Constraints, Interval, Limits, Settings};
use crate::regression::training_sets::{Surroundings, TrainingSets};
use crate::{Error, NamedPenalty};

/// loss(Ax, b) + λR(w) + (κ/2)‖Cx − w‖². Huber's loss has the scale 1, and under the multinomial loss x has
/// one class's coefficients after another's. Not part of the stable interface.
#[derive(Clone, Copy)]
pub struct Glm<'a> {
    pub loss: Loss,
    pub a: &'a dyn Operator,
    /// For the logistic loss, 0 or −1 and 1.
    pub b: &'a [f64],
    /// For Cox's loss.
    pub events: Option<&'a [f64]>,
    pub c: Option<&'a dyn Operator>,
    pub start: Option<&'a [f64]>,
    pub penalty: &'a NamedPenalty,
    pub lambda: f64,
}

impl Glm<'_> {
    /// Takes Newton steps if A is stored and C = I, and otherwise gradient steps.
    pub fn solve(
        self,
        settings: &Sr3,
        observer: impl Fn() -> ControlFlow<()> + Sync,
    ) -> Result<Solution, Error> {
        check_lambda("λ", self.lambda)?;
        settings.check()?;
        let classes = self.read_b()?;
        let response = &self.response(&classes)?;
        let family = self.loss.family();
        let identity = Identity(self.a.ncols() * family.predictors(&response.target));
        let c = self.c.unwrap_or(&identity);
        let penalty = self.penalty.build()?;
        penalty.check_len(c.nrows()).map_err(sr3_solve::Error::from)?;
        if self.start.is_some_and(|w| w.len() != c.nrows() || !w.iter().all(|w| w.is_finite())) {
            return Err(Error::Data(format!("the start must be {} finite numbers", c.nrows())));
        }
        let observer: Observer = &|_| observer();
        let by_newton = |problem: &Penalised| {
            let mut solver = route(settings).solver(problem, observer)?;
            self.start.map(|start| solver.start_from(start)).transpose()?;
            let Answer { x, w, outcome, .. } = solver.solve(self.lambda)?;
            Ok(Found { x, w, outcome })
        };
        let Outline { kappa, method, .. } = settings.outline();
        let takes_newton = method == Method::Auto && self.c.is_none();
        let Found { x, w, outcome } = match takes_newton
            .then(|| self.if_stored(response, Interval::ALL, by_newton))
            .flatten()
        {
            Some(found) => found?,
            None => self.by_gradients(response, c, &*penalty, settings, observer)?,
        };
        let mut slack = vec![0.0; w.len()];
        c.apply(&x, &mut slack);
        f64::axpy(-1.0, &w, &mut slack);
        let coupling = if kappa.is_finite() { kappa * linalg::norm_squared(&slack) } else { 0.0 };
        let loss = family.value(response, &self.predictors(&x));
        let objective = loss + penalty.value(&w, self.lambda) + 0.5 * coupling;
        Ok(Solution::new(x, w, objective, outcome))
    }

    /// The least λ that makes w zero; infinite if none does, or if it is not known.
    pub fn lambda_max(self, settings: &Sr3) -> Result<f64, Error> {
        let classes = self.read_b()?;
        let response = self.response(&classes)?;
        let of = |problem: &Penalised| route(settings).solver(problem, UNOBSERVED)?.lambda_max();
        self.c
            .is_none()
            .then(|| self.if_stored(&response, Interval::ALL, of))
            .flatten()
            .unwrap_or(Ok(f64::INFINITY))
    }

    /// Solves at each λ of a `grid` in place of its own. `observer` sees each as a share of λmax.
    pub fn path(
        self,
        settings: &Sr3,
        grid: &Grid,
        is_positive: bool,
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<Path, Error> {
        settings.check()?;
        let classes = self.read_b()?;
        if is_positive {
            self.penalty.build_elementwise("a sign constraint")?;
        }
        let bounds = if is_positive { Interval::NON_NEGATIVE } else { Interval::ALL };
        let on_grid = |problem: &Penalised| route(settings).on_grid(problem, grid, &observer);
        self.if_stored(&self.response(&classes)?, bounds, on_grid).unwrap_or_else(|| {
            Err(Error::Setting(format!("a path of the {} loss needs A to be a matrix", self.loss)))
        })
    }

    /// b as a target, with the names of its classes under the multinomial loss.
    fn read_b(&self) -> Result<Classes, Error> {
        let problem = Problem::new(self.a, self.b)?;
        self.c.map(|c| problem.with_c(c)).transpose()?;
        if self.loss != Loss::Multinomial {
            return Ok(Classes { y: self.loss.family().read_b(self.b)?, names: Vec::new() });
        }
        if self.c.is_some() {
            return Err(Error::Setting("the multinomial loss takes no C".into()));
        }
        self.penalty.build_elementwise("the multinomial loss")?;
        Classes::of(&Response::new(Target::named("b"), self.b, None), &[])
    }

    fn response<'r>(&'r self, Classes { y, names }: &'r Classes) -> Result<Response<'r>, Error> {
        let Self { loss, events, .. } = *self;
        let family = loss.family();
        match (events.map(<[f64]>::len), family.compares_rows()) {
            (Some(_), false) => {
                return Err(Error::Setting(format!(
                    "events need the cox loss, not the {loss} loss"
                )));
            }
            (len, true) if len != Some(y.len()) => {
                return Err(Error::Data(format!(
                    "the cox loss needs {} events beside its times",
                    y.len()
                )));
            }
            _ => {}
        }
        let events = events.map(|values| Companion { name: "event", values });
        let mut response =
            Response::new(Target { classes: names, events, ..Target::named("b") }, y, None);
        family.check_target(&response)?;
        family.arrange(&mut response);
        Ok(response)
    }

    fn predictors(&self, x: &[f64]) -> Vec<f64> {
        let mut u = vec![0.0; self.b.len() * x.len() / self.a.ncols()];
        let parts = x.chunks_exact(self.a.ncols()).zip(u.chunks_exact_mut(self.b.len()));
        parts.for_each(|(x, u)| self.a.apply(x, u));
        u
    }

    /// The `work` on the problem whose coefficients have these `bounds`; none if A is only an operator.
    fn if_stored<R>(
        &self,
        response: &Response,
        bounds: Interval,
        work: impl FnOnce(&Penalised) -> Result<R, Error>,
    ) -> Option<Result<R, Error>> {
        let sparse;
        let data = match self.a.structure() {
            Structure::Dense(a) => Dataset::new(a, response.y),
            _ => {
                sparse = self.a.to_sparse()?;
                Dataset::sparse(&sparse, response.y)
            }
        };
        let as_written = Settings { intercept: false, standardize: false, ..Settings::default() };
        Some(data.and_then(|data| {
            let sets = TrainingSets::new(
                &as_written,
                self.loss.family(),
                response.target,
                data.data(),
                FoldAssignment::none(),
                Surroundings::alone(UNOBSERVED),
            );
            let whole = sets.map_err(|error| data.explain(error))?.whole;
            let mut constraints = Constraints::none(whole.design.width());
            constraints.bounds.fill(bounds);
            work(&Penalised::new(&whole, constraints, self.penalty, 1.0)?)
        }))
    }

    /// At a finite κ, minimising out w leaves a smooth function of x.
    fn by_gradients(
        &self,
        response: &Response,
        c: &dyn Operator,
        penalty: &dyn Penalty,
        settings: &Sr3,
        observer: Observer,
    ) -> Result<Found, Error> {
        let kappa = settings.outline().kappa;
        if self.c.is_some() && (kappa.is_infinite() || self.start.is_some()) {
            let loss = self.loss;
            return Err(Error::Setting(format!(
                "with C, the {loss} loss needs a finite κ and no start"
            )));
        }
        let relaxation = kappa.is_finite().then_some(Relaxation { c, penalty, kappa });
        let (nonsmooth, lambda) =
            if kappa.is_finite() { (&L2 as _, 0.0) } else { (penalty, self.lambda) };
        let smooth = Smooth { glm: *self, response, relaxation };
        let mut solver = settings.solver_with_loss(smooth, nonsmooth)?;
        solver.observe(|at| observer(at.lambda));
        self.start.map(|start| solver.start_from(start)).transpose()?;
        let solution = solver.solve(lambda)?;
        let outcome = solution.outcome();
        let x = solution.x;
        let w = relaxation.map_or_else(|| x.clone(), |relaxation| relaxation.at(&x, self.lambda).0);
        Ok(Found { x, w, outcome })
    }
}

fn route(settings: &Sr3) -> Route {
    let Outline { kappa, tol, max_iter, .. } = settings.outline();
    Route { kappa, limits: Limits { tol, max_iter, ..Limits::DEFAULT }, trace: None }
}

struct Found {
    x: Vec<f64>,
    w: Vec<f64>,
    outcome: Outcome,
}

#[derive(Clone, Copy)]
struct Relaxation<'a> {
    c: &'a dyn Operator,
    penalty: &'a dyn Penalty,
    kappa: f64,
}

impl Relaxation<'_> {
    /// The best w for `x`, and Cx − w.
    fn at(&self, x: &[f64], lambda: f64) -> (Vec<f64>, Vec<f64>) {
        let mut slack = vec![0.0; self.c.nrows()];
        self.c.apply(x, &mut slack);
        let mut w = slack.clone();
        self.penalty.prox(&mut w, lambda, 1.0 / self.kappa);
        f64::axpy(-1.0, &w, &mut slack);
        (w, slack)
    }
}

/// The loss, and the Moreau envelope of the penalty if κ is finite.
struct Smooth<'a> {
    glm: Glm<'a>,
    response: &'a Response<'a>,
    relaxation: Option<Relaxation<'a>>,
}

impl sr3_solve::Loss for Smooth<'_> {
    fn unknowns(&self) -> usize {
        self.glm.a.ncols() * self.glm.loss.family().predictors(&self.response.target)
    }

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let Glm { loss, a, lambda, .. } = self.glm;
        let u = self.glm.predictors(x);
        let value = loss.family().value(self.response, &u);
        let residuals = loss.family().expand(self.response, &u).residuals;
        let parts = residuals.chunks_exact(a.nrows()).zip(gradient.chunks_exact_mut(a.ncols()));
        parts.for_each(|(residuals, gradient)| a.apply_adjoint(residuals, gradient));
        gradient.iter_mut().for_each(|slope| *slope = -*slope);
        let Some(relaxation @ Relaxation { c, penalty, kappa }) = self.relaxation else {
            return value;
        };
        let (w, slack) = relaxation.at(x, lambda);
        let mut of_coupling = vec![0.0; x.len()];
        c.apply_adjoint(&slack, &mut of_coupling);
        f64::axpy(kappa, &of_coupling, gradient);
        value + penalty.value(&w, lambda) + 0.5 * kappa * linalg::norm_squared(&slack)
    }
}
