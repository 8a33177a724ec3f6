//! The x-step: the least-squares half of SR3.

mod cholesky;
mod woodbury;

use std::sync::Arc;

use faer::{Mat, MatRef};

use crate::problem::Form;
use crate::{Error, Problem, Scalar};
use cholesky::Cholesky;
use woodbury::Woodbury;

/// A solver of `minimise over x: ½‖Ax − b‖² + (κ/2)‖x − w‖²`, for one problem and one κ.
pub trait XStep<T: Scalar = f64>: Send {
    /// Replaces `x`, which holds the previous answer, by the minimiser for `w`.
    fn solve(&mut self, w: &[T], x: &mut [T]);
}

/// A lower Cholesky factor, shared by an x-step and the fast path.
pub(crate) type Factor<T> = Arc<Mat<T>>;

/// The factor of κI plus the smaller Gram matrix of a dense problem.
pub(crate) fn factor<T: Scalar>(problem: &Problem<T>, kappa: f64) -> Result<Factor<T>, Error> {
    let square = problem.square().ok_or(Error::Unsupported("a finite κ needs a dense A"))?;
    shifted_cholesky(square, kappa).map(Arc::new)
}

/// The x-step that uses the [`factor`] of this problem and κ.
pub(crate) fn direct<'p, T: Scalar>(
    problem: &'p Problem<T>,
    kappa: f64,
    factor: Factor<T>,
) -> Box<dyn XStep<T> + 'p> {
    match problem.form() {
        Form::Wide(a, b) => Box::new(Woodbury::new(a, b, factor)),
        _ => Box::new(Cholesky { atb: problem.atb(), kappa, factor }),
    }
}

fn shifted_cholesky<T: Scalar>(square: MatRef<T>, kappa: f64) -> Result<Mat<T>, Error> {
    let mut factor = square.to_owned();
    for j in 0..factor.nrows() {
        factor[(j, j)] += T::from(kappa);
        if !factor[(j, j)].is_finite() {
            return Err(Error::Overflow);
        }
    }
    if T::cholesky(factor.as_mut()) { Ok(factor) } else { Err(Error::Singular { kappa }) }
}
