use super::{Boxed, Solve, System, XStep};
use crate::Scalar;

/// x = H⁻¹(Aᴴb + κCᴴw), by any way of inverting H.
struct Normal<'p, T: Scalar> {
    system: System<'p, T>,
    solve: Solve<T>,
}

pub(super) fn step<'p, T: Scalar>(system: System<'p, T>, solve: Solve<T>) -> Boxed<'p, T> {
    Box::new(Normal { system, solve })
}

impl<T: Scalar> XStep<T> for Normal<'_, T> {
    fn solve(&mut self, w: &[T], x: &mut [T], _: f64) -> bool {
        self.system.right_side(w, x);
        (self.solve)(x);
        true
    }
}
