//! Iteratively reweighted least squares for ½‖Ax − b‖² + λΣ(|Cx|ⱼ² + ε²)^(q/2), with ε falling
//! to zero. For C = I it is IRucLq-v of Lai, Xu and Yin (2013); otherwise, analysis IRLS.

use sr3_ops::linalg::norm_squared;
use sr3_ops::{Diagonal, Operator, Product};

use crate::certificate::{Assessment, Objective, relative};
use crate::error::check_range;
use crate::monitor::{Evidence, Monitor};
use crate::reduced::Reduced;
use crate::solution::Outcome;
use crate::xstep::System;
use crate::{Certificate, Error, Inner, Problem, Scalar, Sr3, Status};

/// Iterations at the least ε without a better certificate, after which it has stalled.
const PATIENCE: usize = 50;

pub(crate) struct Reweighted<'p, T: Scalar> {
    problem: &'p Problem<'p, T>,
    inner: Inner,
    q: f64,
    sparsity: usize,
    pub x: Vec<T>,
}

impl<'p, T: Scalar> Reweighted<'p, T> {
    pub fn new(
        problem: &'p Problem<'p, T>,
        exponent: Option<f64>,
        settings: &Sr3,
    ) -> Result<Self, Error> {
        let q = exponent
            .ok_or(Error::Unsupported("reweighted least squares needs the penalty ℓ1 or ℓp"))?;
        let len = problem.c().nrows();
        let rows = problem.rows().map_or(problem.unknowns(), |(_, b)| b.len());
        let sparsity = settings.sparsity.unwrap_or((rows / 2).min(len - 1));
        check_range(
            "the sparsity estimate",
            "below the length of w",
            sparsity as f64,
            sparsity < len,
        )?;
        Ok(Self {
            problem,
            inner: settings.inner,
            q,
            sparsity,
            x: vec![T::ZERO; problem.unknowns()],
        })
    }

    /// Always starts from x = 0 and ε = 1.
    pub fn run(
        &mut self,
        objective: &Objective<T>,
        reduced: &mut Reduced<T>,
        monitor: &mut Monitor,
        lambda: f64,
        w: &mut [T],
    ) -> Result<Outcome, Error> {
        let problem = self.problem;
        let penalty = objective.penalty;
        let q = self.q;
        let weight =
            |entry: T, epsilon: f64| q * lambda * entry.modulus().hypot(epsilon).powf(q - 2.0);
        let mut cx = vec![T::ZERO; w.len()];
        let mut scratch = Vec::new();
        let mut epsilon = 1.0;
        let mut size = 0.0f64;
        let mut iterations = 0;
        let mut record = (f64::INFINITY, 0);
        loop {
            iterations += 1;
            let weights: Vec<f64> = cx.iter().map(|&entry| weight(entry, epsilon)).collect();
            let evidence = solve_weighted(
                problem,
                self.inner,
                &weights,
                &vec![T::ZERO; w.len()],
                &mut self.x,
            )?;
            let previous = cx.clone();
            problem.c().apply(&self.x, &mut cx);
            // The solve makes Cᴴc = Aᴴ(b − Ax), so c is a dual point.
            let mut c: Vec<T> =
                cx.iter().zip(&weights).map(|(&entry, &weight)| entry * weight).collect();
            if !problem.c_is_identity() {
                if penalty.is_convex() && epsilon < 1e-5 * size {
                    self.refine(&weights, &mut c)?;
                }
                problem.apply_c_cleanly(&self.x, &mut cx);
            }
            size = cx.iter().fold(size, |size, entry| size.max(entry.modulus()));

            let misfit = problem.quick_misfit(&self.x, &mut scratch);
            w.copy_from_slice(&cx);
            let assessment = if penalty.is_convex() && problem.c_is_identity() {
                // One prox-gradient step gives exact zeros, and never a worse objective.
                let step = reduced.step().unwrap_or(1.0);
                T::axpy(step.into(), &c, w);
                penalty.prox(w, lambda, step);
                reduced.correlate(w, &mut c, 0.0);
                objective.assess(w, &c, None, lambda, step, &mut scratch)
            } else if let Some(gap) = objective.gap(penalty, w, &c, misfit, lambda) {
                gap
            } else {
                // What is below ε is zero; on the rest, the gradient must vanish.
                for (w, c) in w.iter_mut().zip(&mut c) {
                    let is_zero = w.modulus() <= epsilon.max(1e-13 * size);
                    (*w, *c) =
                        if is_zero { (T::ZERO, T::ZERO) } else { (*w, *c - *w * weight(*w, 0.0)) };
                }
                let dropped =
                    cx.iter().zip(&*w).map(|(&cx, &w)| (cx - w).modulus()).fold(0.0, f64::max);
                let residual = relative(norm_squared(&c).sqrt(), objective.q_norm)
                    .max(relative(dropped, size));
                Assessment {
                    objective: misfit + penalty.value(w, lambda),
                    certificate: Certificate::Stationarity(residual),
                }
            };
            let certificate = assessment.certificate;
            // With a general C, the largest weight sets the condition number of the system.
            let least_share =
                if problem.c_is_identity() { 1e-13 } else { 1e-11f64.powf(1.0 / (2.0 - q)) };
            // If all of Cx is rounding error, its size says nothing.
            let level = problem.c_gain() * (norm_squared(&self.x) / self.x.len() as f64).sqrt();
            let scale = if size <= 1e-11 * level { level } else { size };
            let least_epsilon = (least_share * scale).max(1e-150);
            if certificate.value() < 0.999 * record.0 || epsilon > least_epsilon {
                record = (certificate.value(), iterations);
            }
            let stalled = (iterations - record.1 > PATIENCE).then_some(Status::Stalled);
            if let Some(status) =
                monitor.verdict(lambda, iterations, assessment, evidence)?.or(stalled)
            {
                return Ok(Outcome { certificate, status, iterations });
            }
            // An entry that fell with ε but belongs in the support climbs back only slowly, so ε
            // stays where it accounts for a share of the gap.
            let share =
                if penalty.is_convex() { certificate.value() / w.len() as f64 } else { 0.0 };
            epsilon = self
                .next_epsilon(epsilon, &cx, &previous)
                .max(epsilon.min(share * size))
                .max(least_epsilon);
        }
    }

    /// Huge weights magnify the rounding of Cx in the dual point `c`. One step of iterative
    /// refinement restores Cᴴc = Aᴴ(b − Ax).
    fn refine(&mut self, weights: &[f64], c: &mut [T]) -> Result<(), Error> {
        let Some((a, b)) = self.problem.rows() else { return Ok(()) };
        let mut residual = b.to_vec();
        let mut step = vec![T::ZERO; self.x.len()];
        let mut moved = c.to_vec();
        a.apply(&self.x, &mut residual);
        residual.iter_mut().zip(b).for_each(|(residual, &b)| *residual = b - *residual);
        let target: Vec<T> = c
            .iter()
            .zip(weights)
            .map(|(&c, weight)| c * -weight.max(f64::MIN_POSITIVE).sqrt().recip())
            .collect();
        solve_weighted(
            &Problem::new(a, &residual)?.with_c(self.problem.c())?,
            self.inner,
            weights,
            &target,
            &mut step,
        )?;
        self.problem.c().apply(&step, &mut moved);
        c.iter_mut().zip(moved).zip(weights).for_each(|((c, moved), &weight)| *c += moved * weight);
        T::axpy(T::from(1.0), &step, &mut self.x);
        Ok(())
    }

    /// min(ε, 0.9 × the (s + 1)-th largest modulus). That alone stops short of zero if the answer
    /// has more than s terms, so ε also falls once the iterates have settled at it.
    fn next_epsilon(&self, epsilon: f64, cx: &[T], previous: &[T]) -> f64 {
        let mut moduli: Vec<f64> = cx.iter().map(|entry| entry.modulus()).collect();
        let beyond_estimate =
            *moduli.select_nth_unstable_by(self.sparsity, |a, b| b.total_cmp(a)).1;
        let has_settled =
            cx.iter().zip(previous).all(|(&new, &old)| (new - old).modulus() <= 0.02 * epsilon);
        (0.9 * beyond_estimate).min(if has_settled { 0.1 * epsilon } else { epsilon })
    }
}

/// Minimises ‖Ax − b‖² + ‖√weights·Cx − target‖², which is an x-step for another C.
fn solve_weighted<T: Scalar>(
    problem: &Problem<T>,
    inner: Inner,
    weights: &[f64],
    target: &[T],
    x: &mut [T],
) -> Result<Evidence, Error> {
    let roots: Vec<T> = weights.iter().map(|weight| weight.sqrt().into()).collect();
    let roots = Diagonal::new(roots).map_err(|_| Error::Overflow)?;
    let weighted = Product::new(&roots, problem.c()).map_err(|_| Error::Overflow)?;
    let c: &dyn Operator<T> = if problem.c_is_identity() { &roots } else { &weighted };
    let mut x_step = System { problem, c, kappa: 1.0 }.x_step(inner)?;
    Ok(Evidence::of_step(&mut *x_step, target, x, 0.0))
}
