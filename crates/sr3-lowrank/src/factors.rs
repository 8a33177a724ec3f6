use faer::{Mat, MatMut, MatRef};
use sr3_solve::Scalar;
use sr3_solve::ops::ndarray::Array2;

use crate::block;

/// The rows of a matrix, or its columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Rows,
    Columns,
}

/// A matrix U·diag(values)·Vᴴ, where U and V have orthonormal columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Factors<T: Scalar = f64> {
    /// Uᴴ.
    pub(crate) left: Mat<T>,
    pub(crate) values: Vec<f64>,
    /// Vᴴ.
    pub(crate) right: Mat<T>,
}

impl<T: Scalar> Factors<T> {
    pub(crate) fn zero((rows, columns): (usize, usize)) -> Self {
        Self { left: Mat::zeros(0, rows), values: Vec::new(), right: Mat::zeros(0, columns) }
    }

    /// The factors of Qᴴ·`coordinates`, where Q is the orthonormal `basis`. A value that is lost in
    /// rounding is zero, and so is its right vector.
    pub(crate) fn balance(basis: MatRef<T>, coordinates: MatRef<T>) -> Self {
        let (values, rotation) = block::singular(coordinates);
        let inverse = |k: usize| if values[k] == 0.0 { 0.0 } else { 1.0 / values[k] };
        let scaled = Mat::from_fn(values.len(), values.len(), |i, k| rotation[(i, k)] * inverse(k));
        let left = block::adjoint_times(rotation.as_ref(), basis);
        Self { left, right: block::adjoint_times(scaled.as_ref(), coordinates), values }
    }

    /// The same vectors with other `values`, less those whose value is zero.
    pub(crate) fn with_values(&self, values: &[f64]) -> Self {
        let kept: Vec<usize> = (0..self.rank()).filter(|&k| values[k] != 0.0).collect();
        let pick =
            |block: &Mat<T>| Mat::from_fn(kept.len(), block.ncols(), |k, j| block[(kept[k], j)]);
        let values = kept.iter().map(|&k| values[k]).collect();
        Self { left: pick(&self.left), values, right: pick(&self.right) }
    }

    /// The conjugate transpose.
    pub(crate) fn adjoint(self) -> Self {
        Self { left: self.right, values: self.values, right: self.left }
    }

    /// Adds `weight` times B·Wᴴ, which has a column for each of W's rows, or B·W.
    pub(crate) fn add_image(&self, weight: f64, block: MatRef<T>, side: Side, out: MatMut<T>) {
        let (from, to) = match side {
            Side::Rows => (&self.right, &self.left),
            Side::Columns => (&self.left, &self.right),
        };
        let weights: Vec<f64> = self.values.iter().map(|value| weight * value).collect();
        let overlap = block::overlap(block, from.as_ref());
        let core = Mat::from_fn(block.nrows(), self.rank(), |i, k| overlap[(i, k)] * weights[k]);
        block::add_product(out, core.as_ref(), to.as_ref());
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.left.ncols(), self.right.ncols())
    }

    /// The number of values.
    pub fn rank(&self) -> usize {
        self.values.len()
    }

    /// The singular values, or the eigenvalues of a Hermitian matrix, by falling modulus.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// U.
    pub fn u(&self) -> Array2<T> {
        vectors(&self.left)
    }

    /// V.
    pub fn v(&self) -> Array2<T> {
        vectors(&self.right)
    }

    /// One entry. It panics outside the matrix, as indexing does.
    pub fn at(&self, row: usize, column: usize) -> T {
        let pairs = self.left.col_as_slice(row).iter().zip(self.right.col_as_slice(column));
        pairs.zip(&self.values).fold(T::ZERO, |sum, ((&u, &v), &value)| sum + u.conj() * v * value)
    }

    /// Every entry.
    pub fn to_dense(&self) -> Array2<T> {
        let (rows, columns) = self.shape();
        let mut entries = vec![T::ZERO; rows * columns];
        let scaled =
            Mat::from_fn(rows, self.rank(), |i, k| self.left[(k, i)].conj() * self.values[k]);
        let out = MatMut::from_row_major_slice_mut(&mut entries, rows, columns);
        block::add_product(out, scaled.as_ref(), self.right.as_ref());
        Array2::from_shape_vec((rows, columns), entries).expect("the same size")
    }
}

/// The vectors of a block, as columns.
pub(crate) fn vectors<T: Scalar>(block: &Mat<T>) -> Array2<T> {
    Array2::from_shape_fn((block.ncols(), block.nrows()), |(i, k)| block[(k, i)].conj())
}
