//! H is diagonal, perhaps after a fast transform: masks, convolutions and differences.

use sr3_ops::Filter;

use super::{Boxed, System, normal};
use crate::Scalar;

/// A mode that neither A nor C sees is left at zero, which gives the solution of least norm.
pub(super) fn step<T: Scalar>(system: System<'_, T>) -> Option<Boxed<'_, T>> {
    let a = system.problem.rows()?.0.gram_spectrum()?;
    let c = system.c.gram_spectrum()?;
    // These are squares, so this is the rounding of a gain that should be zero.
    let a_noise = 1e-28 * a.range().1;
    let c_noise = 1e-28 * c.range().1;
    let inverse =
        a.zip(
            c,
            |a, c| if a <= a_noise && c <= c_noise { 0.0 } else { 1.0 / (a + system.kappa * c) },
        )?;
    let filter = Filter::new(inverse).ok()?;
    Some(normal::step(system, Box::new(move |x| filter.apply(x))))
}
