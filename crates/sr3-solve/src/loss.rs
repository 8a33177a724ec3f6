use crate::Scalar;

/// A smooth function to take the place of ½‖Ax − b‖², for prox-gradient and FISTA.
pub trait Loss<T: Scalar = f64>: Send {
    /// The length of x.
    fn unknowns(&self) -> usize;

    /// The loss at `x`, with its gradient written to `gradient`.
    fn evaluate(&mut self, x: &[T], gradient: &mut [T]) -> f64;

    /// A Lipschitz constant of the gradient. Without one, the step is found by backtracking.
    fn lipschitz(&self) -> Option<f64> {
        None
    }
}
