//! A search for what the subspace has missed.
//!
//! Subspace iteration is slow to single out the top of a crowded spectrum, so before an answer is
//! certified, Lanczos's method looks for it from a fresh start.

use faer::Mat;
use sr3_solve::Scalar;
use sr3_solve::ops::linalg::{self, Lanczos};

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
    let start = block::patternless::<T>(1, len, draw);
    let mut lanczos = Lanczos::new(start.row(0).iter().copied().collect());
    let apply = |current: &[T], out: &mut [T]| {
        let mut image = target.image(&Mat::from_fn(1, len, |_, j| current[j]), Side::Rows);
        if !target.is_hermitian {
            image = target.image(&image, Side::Columns);
        }
        out.iter_mut().zip(image.row(0).iter()).for_each(|(out, &image)| *out = image);
    };
    let mut projection = vec![T::ZERO; len];
    for count in 0..steps {
        // Gram–Schmidt, twice over, keeps the basis orthogonal to rounding.
        let earlier = basis.subcols(0, rank + count);
        let mut overlaps = vec![T::ZERO; rank + count];
        for _ in 0..2 {
            linalg::apply_adjoint(earlier, &lanczos.residual, &mut overlaps);
            linalg::apply(earlier, &overlaps, &mut projection);
            T::axpy((-1.0).into(), &projection, &mut lanczos.residual);
        }
        if !lanczos.step(apply) {
            break;
        }
        basis.col_as_slice_mut(rank + count).copy_from_slice(&lanczos.current);
    }
    let count = lanczos.rows.len();
    if count == 0 {
        return Mat::zeros(0, len);
    }
    let lower = Mat::<T>::from_fn(count, count, |i, j| match i.checked_sub(j) {
        Some(0) => lanczos.rows[i].diagonal.into(),
        Some(1) => lanczos.rows[i].left.into(),
        _ => T::ZERO,
    });
    let (_, vectors) = T::eigen(lower.as_ref());
    let ends = [count - 1, 0];
    let wanted = if target.is_hermitian { count.min(2) } else { 1 };
    let weights = Mat::from_fn(wanted, count, |k, i| vectors[(i, ends[k])]);
    let mut out = Mat::zeros(wanted, len);
    block::add_product(out.as_mut(), weights.as_ref(), basis.subcols(rank, count).transpose());
    out
}
