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

/// The Lanczos recurrence of a Hermitian map, which makes it tridiagonal one row at a time.
pub struct Lanczos<T> {
    previous: Vec<T>,
    /// The latest vector of the basis.
    pub current: Vec<T>,
    /// What becomes the next, once it is normalised. A caller may orthogonalise it further.
    pub residual: Vec<T>,
    /// The tridiagonal matrix so far.
    pub rows: Vec<TridiagonalRow>,
    /// The squared norm beside which the residual is small or not.
    scale: f64,
}

/// A row of a symmetric tridiagonal matrix.
#[derive(Clone, Copy)]
pub struct TridiagonalRow {
    /// The entry on the diagonal.
    pub diagonal: f64,
    /// The entry to the left of that, or 0 in the first row.
    pub left: f64,
}

impl<T: Scalar> Lanczos<T> {
    /// Starts in the direction of `start`.
    pub fn new(start: Vec<T>) -> Self {
        let zeros = vec![T::ZERO; start.len()];
        let scale = norm_squared(&start);
        Self { previous: zeros.clone(), current: zeros, residual: start, rows: Vec::new(), scale }
    }

    /// Adds a row, unless the basis already spans an invariant subspace. Says whether it did.
    pub fn step(&mut self, apply: impl FnOnce(&[T], &mut [T])) -> bool {
        let square = norm_squared(&self.residual);
        if !square.is_finite() || square <= 1e-24 * self.scale {
            return false;
        }
        let norm = square.sqrt();
        let Self { previous, current, residual, rows, scale } = self;
        std::mem::swap(previous, current);
        std::mem::swap(current, residual);
        current.iter_mut().for_each(|entry| *entry = *entry * (1.0 / norm));
        apply(current, residual);
        let diagonal = T::dot(current, residual).re();
        let left = if rows.is_empty() { 0.0 } else { norm };
        T::axpy((-diagonal).into(), current, residual);
        T::axpy((-left).into(), previous, residual);
        rows.push(TridiagonalRow { diagonal, left });
        *scale = diagonal * diagonal + left * left;
        true
    }
}

/// The largest eigenvalue of a semidefinite map on `len` entries, from below.
///
/// The Lanczos recurrence takes the same products as the power method and needs far fewer of
/// them when the top of the spectrum is crowded.
pub fn largest_eigenvalue<T: Scalar>(len: usize, mut apply: impl FnMut(&[T], &mut [T])) -> f64 {
    let mut lanczos = Lanczos::new(probe::<T>(len));
    let mut estimates = vec![0.0];
    for step in 1..=len.min(300) {
        if !lanczos.step(&mut apply) {
            break;
        }
        let estimate = top_of_tridiagonal(&lanczos.rows);
        estimates.push(estimate);
        if step >= 12 && estimate - estimates[step - 4] <= 1e-5 * estimate {
            break;
        }
    }
    estimates[estimates.len() - 1]
}

/// The largest eigenvalue of a semidefinite T, by bisection on whether σI − T is positive definite.
fn top_of_tridiagonal(rows: &[TridiagonalRow]) -> f64 {
    let mut low = rows.iter().fold(0.0, |top, row| row.diagonal.max(top));
    let mut high = 3.0 * low;
    for _ in 0..50 {
        let shift = low.midpoint(high);
        let pivots = rows.iter().try_fold(1.0, |pivot, &TridiagonalRow { diagonal, left }| {
            Some(shift - diagonal - left * (left / pivot)).filter(|&next| next > 0.0)
        });
        *(if pivots.is_some() { &mut high } else { &mut low }) = shift;
    }
    low
}
