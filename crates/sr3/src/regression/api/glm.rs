//! The objective as written, with another loss in place of the squares.

use std::ops::ControlFlow;

use sr3_ops::linalg::{self, Kernels};
use sr3_ops::{Identity, Operator, Structure};
use sr3_prox::{L2, Penalty};
use sr3_solve::internal::{Outcome, Outline};
use sr3_solve::{Method, Problem, Solution, Sr3};

use super::dataset::Dataset;
use crate::error::check_lambda;
use crate::progress::Observer;
use crate::regression::design::FoldAssignment;
use crate::regression::family::{Loss, Response};
use crate::regression::solver::{Answer, Penalised, Route};
use crate::regression::spec::{Constraints, Limits, Settings};
use crate::regression::training_sets::TrainingSets;
use crate::{Error, NamedPenalty};

/// Σ loss((Ax)ᵢ, bᵢ) + λR(w) + (κ/2)‖Cx − w‖². Not part of the stable interface.
#[derive(Clone, Copy)]
pub struct Glm<'a> {
    pub loss: Loss,
    pub a: &'a dyn Operator,
    /// For the logistic loss, 0 or −1 and 1.
    pub b: &'a [f64],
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
        let identity = Identity(self.a.ncols());
        let c = self.c.unwrap_or(&identity);
        Problem::new(self.a, self.b)?.with_c(c)?;
        let b = self.loss.family().check_b(self.b)?;
        let penalty = self.penalty.build()?;
        penalty.check_len(c.nrows()).map_err(sr3_solve::Error::from)?;
        if self.start.is_some_and(|w| w.len() != c.nrows() || !w.iter().all(|w| w.is_finite())) {
            return Err(Error::Data(format!("the start must be {} finite numbers", c.nrows())));
        }
        let checked = Glm { b: &b, ..self };
        let Outline { kappa, method, .. } = settings.outline();
        let takes_newton = method == Method::Auto && self.c.is_none();
        let sparse = takes_newton.then(|| self.a.to_sparse()).flatten();
        let data = match (self.a.structure(), &sparse) {
            _ if !takes_newton => None,
            (Structure::Dense(a), _) => Some(Dataset::new(a, &b)?),
            (_, sparse) => sparse.as_ref().map(|a| Dataset::sparse(a, &b)).transpose()?,
        };
        let Found { x, w, outcome } = match data {
            Some(data) => checked.by_newton(&data, settings, &|_| observer())?,
            None => checked.by_gradients(c, &*penalty, settings, &|_| observer())?,
        };
        let mut u = vec![0.0; b.len()];
        self.a.apply(&x, &mut u);
        let mut slack = vec![0.0; w.len()];
        c.apply(&x, &mut slack);
        f64::axpy(-1.0, &w, &mut slack);
        let coupling = if kappa.is_finite() { kappa * linalg::norm_squared(&slack) } else { 0.0 };
        let loss = self.loss.family().value(checked.response(), &u);
        let objective = loss + penalty.value(&w, self.lambda) + 0.5 * coupling;
        Ok(Solution::new(x, w, objective, outcome))
    }

    fn response(&self) -> Response<'_> {
        Response { y: self.b, weights: None }
    }

    fn by_newton(
        &self,
        data: &Dataset,
        settings: &Sr3,
        observer: Observer,
    ) -> Result<Found, Error> {
        let Outline { kappa, tol, max_iter, .. } = settings.outline();
        let as_written = Settings { intercept: false, standardize: false, ..Settings::default() };
        let sets =
            TrainingSets::new(&as_written, self.loss.family(), data.data(), FoldAssignment::none());
        let whole = sets.map_err(|error| data.explain(error))?.whole;
        let problem = Penalised::new(&whole, Constraints::none(self.a.ncols()), self.penalty, 1.0)?;
        let route = Route { kappa, limits: Limits { tol, max_iter }, trace: None };
        let mut solver = route.solver(&problem, observer)?;
        self.start.map(|start| solver.start_from(start)).transpose()?;
        let Answer { x, w, outcome, .. } = solver.solve(self.lambda)?;
        Ok(Found { x, w, outcome })
    }

    /// At a finite κ, minimising out w leaves a smooth function of x.
    fn by_gradients(
        &self,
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
        let smooth = Smooth { glm: *self, relaxation, u: vec![0.0; self.b.len()] };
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
    relaxation: Option<Relaxation<'a>>,
    u: Vec<f64>,
}

impl sr3_solve::Loss for Smooth<'_> {
    fn unknowns(&self) -> usize {
        self.glm.a.ncols()
    }

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let Glm { loss, a, lambda, .. } = self.glm;
        a.apply(x, &mut self.u);
        let value = loss.family().value(self.glm.response(), &self.u);
        let rows = loss.family().derivatives(self.glm.response(), &self.u);
        self.u.iter_mut().zip(rows).for_each(|(slope, row)| *slope = -row.residual);
        a.apply_adjoint(&self.u, gradient);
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
