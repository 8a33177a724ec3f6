//! Penalties on the singular values or eigenvalues of a matrix, stored row by row.

use faer::traits::ComplexField;
use faer::{Mat, MatMut, MatRef, Side};

use crate::entry::max_modulus;
use crate::error::exact_len;
use crate::{Dual, Entry, Error, Penalty};

/// A penalty on the singular values of a matrix, which must treat them all alike and not depend on
/// their signs.
///
/// [`L1`](crate::L1) gives the nuclear norm, [`L0`](crate::L0) the rank, [`Lp`](crate::Lp) the
/// Schatten-p penalty, and the indicator of [`KSparse`](crate::sets::KSparse) a bound on the rank.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spectral<P> {
    penalty: P,
    rows: usize,
    columns: usize,
}

/// A penalty on the eigenvalues of a Hermitian matrix, which must treat them all alike. It is
/// infinite at any other matrix.
///
/// The indicator of [`Bounds::non_negative`](crate::sets::Bounds::non_negative) gives the cone of
/// positive semidefinite matrices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hermitian<P> {
    penalty: P,
    size: usize,
}

impl<P: Penalty> Spectral<P> {
    /// `penalty` on the singular values of a matrix of this shape.
    pub fn new(penalty: P, rows: usize, columns: usize) -> Self {
        Self { penalty, rows, columns }
    }

    fn singular_values<T: ComplexField<Real = f64>>(&self, w: &[T]) -> Option<Vec<f64>> {
        MatRef::from_row_major_slice(w, self.rows, self.columns)
            .singular_values()
            .ok()
            .map(without_rounding)
    }
}

impl<P: Penalty> Hermitian<P> {
    /// `penalty` on the eigenvalues of a square matrix of this size.
    pub fn new(penalty: P, size: usize) -> Self {
        Self { penalty, size }
    }

    fn hermitian_part<T: Entry + ComplexField<Real = f64>>(&self, z: &[T]) -> Mat<T> {
        let n = self.size;
        Mat::from_fn(n, n, |i, j| (z[i * n + j] + T::conj_impl(&z[j * n + i])) * 0.5)
    }

    fn eigenvalues<T: Entry + ComplexField<Real = f64>>(&self, z: &[T]) -> Option<Vec<f64>> {
        self.hermitian_part(z).self_adjoint_eigenvalues(Side::Lower).ok().map(without_rounding)
    }
}

/// Zeroes the values that are rounding error, which the rank must not count.
fn without_rounding(mut values: Vec<f64>) -> Vec<f64> {
    let noise = 16.0 * f64::EPSILON * values.len() as f64 * max_modulus(&values);
    values.iter_mut().filter(|value| value.abs() <= noise).for_each(|value| *value = 0.0);
    values
}

/// Sets `z` to U·diag(prox(values))·Vᴴ.
fn rebuild<T: Entry + ComplexField<Real = f64>>(
    z: &mut [T],
    u: MatRef<T>,
    values: faer::ColRef<T>,
    v: MatRef<T>,
    prox: impl FnOnce(&mut [f64]),
) {
    let mut values: Vec<f64> = values.iter().map(T::real_part_impl).collect();
    prox(&mut values);
    let kept: Vec<usize> = (0..values.len()).filter(|&k| values[k] != 0.0).collect();
    let left = Mat::from_fn(u.nrows(), kept.len(), |i, k| u[(i, kept[k])] * values[kept[k]]);
    let right = Mat::from_fn(v.nrows(), kept.len(), |j, k| v[(j, kept[k])]);
    MatMut::from_row_major_slice_mut(z, u.nrows(), v.nrows()).copy_from(left * right.adjoint());
}

impl<T: Entry + ComplexField<Real = f64>, P: Penalty> Penalty<T> for Spectral<P> {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        self.singular_values(w).map_or(f64::NAN, |values| self.penalty.value(&values, lambda))
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        match MatRef::from_row_major_slice(z, self.rows, self.columns).thin_svd() {
            Ok(svd) => rebuild(z, svd.U(), svd.S().column_vector(), svd.V(), |s| {
                self.penalty.prox(s, lambda, step)
            }),
            Err(_) => z.fill(f64::NAN.into()),
        }
    }

    fn is_convex(&self) -> bool {
        self.penalty.is_convex()
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        exact_len(self.rows.saturating_mul(self.columns), len)?;
        self.penalty.check_len(self.rows.min(self.columns))
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        self.penalty.dual(&self.singular_values(v)?, lambda)
    }

    fn lambda_to_zero(&self, z: &[T], step: f64) -> f64 {
        // The margin covers the rounding by which two decompositions differ.
        self.singular_values(z)
            .map_or(f64::NAN, |values| self.penalty.lambda_to_zero(&values, step) * (1.0 + 1e-12))
    }
}

impl<T: Entry + ComplexField<Real = f64>, P: Penalty> Penalty<T> for Hermitian<P> {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        let n = self.size;
        let slack = 1e-9 * max_modulus(w);
        if (0..w.len()).any(|k| (w[k] - T::conj_impl(&w[k % n * n + k / n])).modulus() > slack) {
            return f64::INFINITY;
        }
        self.eigenvalues(w).map_or(f64::NAN, |values| self.penalty.value(&values, lambda))
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        match self.hermitian_part(z).self_adjoint_eigen(Side::Lower) {
            Ok(eigen) => rebuild(z, eigen.U(), eigen.S().column_vector(), eigen.U(), |s| {
                self.penalty.prox(s, lambda, step)
            }),
            Err(_) => z.fill(f64::NAN.into()),
        }
    }

    fn is_convex(&self) -> bool {
        self.penalty.is_convex()
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        exact_len(self.size.saturating_mul(self.size), len)?;
        self.penalty.check_len(self.size)
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        self.penalty.dual(&self.eigenvalues(v)?, lambda)
    }
}
