//! ADMM for ½‖Ax − b‖² + λR(z) with z = Cx. Its x-step is SR3's, with ρ for κ. A finite κ is the
//! same problem with R replaced by its Moreau envelope.

use sr3_ops::linalg::{self, norm_squared};
use sr3_prox::Penalty;
use sr3_prox::calculus::{Borrowed, Envelope};

use crate::certificate::{Assessment, Objective, relative};
use crate::monitor::{Evidence, Monitor};
use crate::reduced::Reduced;
use crate::solution::Outcome;
use crate::xstep::{Boxed, System};
use crate::{Certificate, Error, Inner, Problem, Scalar, Sr3};

/// How far past Cx an adaptive run aims, which speeds up convex problems.
const OVER_RELAXATION: f64 = 1.6;

pub(crate) struct Admm<'p, T: Scalar> {
    system: System<'p, T>,
    x_step: Boxed<'p, T>,
    inner: Inner,
    kappa: f64,
    /// The first ρ, if it may change.
    adapts_from: Option<f64>,
    pub x: Vec<T>,
    /// The multiplier of z = Cx, over ρ.
    u: Vec<T>,
}

/// A weight at which the two terms of an x-step are of one size.
pub(crate) fn balanced_weight<T: Scalar>(problem: &Problem<T>) -> f64 {
    let x = linalg::probe::<T>(problem.unknowns());
    let mut image = x.clone();
    problem.apply_gram(&x, &mut image, &mut Vec::new());
    let weight = T::dot(&x, &image).re() / (norm_squared(&x) * problem.c_gain().powi(2));
    if weight.is_normal() { weight } else { 1.0 }
}

fn distance<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| (a - b).inner(a - b)).sum::<f64>().sqrt()
}

impl<'p, T: Scalar> Admm<'p, T> {
    pub fn new(problem: &'p Problem<'p, T>, settings: &Sr3) -> Result<Self, Error> {
        let system = System::of(problem, settings.rho.unwrap_or_else(|| balanced_weight(problem)));
        Ok(Self {
            system,
            x_step: system.x_step(settings.inner)?,
            inner: settings.inner,
            kappa: settings.kappa,
            adapts_from: settings.rho.is_none().then_some(system.kappa),
            x: vec![T::ZERO; problem.unknowns()],
            u: vec![T::ZERO; problem.c().nrows()],
        })
    }

    pub fn run(
        &mut self,
        objective: &Objective<T>,
        reduced: &mut Reduced<T>,
        monitor: &mut Monitor,
        lambda: f64,
        w: &mut Vec<T>,
    ) -> Result<Outcome, Error> {
        let problem = self.system.problem;
        let convex = objective.penalty.is_convex();
        let envelope = Envelope::new(Borrowed(objective.penalty), 1.0 / self.kappa).ok();
        let penalty =
            envelope.as_ref().map_or(objective.penalty, |envelope| envelope as &dyn Penalty<T>);
        let aim = if convex && self.adapts_from.is_some() { OVER_RELAXATION } else { 1.0 };
        let least_size = objective.q_norm / self.adapts_from.unwrap_or(self.system.kappa);
        let mut z = w.clone();
        let mut previous = w.clone();
        let mut cx = w.clone();
        let mut c = w.clone();
        let mut scratch = Vec::new();
        let mut accuracy = 0.0;
        let mut iterations = 0;
        let mut next_review = 5;
        let (certificate, status) = loop {
            iterations += 1;
            let rho = self.system.kappa;
            c.iter_mut().zip(&z).zip(&self.u).for_each(|((target, &z), &u)| *target = z - u);
            let mut evidence = Evidence::of_step(&mut *self.x_step, &c, &mut self.x, accuracy);
            problem.apply_c_cleanly(&self.x, &mut cx);
            // The x-step makes Cᴴc = Aᴴ(b − Ax), so c is a dual point.
            c.iter_mut().zip(&cx).for_each(|(c, &cx)| *c = (cx - *c) * rho);

            self.u.iter_mut().zip(&cx).zip(&z).for_each(|((u, &cx), &z)| *u += z + (cx - z) * aim);
            std::mem::swap(&mut previous, &mut z);
            z.copy_from_slice(&self.u);
            penalty.prox(&mut z, lambda, 1.0 / rho);
            T::axpy(T::from(-1.0), &z, &mut self.u);
            let primal = relative(distance(&cx, &z), norm_squared(&z).sqrt().max(least_size));
            let change = rho * distance(&z, &previous);

            let assessment = if envelope.is_none() && problem.c_is_identity() {
                // z is itself an x, and a sparse one.
                reduced.correlate(&z, &mut c, 0.0);
                evidence = Evidence::Exact;
                objective.assess(&z, &c, None, lambda, 1.0 / rho, &mut scratch)
            } else {
                let misfit = problem.quick_misfit(&self.x, &mut scratch);
                objective
                    .gap(penalty, &cx, &c, misfit, lambda)
                    .filter(|gap| gap.objective.is_finite())
                    .unwrap_or_else(|| {
                        let certificate = Certificate::Stationarity(
                            primal.max(relative(change, objective.q_norm)),
                        );
                        Assessment { objective: misfit + penalty.value(&z, lambda), certificate }
                    })
            };
            if let Some(status) = monitor.verdict(lambda, iterations, assessment, evidence)? {
                break (assessment.certificate, status);
            }
            accuracy = monitor.accuracy(assessment);
            // Reviews thin out, so that ρ settles and few factorisations are paid for.
            if iterations == next_review {
                next_review += 5 + next_review / 4;
                self.rebalance(
                    primal,
                    relative(change, rho * norm_squared(&self.u).sqrt()),
                    convex,
                )?;
            }
        };
        // Cx is the answer that a gap certifies. Without one, z is within the certificate of it
        // and, unlike it, exactly feasible.
        let has_gap = matches!(certificate, Certificate::DualityGap(_));
        *w = if has_gap && (envelope.is_some() || !problem.c_is_identity()) { cx } else { z };
        if envelope.is_some() {
            objective.penalty.prox(w, lambda, 1.0 / self.kappa);
        }
        Ok(Outcome { certificate, status, iterations })
    }

    /// Moves ρ towards where the relative `primal` and `dual` residuals are equal. A nonconvex
    /// problem cycles if ρ is too small, so there it only grows.
    fn rebalance(&mut self, primal: f64, dual: f64, convex: bool) -> Result<(), Error> {
        let Some(first) = self.adapts_from else { return Ok(()) };
        let factor = match (primal / dual).sqrt() {
            ratio if convex && !(0.5..2.0).contains(&ratio) && !ratio.is_nan() => {
                ratio.clamp(0.1, 10.0)
            }
            _ if !convex && primal > 1e-3 * dual => 1.5,
            _ => return Ok(()),
        };
        let old = self.system.kappa;
        let rho = (factor * self.system.kappa).clamp(1e-6 * first, 1e6 * first);
        if rho != old {
            self.system.kappa = rho;
            self.x_step = self.system.x_step(self.inner)?;
            self.u.iter_mut().for_each(|u| *u = *u * (old / rho));
        }
        Ok(())
    }
}
