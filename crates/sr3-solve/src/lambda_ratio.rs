use sr3_ops::linalg;

use crate::error::check_range;
use crate::xstep::System;
use crate::{Error, Inner, Problem, Scalar};

/// How to carry a λ over from the classic problem to SR3: Theorem 4 of the paper.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LambdaRatio {
    /// SR3 at this multiple of the classic λ comes closest to solving the classic problem.
    pub ratio: f64,
    /// Its w then misses the classic optimality conditions by at most `bound · ‖Aᴴ(Aw − b)‖`.
    pub bound: f64,
}

impl<T: Scalar> Problem<'_, T> {
    /// The ratio for a finite κ and C = I, from estimates of the extreme singular values of A.
    pub fn lambda_ratio(&self, kappa: f64) -> Result<LambdaRatio, Error> {
        check_range("κ", "finite and above 0", kappa, kappa.is_finite() && kappa > 0.0)?;
        if !self.c_is_identity() {
            return Err(Error::Unsupported("the λ ratio is known only for C = I"));
        }
        // The extreme eigenvalues of κH⁻¹. A wide A has σmin = 0.
        let least = kappa / (self.norm_squared() + kappa);
        let mut greatest = 1.0;
        if self.wide().is_none() {
            let mut x_step = System::of(self, kappa).x_step(Inner::Auto)?;
            let mut from_zero = vec![T::ZERO; self.unknowns()];
            x_step.solve(&from_zero.clone(), &mut from_zero, 0.0);
            greatest = linalg::largest_eigenvalue(self.unknowns(), |w, x| {
                x_step.solve(w, x, 0.0);
                T::axpy(T::from(-1.0), &from_zero, x);
            });
        }
        Ok(LambdaRatio {
            ratio: least.midpoint(greatest),
            bound: (greatest - least).max(0.0) / (greatest + least),
        })
    }
}
