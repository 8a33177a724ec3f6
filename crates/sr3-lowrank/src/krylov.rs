//! A search for what the subspace has missed.
//!
//! Subspace iteration is slow to single out the top of a crowded spectrum, so before an answer is
//! certified, Lanczos's method looks for it from a fresh start.

use faer::Mat;
use sr3_solve::Scalar;
use sr3_solve::ops::linalg::{self, norm_squared};

use crate::block;
use crate::factors::Side;
use crate::subspace::Target;

const STEPS: usize = 48;

/// The leading right singular vector of `target` that is orthogonal to the block `known`, or for a
/// Hermitian matrix the eigenvectors at both ends of the spectrum.
pub fn extremes<T: Scalar>(target: &Target<T>, known: &Mat<T>, draw: usize) -> Mat<T> {
    let (rank, len) = known.shape();
    let steps = STEPS.min(len - rank);
    let mut basis = Mat::zeros(len, rank + steps);
    basis.subcols_mut(0, rank).copy_from(known.transpose());
    let mut projected = Mat::<T>::zeros(steps, steps);
    let mut next: Vec<T> = block::patternless::<T>(1, len, draw).row(0).iter().copied().collect();
    let (mut shadow, mut count) = (vec![T::ZERO; len], 0);
    while count < steps {
        let (before, earlier) = (norm_squared(&next), basis.subcols(0, rank + count));
        let mut overlaps = vec![T::ZERO; rank + count];
        for _ in 0..2 {
            linalg::apply_adjoint(earlier, &next, &mut overlaps);
            linalg::apply(earlier, &overlaps, &mut shadow);
            T::axpy((-1.0).into(), &shadow, &mut next);
        }
        let square = norm_squared(&next);
        if square <= 1e-24 * before {
            break;
        }
        let current = Mat::from_fn(1, len, |_, j| next[j] * square.sqrt().recip());
        basis.col_mut(rank + count).copy_from(current.row(0).transpose());
        let mut image = target.image(&current, Side::Rows);
        if !target.is_hermitian {
            image = target.image(&image, Side::Columns);
        }
        next.iter_mut().zip(image.row(0).iter()).for_each(|(next, &image)| *next = image);
        projected[(count, count)] = T::dot(basis.col_as_slice(rank + count), &next);
        if count > 0 {
            projected[(count, count - 1)] = square.sqrt().into();
        }
        count += 1;
    }
    if count == 0 {
        return Mat::zeros(0, len);
    }
    let (_, vectors) = T::eigen(projected.submatrix(0, 0, count, count));
    let ends = [count - 1, 0];
    let wanted = if target.is_hermitian { count.min(2) } else { 1 };
    let (weights, mut out) =
        (Mat::from_fn(wanted, count, |k, i| vectors[(i, ends[k])]), Mat::zeros(wanted, len));
    block::add_product(out.as_mut(), weights.as_ref(), basis.subcols(rank, count).transpose());
    out
}
