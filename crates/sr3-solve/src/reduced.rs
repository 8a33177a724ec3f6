//! The smooth part of the objective as a function f of w alone, with x minimised out. For least
//! squares it is ½wᴴQw − Re qᴴw + f(0).

use std::cell::OnceCell;

use sr3_ops::linalg::norm_squared;
use sr3_prox::Penalty;

use crate::certificate::Objective;
use crate::monitor::Evidence;
use crate::xstep::{Boxed, System};
use crate::{Error, Inner, Loss, Problem, Scalar};

/// The gradient of f.
pub(crate) struct Reduced<'p, T: Scalar> {
    kind: Kind<'p, T>,
    scratch: Vec<T>,
    lipschitz: OnceCell<f64>,
    /// How far the last correlations can be trusted.
    pub evidence: Evidence,
}

enum Kind<'p, T: Scalar> {
    /// `x` is the last answer of the x-step.
    Relaxed {
        problem: &'p Problem<'p, T>,
        kappa: f64,
        x_step: Boxed<'p, T>,
        x: Vec<T>,
    },
    Classic(&'p Problem<'p, T>),
    Loss(Box<dyn Loss<T> + 'p>),
}

impl<'p, T: Scalar> Reduced<'p, T> {
    pub fn relaxed(problem: &'p Problem<'p, T>, kappa: f64, x_step: Boxed<'p, T>) -> Self {
        Self::new(Kind::Relaxed { problem, kappa, x_step, x: vec![T::ZERO; problem.unknowns()] })
    }

    /// For κ = ∞ and C = I.
    pub fn classic(problem: &'p Problem<'p, T>) -> Self {
        Self::new(Kind::Classic(problem))
    }

    pub fn of_loss(loss: Box<dyn Loss<T> + 'p>) -> Self {
        Self::new(Kind::Loss(loss))
    }

    fn new(kind: Kind<'p, T>) -> Self {
        Self { kind, scratch: Vec::new(), lipschitz: OnceCell::new(), evidence: Evidence::Exact }
    }

    /// Whether the correlations are affine in w.
    pub fn is_least_squares(&self) -> bool {
        !matches!(self.kind, Kind::Loss(_))
    }

    /// The objective with this smooth part.
    pub fn objective(&mut self, penalty: &'p dyn Penalty<T>) -> Objective<'p, T> {
        let len = match &self.kind {
            Kind::Classic(problem) => {
                return Objective::new(penalty, problem.atb().to_vec(), 0.5 * problem.btb());
            }
            Kind::Relaxed { problem, .. } => problem.c().nrows(),
            Kind::Loss(loss) => loss.unknowns(),
        };
        let mut q = vec![T::ZERO; len];
        let value = self.correlate(&q.clone(), &mut q, 0.0);
        let Kind::Relaxed { problem, kappa, x, .. } = &self.kind else {
            return Objective::new(penalty, q, value.unwrap_or(0.0));
        };
        // The difference cancels if κ is tiny, and the coupling term bounds it from below.
        let at_zero =
            0.5 * (problem.btb() - T::dot(problem.atb(), x).re()).max(norm_squared(&q) / kappa);
        let mut objective = Objective::new(penalty, q, at_zero);
        if !problem.c_is_identity() {
            // An x that C annihilates may fit b exactly. Both scales would then be rounding error,
            // beside which nothing is small.
            objective.at_zero = at_zero.max(f64::EPSILON * problem.btb());
            objective.q_norm =
                objective.q_norm.max(1e-6 * kappa * problem.c_gain() * norm_squared(x).sqrt());
        }
        objective
    }

    /// Sets `c` to the correlations −∇f(w), which are κ(Cx − w) for the best x. Returns f(w) unless
    /// it is quadratic, and so follows from them.
    pub fn correlate(&mut self, w: &[T], c: &mut [T], accuracy: f64) -> Option<f64> {
        match &mut self.kind {
            Kind::Relaxed { problem, kappa, x_step, x } => {
                self.evidence = Evidence::of_step(&mut **x_step, w, x, accuracy);
                problem.c().apply(x, c);
                c.iter_mut().zip(w).for_each(|(c, &w)| *c = (*c - w) * *kappa);
                None
            }
            Kind::Classic(problem) => {
                problem.apply_gram(w, c, &mut self.scratch);
                c.iter_mut().zip(problem.atb()).for_each(|(c, &atb)| *c = atb - *c);
                None
            }
            Kind::Loss(loss) => {
                let value = loss.evaluate(w, c);
                c.iter_mut().for_each(|c| *c = -*c);
                Some(value)
            }
        }
    }

    /// The best x for `w`, and f(w).
    pub fn complete(&mut self, w: &[T]) -> (Vec<T>, f64) {
        if let Kind::Classic(problem) = self.kind {
            return (w.to_vec(), problem.misfit(w, &mut self.scratch));
        }
        let mut c = w.to_vec();
        match (self.correlate(w, &mut c, 0.0), &self.kind) {
            (_, Kind::Relaxed { problem, kappa, x, .. }) => {
                (x.clone(), problem.misfit(x, &mut self.scratch) + 0.5 * norm_squared(&c) / kappa)
            }
            (value, _) => (w.to_vec(), value.unwrap_or(0.0)),
        }
    }

    /// A step at which prox-gradient is sure to descend, if one is known.
    pub fn step(&self) -> Option<f64> {
        let lipschitz = match &self.kind {
            // Q = κI − κ²CH⁻¹Cᴴ ⪯ κI.
            Kind::Relaxed { kappa, .. } => *kappa,
            // The estimate comes from below.
            Kind::Classic(problem) => *self.lipschitz.get_or_init(|| 1.01 * problem.norm_squared()),
            Kind::Loss(loss) => loss.lipschitz()?,
        };
        Some(if lipschitz > 0.0 { 1.0 / lipschitz } else { 1.0 })
    }
}

/// f for a problem with C = I, for a solver that keeps w in a form of its own.
pub struct Smooth<'p, T: Scalar> {
    reduced: Reduced<'p, T>,
    q: Vec<T>,
    at_zero: f64,
    /// A step at which prox-gradient is sure to descend.
    pub step: f64,
}

impl<'p, T: Scalar> Smooth<'p, T> {
    /// Factors the x-step, if κ is finite.
    pub fn new(problem: &'p Problem<'p, T>, kappa: f64) -> Result<Self, Error> {
        if !problem.c_is_identity() {
            return Err(Error::Unsupported("this method needs C = I"));
        }
        let mut reduced = Reduced::classic(problem);
        // The eigenvalues of Q are 1/(1/σ² + 1/κ).
        let step = reduced.step().unwrap_or(1.0) + 1.0 / kappa;
        if kappa.is_finite() {
            reduced =
                Reduced::relaxed(problem, kappa, System::of(problem, kappa).x_step(Inner::Auto)?);
        }
        let Objective { q, at_zero, .. } = reduced.objective(&sr3_prox::L1);
        Ok(Self { reduced, q, at_zero, step })
    }

    /// Sets `c` to −∇f(w). Returns f(w), up to the rounding of f(0), and how far to trust them.
    pub fn evaluate(&mut self, w: &[T], c: &mut [T]) -> (f64, Evidence) {
        self.reduced.correlate(w, c, 0.0);
        let fall = 0.5 * (T::dot(&self.q, w) + T::dot(c, w)).re();
        ((self.at_zero - fall).max(0.0), self.reduced.evidence)
    }

    /// The best x for `w`.
    pub fn x(&mut self, w: &[T]) -> Vec<T> {
        self.reduced.complete(w).0
    }
}
