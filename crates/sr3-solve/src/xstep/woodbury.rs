use sr3_ops::{Basis, Operator, Spectrum};

use super::{Boxed, Solve, System, XStep};
use crate::Scalar;

/// A wide A with a diagonal CᴴC = gD, for which nothing of size d × d is formed:
/// x = x₀ + D⁻¹Aᴴ(AD⁻¹Aᴴ + κgI)⁻¹(b − Ax₀), where x₀ = (CᴴC)⁻¹Cᴴw.
pub(super) struct Woodbury<'p, T: Scalar> {
    pub a: &'p dyn Operator<T>,
    b: &'p [T],
    c: &'p dyn Operator<T>,
    /// κg.
    pub shift: f64,
    g: f64,
    /// D⁻¹, unless it is the identity.
    pub weights: Option<Vec<f64>>,
}

struct Factored<'p, T: Scalar> {
    form: Woodbury<'p, T>,
    solve: Solve<T>,
    residual: Vec<T>,
    correction: Vec<T>,
}

impl<'p, T: Scalar> Woodbury<'p, T> {
    /// `None` if the system does not have this form.
    pub fn of(System { problem, c, kappa }: System<'p, T>) -> Option<Self> {
        let (a, b) = problem.wide()?;
        let (g, weights) = match c.gram_spectrum().filter(|spectrum| spectrum.range().0 > 0.0)? {
            Spectrum::Constant(g) => (g, None),
            Spectrum::Diagonal(Basis::Standard, values) => {
                (1.0, Some(values.iter().map(|value| value.recip()).collect()))
            }
            Spectrum::Diagonal(..) => return None,
        };
        Some(Self { a, b, c, shift: kappa * g, g, weights })
    }

    /// The x-step, given a solver for AD⁻¹Aᴴ + κgI.
    pub fn step(self, solve: Solve<T>) -> Boxed<'p, T> {
        let residual = self.b.to_vec();
        let correction = vec![T::ZERO; self.a.ncols()];
        Box::new(Factored { form: self, solve, residual, correction })
    }

    fn weigh(&self, x: &mut [T], factor: f64) {
        match &self.weights {
            Some(weights) => x.iter_mut().zip(weights).for_each(|(x, &weight)| *x = *x * weight),
            None if factor != 1.0 => x.iter_mut().for_each(|x| *x = *x * factor),
            None => {}
        }
    }
}

impl<T: Scalar> XStep<T> for Factored<'_, T> {
    fn solve(&mut self, w: &[T], x: &mut [T], _: f64) -> bool {
        let Self { form, solve, residual, correction } = self;
        form.c.apply_adjoint(w, x);
        form.weigh(x, 1.0 / form.g);
        form.a.apply(x, residual);
        residual.iter_mut().zip(form.b).for_each(|(residual, &b)| *residual = b - *residual);
        solve(residual);
        form.a.apply_adjoint(residual, correction);
        form.weigh(correction, 1.0);
        T::axpy(T::from(1.0), correction, x);
        true
    }
}
