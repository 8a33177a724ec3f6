//! The objective as written, with a logistic or Poisson loss in place of the squares.

use std::ops::ControlFlow;

use sr3_ops::linalg::{self, Kernels};
use sr3_ops::{Identity, Operator, Structure};
use sr3_prox::{L2, Penalty};
use sr3_solve::internal::Outcome;
use sr3_solve::{Method, Problem, Solution, Sr3};

use super::fitters::{Answer, Observer};
use super::posed::Posed;
use super::shape::Shape;
use super::source::Source;
use super::{Dataset, Loss, Regression, folds};
use crate::error::check_lambda;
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
        let (problem, identity) = (Problem::new(self.a, self.b)?, Identity(self.a.ncols()));
        let c = self.c.unwrap_or(&identity);
        problem.with_c(c)?;
        let (b, penalty) = (self.targets()?, self.penalty.build()?);
        penalty.check_len(c.nrows()).map_err(sr3_solve::Error::from)?;
        if self.start.is_some_and(|w| w.len() != c.nrows() || !w.iter().all(|w| w.is_finite())) {
            return Err(Error::Data(format!("the start must be {} finite numbers", c.nrows())));
        }
        let (own, (kappa, method, ..)) = (Glm { b: &b, ..self }, settings.outline());
        let (takes_newton, heed) = (method == Method::Auto && self.c.is_none(), |_| observer());
        let sparse = takes_newton.then(|| self.a.to_sparse()).flatten();
        let data = match (self.a.structure(), &sparse) {
            _ if !takes_newton => None,
            (Structure::Dense(a), _) => Some(Dataset::new(a, &b)?),
            (_, sparse) => sparse.as_ref().map(|a| Dataset::sparse(a, &b)).transpose()?,
        };
        let ([x, w], outcome) = match data {
            Some(data) => own.by_newton(&data, settings, &heed)?,
            None => own.by_gradients(c, &*penalty, settings, &heed)?,
        };
        let (mut u, mut slack) = (vec![0.0; b.len()], vec![0.0; w.len()]);
        self.a.apply(&x, &mut u);
        c.apply(&x, &mut slack);
        f64::axpy(-1.0, &w, &mut slack);
        let coupling = if kappa.is_finite() { kappa * linalg::norm_squared(&slack) } else { 0.0 };
        let objective = own.total(&u) + penalty.value(&w, self.lambda) + 0.5 * coupling;
        Ok(Solution::new([x, w], objective, outcome))
    }

    fn targets(&self) -> Result<Vec<f64>, Error> {
        let is_logistic = self.loss == Loss::Logistic;
        let no = if is_logistic && !self.b.contains(&0.0) { -1.0 } else { 0.0 };
        let is_valid = |b: f64| if is_logistic { b == no || b == 1.0 } else { b >= 0.0 };
        let wanted = if is_logistic { "0 and 1, or -1 and 1" } else { "counts" };
        match self.b.iter().position(|&b| !is_valid(b)) {
            Some(i) => Err(Error::Data(format!(
                "the {} loss needs {wanted}, but b is {} at index {i} (counting from 0)",
                self.loss, self.b[i]
            ))),
            None => Ok(self.b.iter().map(|b| b.max(0.0)).collect()),
        }
    }

    fn total(&self, u: &[f64]) -> f64 {
        self.b.iter().zip(u).map(|(&b, &u)| self.loss.value(b, u)).sum()
    }

    fn by_newton(&self, data: &Dataset, settings: &Sr3, heed: Observer) -> Result<Found, Error> {
        let (kappa, _, tol, max_iter) = settings.outline();
        let plain = Regression::new().loss(self.loss).intercept(false).standardize(false);
        let training = folds::whole(data, &plain)?;
        let posed = Posed::new(&training, Shape::plain(self.a.ncols()), self.penalty, 1.0)?;
        let mut source =
            Source::new((&plain.max_iter(max_iter), None), &posed, (kappa, tol), heed)?;
        self.start.map(|start| source.start_from(start)).transpose()?;
        let Answer { x, w, certificate, status, iterations, .. } = source.solve(self.lambda)?;
        Ok(([x, w], Outcome { certificate, status, iterations }))
    }

    /// At a finite κ, minimising out w leaves a smooth function of x.
    fn by_gradients(
        &self,
        c: &dyn Operator,
        penalty: &dyn Penalty,
        settings: &Sr3,
        heed: Observer,
    ) -> Result<Found, Error> {
        let kappa = settings.outline().0;
        if self.c.is_some() && (kappa.is_infinite() || self.start.is_some()) {
            let loss = self.loss;
            return Err(Error::Setting(format!(
                "with C, the {loss} loss needs a finite κ and no start"
            )));
        }
        let relaxation = kappa.is_finite().then_some(Relaxation { c, penalty, kappa });
        let (rest, lambda) =
            if kappa.is_finite() { (&L2 as _, 0.0) } else { (penalty, self.lambda) };
        let smooth = Smooth { glm: *self, relaxation, u: vec![0.0; self.b.len()] };
        let mut solver = settings.solver_with_loss(smooth, rest)?;
        solver.observe(|at| heed(at.lambda));
        self.start.map(|start| solver.start_from(start)).transpose()?;
        let Solution { x, certificate, status, iterations, .. } = solver.solve(lambda)?;
        let w = relaxation.map_or_else(|| x.clone(), |relaxation| relaxation.at(&x, self.lambda).0);
        Ok(([x, w], Outcome { certificate, status, iterations }))
    }
}

/// x and w, and how they were found.
type Found = ([Vec<f64>; 2], Outcome);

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
        let Glm { loss, a, b, lambda, .. } = self.glm;
        a.apply(x, &mut self.u);
        let value = self.glm.total(&self.u);
        self.u.iter_mut().zip(b).for_each(|(u, &b)| *u = -loss.derivatives(b, *u).0);
        a.apply_adjoint(&self.u, gradient);
        let Some(relaxation @ Relaxation { c, penalty, kappa }) = self.relaxation else {
            return value;
        };
        let ((w, slack), mut pull) = (relaxation.at(x, lambda), vec![0.0; x.len()]);
        c.apply_adjoint(&slack, &mut pull);
        f64::axpy(kappa, &pull, gradient);
        value + penalty.value(&w, lambda) + 0.5 * kappa * linalg::norm_squared(&slack)
    }
}
