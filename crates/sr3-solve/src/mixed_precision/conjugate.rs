//! Nonlinear conjugate gradients (Polak–Ribière) in x, at one product with the curvature a step.

use sr3_ops::linalg::norm_squared;

use super::{Curvature, Envelope};
use crate::Scalar;

/// How far the gradient may fall in a round, before rounding has to be shed.
const ROUND: f64 = 1e-4;
/// The iterations after which the rate is first judged.
const PATIENCE: usize = 16;

pub(super) struct Conjugate<T> {
    curvature: Curvature<T>,
    /// The iterations that take about as long as factoring would.
    budget: usize,
    /// The least norm of the gradient up to each iteration.
    slopes: Vec<f64>,
    direction: Vec<T>,
    last_gradient: Vec<T>,
    /// The product of the last gradient with its preconditioned self.
    last_square: f64,
}

impl<T: Scalar> Conjugate<T> {
    pub fn new(curvature: Curvature<T>, (m, d): (usize, usize), max_iter: usize) -> Self {
        let side = m.min(d);
        Self {
            curvature,
            budget: max_iter.min((side + side * side / m.max(d)) / 6),
            slopes: Vec::new(),
            direction: vec![T::ZERO; d],
            last_gradient: vec![T::ZERO; d],
            last_square: f64::INFINITY,
        }
    }

    /// Takes a round of steps from x, whose correlations `c` follow it. Returns how many, or
    /// `None` if the gradient will not fall to `tol` of the correlations within the budget.
    pub fn improve(
        &mut self,
        envelope: Envelope<T>,
        tol: f64,
        x: &mut [T],
        c: &mut [T],
    ) -> Option<usize> {
        let mut gradient = x.to_vec();
        let mut curvature = x.to_vec();
        envelope.gradient(x, c, &mut gradient);
        let first = norm_squared(&gradient).sqrt();
        let before = self.slopes.len();
        loop {
            let slope = norm_squared(&gradient).sqrt();
            let goal = tol * norm_squared(c).sqrt();
            if slope <= goal.min(0.25 * first).max(ROUND * first) {
                return Some(self.slopes.len() - before);
            }
            self.slopes.push(self.slopes.last().map_or(slope, |least| least.min(slope)));
            if !(slope.is_finite() && self.will_reach(goal)) {
                return None;
            }
            self.turn(&gradient);
            self.curvature.apply(&self.direction, &mut curvature);
            self.search(envelope, &curvature, x, c, &mut gradient);
        }
    }

    /// Whether the rate over the later half of the iterations reaches `goal` within the budget.
    fn will_reach(&self, goal: f64) -> bool {
        let taken = self.slopes.len();
        let then = self.slopes[taken / 2];
        let now = self.slopes[taken - 1];
        let left = (taken / 2) as f64 * (now / goal).ln() / (then / now).ln();
        taken <= self.budget && (taken < PATIENCE || taken as f64 + left <= self.budget as f64)
    }

    /// Makes the direction conjugate to the last, or else that of steepest descent.
    fn turn(&mut self, gradient: &[T]) {
        let mut steepest = gradient.to_vec();
        self.curvature.precondition(&mut steepest);
        let square = T::dot(&steepest, gradient).re();
        let beta = (square - T::dot(&steepest, &self.last_gradient).re()) / self.last_square;
        let descends = beta * T::dot(gradient, &self.direction).re() < square;
        let beta = if descends { beta.max(0.0) } else { 0.0 };
        self.direction.iter_mut().zip(steepest).for_each(|(p, g)| *p = *p * beta - g);
        self.last_gradient.copy_from_slice(gradient);
        self.last_square = square;
    }

    /// Moves x and `c` to near the minimum along the direction p, given AᵀAp, by the secant
    /// method. That costs no further product.
    fn search(
        &self,
        envelope: Envelope<T>,
        curvature: &[T],
        x: &mut [T],
        c: &mut [T],
        gradient: &mut [T],
    ) {
        let p = &self.direction;
        // The envelope adds between nothing and κ to the curvature of the misfit.
        let least = T::dot(p, curvature).re();
        let most = least + envelope.kappa * norm_squared(p);
        let first = T::dot(p, gradient).re();
        let mut slope = first;
        let mut second = most;
        for _ in 0..6 {
            let step = -slope / second;
            T::axpy(step.into(), p, x);
            T::axpy((-step).into(), curvature, c);
            envelope.gradient(x, c, gradient);
            let last = std::mem::replace(&mut slope, T::dot(p, gradient).re());
            if slope.abs() <= 1e-3 * first.abs() {
                return;
            }
            second = ((slope - last) / step).max(least).min(most);
        }
    }
}
