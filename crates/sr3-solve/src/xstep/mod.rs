//! The x-step: the least-squares half of SR3, chosen from the operators' structure.

mod cg;
mod conditioning;
mod dense;
mod normal;
mod qr;
mod schur;
mod sparse;
mod spectral;
mod woodbury;

use sr3_ops::Operator;

use crate::{Error, Inner, Problem, Scalar};
pub(crate) use dense::Factor;

/// A solver of `minimise over x: ½‖Ax − b‖² + (κ/2)‖Cx − w‖²`, for one problem and one κ.
pub trait XStep<T: Scalar = f64>: Send {
    /// Replaces `x`, which holds the previous answer, by the minimiser for `w`.
    ///
    /// An iterative method may stop at the relative residual `accuracy`, where 0 asks for its
    /// best. It returns false if it stalled before that.
    fn solve(&mut self, w: &[T], x: &mut [T], accuracy: f64) -> bool;

    /// Whether the answer depends on the accuracy that was asked for.
    fn is_iterative(&self) -> bool {
        false
    }
}

pub(crate) type Boxed<'p, T> = Box<dyn XStep<T> + 'p>;

/// Solves a factored system in place.
type Solve<T> = Box<dyn FnMut(&mut [T]) + Send>;

/// The system H = AᴴA + κCᴴC. C need not be the problem's own.
#[derive(Clone, Copy)]
pub(crate) struct System<'p, T: Scalar> {
    pub problem: &'p Problem<'p, T>,
    pub c: &'p dyn Operator<T>,
    pub kappa: f64,
}

impl<'p, T: Scalar> System<'p, T> {
    pub fn of(problem: &'p Problem<'p, T>, kappa: f64) -> Self {
        Self { problem, c: problem.c(), kappa }
    }

    /// The best x-step that `inner` allows.
    pub fn x_step(self, inner: Inner) -> Result<Boxed<'p, T>, Error> {
        if inner == Inner::Cg {
            return Ok(cg::step(self));
        }
        if let Some(step) = spectral::step(self) {
            return Ok(step);
        }
        let insists = inner == Inner::Direct;
        // The largest dense factor that is worth its cubic cost, or that memory can hold.
        let largest = if insists { 16_384 } else { 2048 };
        if let Some(step) = schur::step(self, largest)? {
            return Ok(step);
        }
        if let Some(step) = sparse::step(self, insists)? {
            return Ok(step);
        }
        let side = dense::side(self);
        let rows = self.problem.rows().map_or(side, |(_, b)| b.len());
        if side <= largest || (self.problem.is_stored_densely() && side <= 4 * rows) {
            return Ok(self.dense_step()?.0);
        }
        if insists {
            return Err(Error::Unsupported(
                "this problem is too large for a direct x-step; use conjugate gradients",
            ));
        }
        Ok(cg::step(self))
    }

    /// The x-step by a dense factor, and that factor.
    pub fn dense_step(self) -> Result<(Boxed<'p, T>, Factor<T>), Error> {
        dense::step(self)
    }

    fn singular(self) -> Error {
        Error::Singular { kappa: self.kappa }
    }

    /// `out` ← Aᴴb + κCᴴw.
    fn right_side(self, w: &[T], out: &mut [T]) {
        self.c.apply_adjoint(w, out);
        out.iter_mut()
            .zip(self.problem.atb())
            .for_each(|(out, &atb)| *out = atb + *out * self.kappa);
    }
}
