//! Prox-gradient on the reduced problem. With step 1/κ this is the paper's Algorithm 2, since
//! w + c/κ = x; with momentum it is Algorithm 4.

use crate::certificate::Objective;
use crate::monitor::Monitor;
use crate::reduced::Reduced;
use crate::solution::Outcome;
use crate::{Error, Scalar, Status};

/// A variant of the loop.
#[derive(Clone, Copy)]
pub(crate) struct Descent {
    /// Whether to extrapolate as FISTA does.
    pub momentum: bool,
    /// Stop, as [`Status::Stalled`], once the support has not changed for this many iterations.
    pub patience: Option<usize>,
}

/// A point and its correlations.
#[derive(Clone)]
struct Iterate<T> {
    w: Vec<T>,
    c: Vec<T>,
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
        let (penalty, step) = (objective.penalty, reduced.step());
        let mut scratch = Vec::new();
        let mut current = Iterate { w: w.clone(), c: vec![T::ZERO; w.len()] };
        reduced.correlate(&current.w, &mut current.c);
        let mut other = current.clone();
        let mut assessment = objective.assess((&current.w, &current.c), lambda, step, &mut scratch);
        let (mut iterations, mut unchanged, mut weight) = (0, 0, 1.0);
        let status = loop {
            if let Some(status) = monitor.verdict(lambda, iterations, assessment)? {
                break status;
            }
            if self.patience.is_some_and(|patience| unchanged >= patience) {
                break Status::Stalled;
            }
            iterations += 1;

            let next_weight = f64::midpoint(1.0, f64::hypot(1.0, 2.0 * weight));
            let beta =
                if self.momentum && iterations > 1 { (weight - 1.0) / next_weight } else { 0.0 };
            weight = if iterations > 1 { next_weight } else { 1.0 };
            // `other` holds the previous iterate and becomes the next. The correlations are
            // affine in w, so they extrapolate with it and one x-step serves the iteration.
            for j in 0..current.w.len() {
                let point = current.w[j] + (current.w[j] - other.w[j]) * beta;
                other.w[j] = point + (current.c[j] + (current.c[j] - other.c[j]) * beta) * step;
                other.c[j] = point;
            }
            penalty.prox(&mut other.w, lambda, step);
            if beta > 0.0 && points_uphill(&current.w, &other.c, &other.w) {
                weight = 1.0;
            }
            reduced.correlate(&other.w, &mut other.c);
            let next = objective.assess((&other.w, &other.c), lambda, step, &mut scratch);
            if beta > 0.0 && !penalty.is_convex() && next.objective > assessment.objective {
                weight = 1.0;
                continue;
            }
            if self.patience.is_some() {
                unchanged = if same_support(&current.w, &other.w) { unchanged + 1 } else { 0 };
            }
            std::mem::swap(&mut current, &mut other);
            assessment = next;
        };
        *w = current.w;
        Ok(Outcome { certificate: assessment.certificate, status, iterations })
    }
}

/// The gradient test for a restart: the step from the extrapolated point opposes the move.
fn points_uphill<T: Scalar>(current: &[T], extrapolated: &[T], next: &[T]) -> bool {
    let terms = current.iter().zip(extrapolated).zip(next);
    terms.map(|((&w, &y), &next)| (y - next).inner(next - w)).sum::<f64>() > 0.0
}

fn same_support<T: Scalar>(a: &[T], b: &[T]) -> bool {
    a.iter().zip(b).all(|(&a, &b)| (a == T::ZERO) == (b == T::ZERO))
}
