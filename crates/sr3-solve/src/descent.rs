//! Prox-gradient on the reduced problem, and FISTA. With step 1/κ these are the paper's
//! Algorithms 2 and 4, since w + c/κ = Cx.

use sr3_ops::linalg::norm_squared;

use crate::certificate::{Assessment, Objective};
use crate::iteration::{Pace, Step};
use crate::monitor::{Evidence, Monitor};
use crate::reduced::Reduced;
use crate::solution::Outcome;
use crate::{Error, Scalar};

/// A variant of the loop.
#[derive(Clone, Copy)]
pub(crate) struct Descent {
    /// Whether to extrapolate as FISTA does.
    pub momentum: bool,
    /// Whether to search for the step even if a safe one is known.
    pub backtracking: bool,
    /// How often the step may double, where the moves meet far less curvature than there is.
    pub doublings: usize,
    /// Stop, as stalled, once the support has not changed for this many iterations.
    pub patience: Option<usize>,
}

/// A point, its correlations and, unless it is quadratic, the smooth part there.
#[derive(Clone)]
struct Iterate<T> {
    w: Vec<T>,
    c: Vec<T>,
    smooth: Option<f64>,
}

impl<T: Scalar> Iterate<T> {
    fn evaluate(&mut self, reduced: &mut Reduced<T>, accuracy: f64) {
        self.smooth = reduced.correlate(&self.w, &mut self.c, accuracy);
    }

    /// Moves to `beta` of a step beyond `current`, away from where it is.
    fn leap_over(&mut self, current: &Self, beta: f64, reduced: &mut Reduced<T>) {
        let leap = |own: &mut [T], current: &[T]| {
            own.iter_mut()
                .zip(current)
                .for_each(|(own, &current)| *own = current + (current - *own) * beta);
        };
        leap(&mut self.w, &current.w);
        // Affine correlations extrapolate with w, so one x-step serves the iteration.
        if reduced.is_least_squares() || beta == 0.0 {
            leap(&mut self.c, &current.c);
            self.smooth = current.smooth;
        } else {
            self.evaluate(reduced, 0.0);
        }
    }

    /// Whether the smooth part here lies under the parabola that `step` assumed at `base`.
    fn respects(&self, base: &Self, step: f64) -> bool {
        let mut length = 0.0;
        let mut fall = 0.0;
        let mut bend = 0.0;
        for j in 0..self.w.len() {
            let move_ = self.w[j] - base.w[j];
            length += move_.inner(move_);
            fall += base.c[j].inner(move_);
            bend += (base.c[j] - self.c[j]).inner(move_);
        }
        // Close to the answer, values differ by rounding alone and gradients must decide.
        let excess = match self.smooth.zip(base.smooth) {
            Some((own, _)) if !own.is_finite() => return false,
            Some((own, base)) => bend.min(own - base + fall),
            None => 0.5 * bend,
        };
        excess * step <= 0.5 * length || length <= 1e-28 * norm_squared(&base.w)
    }
}

/// Prox-gradient on vectors, as a step of the loop.
struct Stepper<'s, 'p, T: Scalar> {
    objective: &'s Objective<'s, T>,
    reduced: &'s mut Reduced<'p, T>,
    lambda: f64,
    current: Iterate<T>,
    /// The point that a step starts from. Between steps it is the previous iterate.
    base: Iterate<T>,
    next: Iterate<T>,
    length: f64,
    /// A length that is known to descend, or else zero.
    safe: f64,
    doublings: usize,
    standing: (Assessment, Evidence),
    patience: Option<usize>,
    /// For how many iterations the support has not changed.
    unchanged: usize,
    scratch: Vec<T>,
}

impl Descent {
    /// Improves `w` until the monitor is satisfied.
    pub fn run<T: Scalar>(
        self,
        objective: &Objective<T>,
        reduced: &mut Reduced<T>,
        monitor: &mut Monitor,
        lambda: f64,
        w: &mut Vec<T>,
    ) -> Result<Outcome, Error> {
        let mut current = Iterate { w: w.clone(), c: w.clone(), smooth: None };
        current.evaluate(reduced, 0.0);
        let base = current.clone();
        let mut next = current.clone();
        let evidence = reduced.evidence;
        let safe = (!self.backtracking).then(|| reduced.step()).flatten();
        let length = safe.unwrap_or_else(|| first_step(&current, &mut next, reduced));
        let mut scratch = Vec::new();
        let assessment =
            objective.assess(&current.w, &current.c, current.smooth, lambda, length, &mut scratch);
        let mut stepper = Stepper {
            objective,
            reduced,
            lambda,
            current,
            base,
            next,
            length,
            safe: safe.unwrap_or(0.0),
            doublings: self.doublings,
            standing: (assessment, evidence),
            patience: self.patience,
            unchanged: 0,
            scratch,
        };
        let outcome =
            monitor.iterate(&mut stepper, lambda, Pace { momentum: self.momentum, stride: 1 });
        *w = stepper.current.w;
        outcome
    }
}

impl<T: Scalar> Step for Stepper<'_, '_, T> {
    fn advance(&mut self, beta: f64, accuracy: f64) -> bool {
        let Self { objective, reduced, lambda, current, base, next, length, scratch, .. } = self;
        base.leap_over(current, beta, reduced);
        loop {
            let entries = next.w.iter_mut().zip(&base.w).zip(&base.c);
            entries.for_each(|((next, &w), &c)| *next = w + c * *length);
            objective.penalty.prox(&mut next.w, *lambda, *length);
            next.evaluate(reduced, accuracy);
            if *length <= self.safe.max(f64::MIN_POSITIVE) || next.respects(base, *length) {
                break;
            }
            *length /= 2.0;
        }
        let found = objective.assess(&next.w, &next.c, next.smooth, *lambda, *length, scratch);
        if beta > 0.0
            && !objective.penalty.is_convex()
            && found.objective > self.standing.0.objective
        {
            return true;
        }
        if self.doublings > 0 && next.w != base.w && next.respects(base, 2.5 * *length) {
            (*length, self.doublings) = (2.0 * *length, self.doublings - 1);
        }
        let restarts = beta > 0.0 && points_uphill(&current.w, &base.w, &next.w);
        if self.patience.is_some() {
            self.unchanged = if same_support(&current.w, &next.w) { self.unchanged + 1 } else { 0 };
        }
        std::mem::swap(base, current);
        std::mem::swap(current, next);
        self.standing = (found, reduced.evidence);
        restarts
    }

    fn assess(&mut self) -> (Assessment, Evidence) {
        self.standing
    }

    fn is_stalled(&self) -> bool {
        self.patience.is_some_and(|patience| self.unchanged >= patience)
    }
}

/// The inverse of the curvature along the gradient, which is no shorter than the safe step.
fn first_step<T: Scalar>(at: &Iterate<T>, trial: &mut Iterate<T>, reduced: &mut Reduced<T>) -> f64 {
    let slope = norm_squared(&at.c).sqrt();
    let reach = 1e-4 * norm_squared(&at.w).sqrt().max(1.0);
    T::axpy((reach / slope.max(f64::MIN_POSITIVE)).into(), &at.c, &mut trial.w);
    trial.evaluate(reduced, 0.0);
    T::axpy(T::from(-1.0), &at.c, &mut trial.c);
    Some(reach / norm_squared(&trial.c).sqrt())
        .filter(|step| step.is_normal())
        .or_else(|| reduced.step())
        .unwrap_or(1.0)
}

/// The gradient test for a restart: the step from the extrapolated point opposes the move.
fn points_uphill<T: Scalar>(current: &[T], extrapolated: &[T], next: &[T]) -> bool {
    let terms = current.iter().zip(extrapolated).zip(next);
    terms.map(|((&w, &y), &next)| (y - next).inner(next - w)).sum::<f64>() > 0.0
}

fn same_support<T: Scalar>(a: &[T], b: &[T]) -> bool {
    a.iter().zip(b).all(|(&a, &b)| (a == T::ZERO) == (b == T::ZERO))
}
