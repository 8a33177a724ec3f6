//! AᵀA in single precision, in the form that suits the shape of A.

use faer::{Mat, MatRef};
use sr3_ops::linalg::{self, RoundedRows};

use crate::Scalar;

/// From this ratio of rows to columns, a rounded Gram matrix is cheaper than passes over the rows.
const TALL: usize = 10;
/// The largest side of that matrix. Beyond it, a strip of A outgrows the cache.
const MOST_COLUMNS: usize = 3072;

pub(super) enum Curvature<T> {
    Rows(RoundedRows),
    /// With the Cholesky factor of AᵀA + κI, which then costs little more.
    Gram {
        gram: Mat<T>,
        factor: Mat<T>,
    },
}

impl<T: Scalar> Curvature<T> {
    pub fn new(a: MatRef<T>, kappa: f64) -> Option<Self> {
        if a.nrows() < TALL * a.ncols() || a.ncols() > MOST_COLUMNS {
            return Some(Self::Rows(RoundedRows::new(a)));
        }
        let gram = linalg::rounded_gram(a)?;
        let mut factor = gram.clone();
        (0..a.ncols()).for_each(|j| factor[(j, j)] += T::from(kappa));
        T::cholesky(factor.as_mut()).then_some(Self::Gram { gram, factor })
    }

    /// `out` ← AᵀAx.
    pub fn apply(&self, x: &[T], out: &mut [T]) {
        match self {
            Self::Rows(rows) => rows.apply_gram(x, out),
            Self::Gram { gram, .. } => linalg::apply(gram.as_ref(), x, out),
        }
    }

    /// Multiplies x by the inverse of AᵀA + κI, if that is known.
    pub fn precondition(&self, x: &mut [T]) {
        if let Self::Gram { factor, .. } = self {
            linalg::solve_cholesky(factor.as_ref(), linalg::column_mut(x));
        }
    }
}
