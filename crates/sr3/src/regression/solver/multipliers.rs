//! Linear constraints on w, by the method of multipliers.
//!
//! With x minimised out, each row g of the constraints adds (ρ/2)(gᵀw − s)² to the quadratic in w,
//! for a slack s that is bounded and not penalised. That is a classic problem again, which the fast
//! path solves exactly. Shifting the slacks' bounds by the multipliers then closes the gaps.

use faer::MatMut;
use ndarray::ArrayView2;
use sr3_ops::linalg::{self, Kernels};
use sr3_solve::internal::Outcome;
use sr3_solve::{Certificate, Problem, Solution, Sr3, Status};

use super::interface::Answer;
use super::quadratic::Quadratic;
use crate::error::check_memory;
use crate::progress::Observer;
use crate::regression::design::terms_of;
use crate::regression::spec::{Constraints, LinearConstraint, constrained_penalty};
use crate::{Error, NamedPenalty};

/// A round gains a digit or raises ρ tenfold, so more than these will gain nothing.
const MOST_ROUNDS: usize = 60;
/// The first ρ, as a multiple of the quadratic's mean diagonal: stiff, for few rounds.
const FIRST_RHO: f64 = 100.0;
/// The same for a nonconvex penalty, whose support a stiff constraint would freeze.
const FIRST_NONCONVEX_RHO: f64 = 0.1;
/// Beyond this multiple, the quadratic would be lost in the rounding of the constraints' terms.
const LARGEST_RHO: f64 = 1e7;

pub(super) struct Multipliers<'p> {
    quadratic: Quadratic,
    constraints: &'p Constraints,
    /// The linear constraints, each of length 1.
    rows: Vec<LinearConstraint>,
    penalty: &'p NamedPenalty,
    /// That of the rows that the penalty is scaled for.
    weight_sum: f64,
    settings: Sr3,
    observer: Observer<'p>,
    multipliers: Vec<f64>,
    w: Vec<f64>,
}

impl<'p> Multipliers<'p> {
    pub fn new(
        quadratic: Quadratic,
        constraints: &'p Constraints,
        penalty: &'p NamedPenalty,
        weight_sum: f64,
        settings: Sr3,
        observer: Observer<'p>,
    ) -> Result<Self, Error> {
        // The Gram matrix of w and the slacks, the solver's columns of it, their block and its factor.
        let count = constraints.linear.len();
        let side = count + constraints.width();
        check_memory(4.0 * (side as f64).powi(2), || format!("{count} constraints"))?;
        let rows = normalised(&constraints.linear, constraints.width());
        Ok(Self {
            multipliers: vec![0.0; rows.len()],
            w: constraints.origin(),
            settings: settings.kappa(f64::INFINITY),
            quadratic,
            constraints,
            rows,
            penalty,
            weight_sum,
            observer,
        })
    }

    pub fn start_from(&mut self, w: &[f64]) {
        self.w = w.to_vec();
    }

    pub fn solve(&mut self, lambda: f64) -> Result<Answer, Error> {
        let d = self.w.len();
        let trace: f64 = (0..d).map(|j| self.quadratic.gram[(j, j)]).sum();
        let curvature = if trace > 0.0 { trace / d as f64 } else { 1.0 };
        let is_convex = self.penalty.build::<f64>()?.is_convex();
        let is_infeasible = self.rows.iter().any(|row| row.terms.is_empty());
        let mut rho = curvature * if is_convex { FIRST_RHO } else { FIRST_NONCONVEX_RHO };
        let mut gram = self.augmented_gram(rho);
        let mut last_gap = f64::INFINITY;
        let mut rounds = 0;
        let mut iterations = 0;
        let outcome = loop {
            let Solution { mut w, certificate, mut status, iterations: taken, .. } =
                self.minimise(&gram, rho, lambda)?;
            let slacks = w.split_off(d);
            self.w = w;
            rounds += 1;
            iterations += taken;
            let gap = self.update_multipliers(&slacks, rho, curvature);
            let is_slow = gap > 0.1 * std::mem::replace(&mut last_gap, gap);
            let is_met = gap <= 1e-13 || (is_slow && gap <= 1e-10);
            let was_stopped = matches!(status, Status::Cancelled | Status::IterationLimit);
            if is_met || is_infeasible || was_stopped || rounds == MOST_ROUNDS {
                if is_met {
                    self.polish();
                } else if status.is_converged() {
                    status = Status::Stalled;
                }
                let certificate = Certificate::Stationarity(certificate.value().max(gap));
                break Outcome { certificate, status, iterations };
            }
            if is_slow && rho < LARGEST_RHO * curvature {
                rho *= 10.0;
                gram = self.augmented_gram(rho);
            }
        };
        let mut multiplier_term = vec![0.0; d];
        for (row, multiplier) in self.rows.iter().zip(&self.multipliers) {
            row.terms.iter().for_each(|&(j, factor)| multiplier_term[j] += multiplier * factor);
        }
        // The trace of the augmented Hessian bounds its largest eigenvalue.
        let largest = rho * self.rows.len() as f64 + curvature * d as f64;
        let step = if is_convex { f64::INFINITY } else { 1.0 / largest };
        Ok(Answer {
            w: self.w.clone(),
            x: self.quadratic.x(&self.w),
            multiplier_term,
            step,
            outcome,
        })
    }

    /// The Gram matrix of w and the slacks.
    fn augmented_gram(&self, rho: f64) -> Vec<f64> {
        let d = self.w.len();
        let len = d + self.rows.len();
        let mut entries = vec![0.0; len * len];
        let mut gram = MatMut::from_column_major_slice_mut(&mut entries, len, len);
        gram.as_mut().submatrix_mut(0, 0, d, d).copy_from(&self.quadratic.gram);
        // Rounding must not leave a singular Q with a direction in which it falls for ever.
        (0..d).for_each(|j| gram[(j, j)] += 1e-12 * gram[(j, j)] + 1e-15 * rho);
        for (k, row) in self.rows.iter().enumerate() {
            let terms = || row.terms.iter().copied().chain([(d + k, -1.0)]);
            terms().for_each(|(j, a)| terms().for_each(|(i, b)| gram[(i, j)] += rho * a * b));
        }
        entries
    }

    /// Minimises over w and the slacks.
    fn minimise(&self, gram: &[f64], rho: f64, lambda: f64) -> Result<Solution, Error> {
        let mut constraints = self.constraints.clone();
        let mut start = self.w.clone();
        let mut q = self.quadratic.q.clone();
        for (row, multiplier) in self.rows.iter().zip(&self.multipliers) {
            let bounds = row.range.shifted(-multiplier / rho);
            constraints.penalty_weights.push(0.0);
            constraints.bounds.push(bounds);
            start.push(bounds.clamp(row.value(&self.w)));
            q.push(0.0);
        }
        let gram = ArrayView2::from_shape((q.len(), q.len()), gram).expect("it is square");
        let problem = Problem::from_gram(gram, &q, self.quadratic.constant)?;
        let penalty = constrained_penalty(self.penalty, self.weight_sum, &constraints)?;
        let mut solver = self.settings.solver(&problem, &*penalty)?;
        solver.observe(|_| (self.observer)(lambda));
        solver.start_from(&start)?;
        Ok(solver.solve(lambda)?)
    }

    /// Takes the dual step. Returns the largest distance from any gᵀw to its unshifted slack, relative
    /// to the size of w.
    fn update_multipliers(&mut self, slacks: &[f64], rho: f64, curvature: f64) -> f64 {
        let mut gap = 0.0f64;
        let mut size = linalg::norm_squared(&self.w).sqrt();
        for ((row, multiplier), slack) in self.rows.iter().zip(&mut self.multipliers).zip(slacks) {
            let value = row.value(&self.w);
            let goal = slack + *multiplier / rho;
            let shifted = value + *multiplier / rho;
            *multiplier = rho * (shifted - row.range.clamp(shifted));
            gap = gap.max((value - goal).abs());
            size = size.max(goal.abs());
        }
        // w may be zero, so measure at least against a thousandth of what would fit the target.
        let least_size = 1e-3 * (self.quadratic.constant / curvature).sqrt();
        gap / size.max(least_size).max(f64::MIN_POSITIVE)
    }

    /// Takes out the last digits of each violation by Kaczmarz's projections, which move only entries
    /// that are at no bound and are not zero.
    fn polish(&mut self) {
        const SWEEPS: usize = 20;
        let bounds = &self.constraints.bounds;
        for row in self.constraints.linear.iter().cycle().take(SWEEPS * self.rows.len()) {
            let mut free = row.terms.clone();
            free.retain(|&(j, _)| ![0.0, bounds[j].low, bounds[j].high].contains(&self.w[j]));
            let value = row.value(&self.w);
            let squared_length: f64 = free.iter().map(|(_, factor)| factor * factor).sum();
            let step = (value - row.range.clamp(value)) / squared_length;
            let largest_move = 1e-8 * linalg::norm_squared(&self.w).sqrt();
            for (j, factor) in free {
                if (step * factor).abs() <= largest_move {
                    self.w[j] = bounds[j].clamp(self.w[j] - step * factor);
                }
            }
        }
    }
}

/// Each of the `constraints` on `width` features, scaled to length 1. The equalities are made
/// orthogonal too, since columns in different units leave them nearly parallel. A constraint that
/// cancels to nothing is dropped if it holds, and otherwise is kept with no terms.
fn normalised(constraints: &[LinearConstraint], width: usize) -> Vec<LinearConstraint> {
    let mut rows = Vec::new();
    let mut equalities: Vec<(Vec<f64>, f64)> = Vec::new();
    for LinearConstraint { terms, range } in constraints {
        let mut row = vec![0.0; width];
        terms.iter().for_each(|&(j, factor)| row[j] = factor);
        let mut range = *range;
        // What was summed into each entry and into the value, to tell rounding from a remainder.
        let mut magnitudes: Vec<f64> = row.iter().map(|entry| entry.abs()).collect();
        let mut value_magnitude = range.low.abs();
        let earlier = if range.is_point() { &equalities[..] } else { &[] };
        // Gram-Schmidt needs a second pass to be orthogonal to rounding.
        for (other, value) in earlier.iter().chain(earlier) {
            let overlap = f64::dot(other, &row);
            f64::axpy(-overlap, other, &mut row);
            for (magnitude, other) in magnitudes.iter_mut().zip(other) {
                *magnitude += (overlap * other).abs();
            }
            range = range.shifted(-overlap * value);
            value_magnitude += (overlap * value).abs();
        }
        for (entry, magnitude) in row.iter_mut().zip(magnitudes) {
            if entry.abs() <= 1e-13 * magnitude {
                *entry = 0.0;
            }
        }
        let length = linalg::norm_squared(&row).sqrt();
        if length == 0.0 {
            let holds = range.contains(0.0)
                || (range.is_point() && range.low.abs() <= 1e-12 * value_magnitude);
            rows.extend((!holds).then(|| LinearConstraint { terms: Vec::new(), range }));
            continue;
        }
        row.iter_mut().for_each(|entry| *entry /= length);
        let range = range.divided(length);
        rows.push(LinearConstraint { terms: terms_of(&row), range });
        equalities.extend(range.is_point().then_some((row, range.low)));
    }
    rows
}
