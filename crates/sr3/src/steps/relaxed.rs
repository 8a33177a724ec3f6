//! Steps by SR3 itself, with C the differences: any penalty, at any κ.

use sr3_ops::{Boundary, Difference, Structure};
use sr3_prox::{L1, Penalty, TotalVariation};
use sr3_solve::{Problem, Solver, Sr3};

use super::exchange::{Criterion, Subset};
use super::pieces::Integrated;
use super::result::Search;
use super::search::project;
use crate::Error;
use crate::error::unless_cancelled;
use crate::progress::Observer;

/// The threshold of the ℓ1 solve that a nonconvex one starts from, as a share of its own.
const START: f64 = 0.6;
/// The ratio of each threshold that tuning tries to the one before, and the most that it tries.
const FALL: f64 = 0.7;
const POINTS: i32 = 50;

pub(super) struct Relaxed<'a> {
    pub problem: &'a Integrated<'a>,
    pub penalty: &'a dyn Penalty,
    pub is_l1: bool,
    pub kappa: f64,
    pub solver: Sr3,
    pub observer: Observer<'a>,
}

pub(super) struct Answer {
    pub lambda: f64,
    pub x: Vec<f64>,
    pub w: Vec<f64>,
    pub search: Search,
}

impl Answer {
    pub fn breaks(&self) -> Vec<usize> {
        (0..self.w.len()).filter(|&j| self.w[j] != 0.0).map(|j| j + 1).collect()
    }
}

impl Relaxed<'_> {
    /// Solves at `lambda`, or else at the λ whose breaks refit best; x is then that refit.
    pub fn solve(&self, lambda: Option<f64>) -> Result<Answer, Error> {
        let Integrated { a, b, order, .. } = *self.problem;
        let is_direct = matches!(a.structure(), Structure::Identity);
        if is_direct && self.is_l1 && order == 1 && self.kappa.is_infinite() {
            return self.choose(lambda, true, 1.0, |lambda| {
                let mut x = b.to_vec();
                TotalVariation.prox(&mut x, lambda, 1.0);
                let w = x.windows(2).map(|pair| pair[1] - pair[0]).collect();
                Ok(Answer { lambda, x, w, search: Search::Exact })
            });
        }
        let differences = Difference::new(&[a.ncols()], order, Boundary::Valid)?;
        let problem = Problem::new(a, b)?.with_c(&differences)?;
        let solver = |penalty| -> Result<Solver, Error> {
            let mut solver = self.solver.kappa(self.kappa).solver(&problem, penalty)?;
            solver.observe(|_| (self.observer)(0.0));
            Ok(solver)
        };
        let mut main = solver(self.penalty)?;
        let mut convex = (!self.penalty.is_convex()).then(|| solver(&L1)).transpose()?;
        let step = if self.kappa.is_finite() { 1.0 / self.kappa } else { 1.0 };
        self.choose(lambda, is_direct, step, |lambda| {
            // From zero, a nonconvex penalty keeps whatever noise first passes its threshold.
            if let Some(convex) = &mut convex {
                main.start_from(&convex.solve(START * self.threshold(lambda, step) / step)?.w)?;
            }
            let mut found = main.solve(lambda)?;
            unless_cancelled(found.status)?;
            if self.kappa.is_infinite() {
                // ADMM leaves no exact zeros, only entries of the size of its tolerance.
                let noise = 1e-4 * found.w.iter().fold(0.0, |top, w| w.abs().max(top));
                let noise = if lambda >= self.problem.lambda_max() && self.is_l1 {
                    f64::INFINITY
                } else {
                    noise
                };
                found.w.iter_mut().filter(|w| w.abs() <= noise).for_each(|w| *w = 0.0);
            }
            let certificate = found.certificate;
            let status = found.status;
            let iterations = found.iterations;
            Ok(Answer {
                lambda,
                x: found.x,
                w: found.w,
                search: Search::Solver { certificate, status, iterations },
            })
        })
    }

    /// The largest entry that the prox zeroes.
    fn threshold(&self, lambda: f64, step: f64) -> f64 {
        let is_kept = |power: f64| {
            let mut z = [power.exp2()];
            self.penalty.prox(&mut z, lambda, step);
            z[0] != 0.0
        };
        let halve = |(low, high): (f64, f64), _| match low.midpoint(high) {
            middle if is_kept(middle) => (low, middle),
            middle => (middle, high),
        };
        (0..40).fold((-500.0, 500.0), halve).0.exp2()
    }

    fn choose(
        &self,
        lambda: Option<f64>,
        is_direct: bool,
        step: f64,
        mut solve: impl FnMut(f64) -> Result<Answer, Error>,
    ) -> Result<Answer, Error> {
        if let Some(lambda) = lambda {
            return solve(lambda);
        }
        let problem = self.problem;
        let criterion = Criterion::new(self.problem, None);
        let refit = |breaks: &[usize]| {
            if is_direct {
                return Some(project(problem.b, problem.order, breaks));
            }
            let places: Vec<usize> = breaks.iter().map(|at| at - 1).collect();
            let fit = Subset::new(
                problem.columns(&places).as_ref(),
                &problem.detrended(problem.b.to_vec()),
            )?;
            Some(problem.signal(&fit.differences(&places, problem.places())))
        };
        // No κ has a larger λmax than κ = ∞.
        let first = 1.01 * problem.lambda_max() * step;
        let mut best: Option<(f64, usize, Answer)> = None;
        for k in 0..POINTS {
            let lambda = self.penalty.lambda_to_zero(&[first * FALL.powi(k)], step);
            if lambda.is_infinite() {
                return Err(Error::Setting(
                    "this penalty removes no break at any λ, so λ must be given".into(),
                ));
            }
            let mut answer = solve(lambda)?;
            let breaks = answer.breaks();
            let mut cost = f64::INFINITY;
            if let Some(x) = refit(&breaks) {
                (cost, answer.x) = (criterion.cost(problem.residual_sum(&x), breaks.len()), x);
            }
            let kept = best.take().filter(|best| best.0 <= cost);
            let best = best.insert(kept.unwrap_or((cost, breaks.len(), answer)));
            if (self.observer)(f64::from(k) / f64::from(POINTS)).is_break() {
                return Err(Error::Cancelled);
            }
            if breaks.len() > (30 + 4 * best.1).min(problem.degrees_of_freedom() * 2 / 3) {
                break;
            }
        }
        Ok(best.expect("at least one λ was tried").2)
    }
}
