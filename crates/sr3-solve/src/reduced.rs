//! The smooth part of the objective with x minimised out: f(w) = ½wᴴQw − Re qᴴw + f(0).

use std::cell::OnceCell;

use sr3_ops::linalg::norm_squared;

use crate::{Problem, Scalar, XStep};

/// The gradient of f, through an x-step or, at κ = ∞, from the data itself.
pub(crate) struct Reduced<'p, T: Scalar> {
    problem: &'p Problem<'p, T>,
    kappa: f64,
    x_step: Option<Box<dyn XStep<T> + 'p>>,
    /// The last answer of the x-step.
    x: Vec<T>,
    scratch: Vec<T>,
    lipschitz: OnceCell<f64>,
}

impl<'p, T: Scalar> Reduced<'p, T> {
    /// `x_step` is `None` exactly when κ = ∞.
    pub fn new(
        problem: &'p Problem<'p, T>,
        kappa: f64,
        x_step: Option<Box<dyn XStep<T> + 'p>>,
    ) -> Self {
        // Q = κI − κ²H⁻¹ ⪯ κI.
        let lipschitz = if kappa.is_finite() { kappa.into() } else { OnceCell::new() };
        let x = vec![T::ZERO; problem.unknowns()];
        Self { problem, kappa, x_step, x, scratch: Vec::new(), lipschitz }
    }

    /// q and f(0).
    pub fn at_zero(&mut self) -> (Vec<T>, f64) {
        let (atb, btb) = (self.problem.atb(), self.problem.btb());
        if self.x_step.is_none() {
            return (atb.to_vec(), 0.5 * btb);
        }
        let mut q = vec![T::ZERO; atb.len()];
        self.correlate(&q.clone(), &mut q);
        // The difference cancels if κ is tiny, and the coupling term bounds it from below.
        let value = (btb - T::dot(atb, &self.x).re()).max(norm_squared(&q) / self.kappa);
        (q, 0.5 * value)
    }

    /// Sets `c` to the correlations q − Qw, which are κ(x − w) for the best x.
    pub fn correlate(&mut self, w: &[T], c: &mut [T]) {
        if let Some(x_step) = &mut self.x_step {
            x_step.solve(w, &mut self.x);
            for ((c, &x), &w) in c.iter_mut().zip(&self.x).zip(w) {
                *c = (x - w) * self.kappa;
            }
        } else {
            self.problem.apply_gram(w, c, &mut self.scratch);
            for (c, &atb) in c.iter_mut().zip(self.problem.atb()) {
                *c = atb - *c;
            }
        }
    }

    /// The best x for `w`, and the smooth part of the objective there.
    pub fn complete(&mut self, w: &[T]) -> (Vec<T>, f64) {
        let Some(x_step) = &mut self.x_step else { return (w.to_vec(), self.problem.misfit(w)) };
        x_step.solve(w, &mut self.x);
        let gap: f64 = self.x.iter().zip(w).map(|(&x, &w)| (x - w).inner(x - w)).sum();
        (self.x.clone(), self.problem.misfit(&self.x) + 0.5 * self.kappa * gap)
    }

    /// A step at which prox-gradient descends: 1/κ, or 1/‖A‖² at κ = ∞.
    pub fn step(&self) -> f64 {
        let lipschitz = *self.lipschitz.get_or_init(|| {
            let mut scratch = Vec::new();
            let gram = |x: &[T], out: &mut [T]| self.problem.apply_gram(x, out, &mut scratch);
            // The estimate comes from below.
            1.01 * sr3_ops::linalg::largest_eigenvalue(self.x.len(), gram)
        });
        if lipschitz > 0.0 { 1.0 / lipschitz } else { 1.0 }
    }
}
