use sprs::CsMat;

use crate::error::check_shape;
use crate::linalg::{self, Scratch};
use crate::{Error, Operator, Scalar, Spectrum};

/// The composition AB: first B, then A.
#[derive(Clone, Debug)]
pub struct Product<A, B, T = f64> {
    outer: A,
    inner: B,
    between: Scratch<T>,
}

impl<T: Scalar, A: Operator<T>, B: Operator<T>> Product<A, B, T> {
    /// `outer` after `inner`.
    pub fn new(outer: A, inner: B) -> Result<Self, Error> {
        let columns = outer.ncols();
        let rows = inner.nrows();
        check_shape(columns == rows, || {
            format!("an operator of {columns} columns cannot follow one of {rows} rows")
        })?;
        Ok(Self { outer, inner, between: Scratch::default() })
    }
}

impl<T: Scalar, A: Operator<T>, B: Operator<T>> Operator<T> for Product<A, B, T> {
    fn nrows(&self) -> usize {
        self.outer.nrows()
    }

    fn ncols(&self) -> usize {
        self.inner.ncols()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.between.with(self.inner.nrows(), |between| {
            self.inner.apply(x, between);
            self.outer.apply(between, out);
        });
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        self.between.with(self.inner.nrows(), |between| {
            self.outer.apply_adjoint(y, between);
            self.inner.apply_adjoint(between, out);
        });
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        let Spectrum::Constant(gain) = self.outer.gram_spectrum()? else { return None };
        Some(self.inner.gram_spectrum()?.map(|value| value * gain))
    }

    fn to_sparse(&self) -> Option<CsMat<T>> {
        let outer = self.outer.to_sparse()?;
        let inner = self.inner.to_sparse()?;
        Some(linalg::sparse_from_rows((outer.rows(), inner.cols()), |i, add| {
            for (k, &left) in outer.outer_view(i).iter().flat_map(|row| row.iter()) {
                inner
                    .outer_view(k)
                    .iter()
                    .flat_map(|row| row.iter())
                    .for_each(|(j, &right)| add(j, left * right));
            }
        }))
    }
}
