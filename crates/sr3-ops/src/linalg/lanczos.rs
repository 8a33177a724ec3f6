use super::norm_squared;
use crate::Scalar;

/// Entry j of a fixed sequence with no pattern, between −1 and 1.
pub fn patternless(j: usize) -> f64 {
    let z = (j as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 31)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (z >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

/// A fixed vector with no pattern, so that no structured operator treats it specially.
pub fn probe<T: Scalar>(len: usize) -> Vec<T> {
    (0..len).map(|j| patternless(j).into()).collect()
}

/// The largest eigenvalue of a semidefinite map on `len` entries, from below.
///
/// The Lanczos recurrence takes the same products as the power method and needs far fewer of
/// them when the top of the spectrum is crowded.
pub fn largest_eigenvalue<T: Scalar>(len: usize, mut apply: impl FnMut(&[T], &mut [T])) -> f64 {
    let mut current = probe::<T>(len);
    let (mut previous, mut next) = (vec![T::ZERO; len], vec![T::ZERO; len]);
    let mut norm = norm_squared(&current).sqrt();
    let mut tridiagonal = Vec::new();
    let mut estimates = vec![0.0];
    for step in 1..=len.min(300) {
        current.iter_mut().for_each(|entry| *entry = *entry * (1.0 / norm));
        apply(&current, &mut next);
        let diagonal = T::dot(&current, &next).re();
        T::axpy((-diagonal).into(), &current, &mut next);
        T::axpy((-norm).into(), &previous, &mut next);
        tridiagonal.push((diagonal, if step == 1 { 0.0 } else { norm }));
        let estimate = top_of_tridiagonal(&tridiagonal);
        estimates.push(estimate);
        norm = norm_squared(&next).sqrt();
        let settled = step >= 12 && estimate - estimates[step - 4] <= 1e-5 * estimate;
        if settled || !norm.is_finite() || norm <= 1e-12 * estimate {
            break;
        }
        std::mem::swap(&mut previous, &mut current);
        std::mem::swap(&mut current, &mut next);
    }
    estimates[estimates.len() - 1]
}

/// The largest eigenvalue of a semidefinite matrix whose rows are (diagonal, entry to its left),
/// by bisection on whether σI − T is positive definite.
fn top_of_tridiagonal(rows: &[(f64, f64)]) -> f64 {
    let mut low = rows.iter().fold(0.0, |top, row| row.0.max(top));
    let mut high = 3.0 * low;
    for _ in 0..50 {
        let shift = low.midpoint(high);
        let pivots = rows.iter().try_fold(1.0, |pivot, &(diagonal, left)| {
            Some(shift - diagonal - left * (left / pivot)).filter(|&next| next > 0.0)
        });
        *(if pivots.is_some() { &mut high } else { &mut low }) = shift;
    }
    low
}
