//! Telling how near a factored matrix is to singular. Small pivots alone can miss it.

use sr3_ops::linalg;

use crate::Scalar;

/// Beyond this, the normal equations leave too few digits to certify an answer.
pub(super) const ILL: f64 = 1e8;
/// Beyond this, the normal equations leave nothing.
pub(super) const SINGULAR: f64 = 1e14;

/// About the condition number of the matrix with this `diagonal`, once that is scaled to ones:
/// the growth of a vector under inverse iteration.
pub(super) fn estimate<T: Scalar>(diagonal: &[f64], mut solve: impl FnMut(&mut [T])) -> f64 {
    let scale = |v: &mut [T], factor: f64| {
        v.iter_mut().zip(diagonal).for_each(|(v, d)| *v = *v * (factor * d.sqrt()))
    };
    let mut v = linalg::probe::<T>(diagonal.len());
    let mut growth = linalg::norm_squared(&v).sqrt();
    for _ in 0..2 {
        scale(&mut v, 1.0 / growth);
        solve(&mut v);
        scale(&mut v, 1.0);
        growth = linalg::norm_squared(&v).sqrt();
    }
    if growth.is_nan() { f64::INFINITY } else { growth }
}
