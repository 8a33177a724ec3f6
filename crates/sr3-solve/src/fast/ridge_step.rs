//! The Newton step for a support much larger than the number of rows, as ridge and the elastic
//! net give on wide data. With D the penalty's curvature and B the whitened support scaled by
//! D^(−½), the Hessian is D^½(I + BᴴB)D^½, and Woodbury's identity needs only I + BBᴴ.

use faer::Mat;
use sr3_ops::linalg;
use sr3_prox::Quadratic;

use crate::Scalar;

/// Replaces the `residual` on `support` by the Newton direction; false if that is not possible.
pub(super) fn solve<T: Scalar>(
    whitened: &Mat<T>,
    support: &[usize],
    forms: &[Quadratic],
    residual: &mut [T],
) -> bool {
    let scales: Vec<f64> = support.iter().map(|&i| 1.0 / forms[i].curvature.sqrt()).collect();
    let b =
        Mat::from_fn(whitened.nrows(), support.len(), |i, k| whitened[(i, support[k])] * scales[k]);
    let mut factor = linalg::outer_gram(b.as_ref());
    (0..b.nrows()).for_each(|i| factor[(i, i)] += T::from(1.0));
    if !T::cholesky(factor.as_mut()) {
        return false;
    }
    let scale = |v: &mut [T]| v.iter_mut().zip(&scales).for_each(|(v, &scale)| *v = *v * scale);
    let mut image = vec![T::ZERO; b.nrows()];
    let mut correction = residual.to_vec();
    scale(residual);
    linalg::apply(b.as_ref(), residual, &mut image);
    linalg::solve_cholesky(factor.as_ref(), linalg::column_mut(&mut image));
    linalg::apply_adjoint(b.as_ref(), &image, &mut correction);
    T::axpy(T::from(-1.0), &correction, residual);
    scale(residual);
    true
}
