use std::borrow::Cow;

use faer::MatRef;
use ndarray::{ArrayView2, ShapeBuilder};
use sr3_ops::{Operator, Structure, linalg};

use crate::{Error, Scalar};

/// A dense matrix, borrowed if it is row-major or column-major and copied otherwise.
pub(crate) struct Matrix<'a, T: Scalar> {
    entries: Cow<'a, [T]>,
    shape: (usize, usize),
    by_rows: bool,
}

impl<'a, T: Scalar> Matrix<'a, T> {
    pub fn new(a: ArrayView2<'a, T>) -> Self {
        let (entries, by_rows) = match (a.to_slice(), a.reversed_axes().to_slice()) {
            (Some(entries), _) => (entries.into(), true),
            (None, Some(entries)) => (entries.into(), false),
            (None, None) => (a.iter().copied().collect(), true),
        };
        Self { entries, shape: a.dim(), by_rows }
    }

    pub fn view(&self) -> MatRef<'_, T> {
        let (m, d) = self.shape;
        if self.by_rows {
            MatRef::from_row_major_slice(&self.entries, m, d)
        } else {
            MatRef::from_column_major_slice(&self.entries, m, d)
        }
    }

    pub fn check_finite(&self, name: &'static str) -> Result<(), Error> {
        let Some(at) = self.entries.iter().position(|entry| !entry.is_finite()) else {
            return Ok(());
        };
        let (m, d) = self.shape;
        let index = if self.by_rows { vec![at / d, at % d] } else { vec![at % m, at / m] };
        Err(Error::NotFinite { name, index })
    }
}

impl<T: Scalar> Operator<T> for Matrix<'_, T> {
    fn nrows(&self) -> usize {
        self.shape.0
    }

    fn ncols(&self) -> usize {
        self.shape.1
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        linalg::apply_sparse(self.view(), x, out);
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        linalg::apply_adjoint(self.view(), y, out);
    }

    fn structure(&self) -> Structure<'_, T> {
        ArrayView2::from_shape(self.shape.set_f(!self.by_rows), &self.entries)
            .map_or(Structure::General, Structure::Dense)
    }

    fn gram_diagonal(&self) -> Option<Vec<f64>> {
        Some(linalg::column_norms_squared(self.view()))
    }
}
