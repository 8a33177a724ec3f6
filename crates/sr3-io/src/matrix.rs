//! Matrices and vectors, as files store them.

use ndarray::Array2;
use num_complex::Complex64;
use sprs::CsMat;

/// A matrix, stored as its file stored it.
#[derive(Clone, Debug, PartialEq)]
pub enum Matrix {
    /// Dense and real.
    Real(Array2<f64>),
    /// Dense and complex.
    Complex(Array2<Complex64>),
    /// Sparse and real.
    SparseReal(CsMat<f64>),
    /// Sparse and complex.
    SparseComplex(CsMat<Complex64>),
}

/// A vector.
#[derive(Clone, Debug, PartialEq)]
pub enum Vector {
    /// Real entries.
    Real(Vec<f64>),
    /// Complex entries.
    Complex(Vec<Complex64>),
}

impl Matrix {
    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Real(a) => a.dim(),
            Self::Complex(a) => a.dim(),
            Self::SparseReal(a) => a.shape(),
            Self::SparseComplex(a) => a.shape(),
        }
    }

    /// The row, the column and the value of the first entry that is `wanted`.
    pub(crate) fn find(
        &self,
        wanted: impl Fn(Complex64) -> bool,
    ) -> Option<(usize, usize, Complex64)> {
        let test =
            |at: (usize, usize), value: Complex64| wanted(value).then_some((at.0, at.1, value));
        match self {
            Self::Real(a) => a.indexed_iter().find_map(|(at, value)| test(at, value.into())),
            Self::Complex(a) => a.indexed_iter().find_map(|(at, value)| test(at, *value)),
            Self::SparseReal(a) => a.iter().find_map(|(value, at)| test(at, value.into())),
            Self::SparseComplex(a) => a.iter().find_map(|(value, at)| test(at, *value)),
        }
    }

    /// The matrix with NaN for each entry that is a real number which `marks_a_gap`.
    pub(crate) fn with_gaps(mut self, marks_a_gap: impl Fn(f64) -> bool) -> Self {
        let real = |value: f64| if marks_a_gap(value) { f64::NAN } else { value };
        let complex = |z: Complex64| if z.im == 0.0 { real(z.re).into() } else { z };
        match &mut self {
            Self::Real(a) => a.mapv_inplace(real),
            Self::Complex(a) => a.mapv_inplace(complex),
            Self::SparseReal(a) => a.map_inplace(|&value| real(value)),
            Self::SparseComplex(a) => a.map_inplace(|&value| complex(value)),
        }
        self
    }
}

impl Vector {
    pub(crate) fn from_matrix(matrix: Matrix) -> Result<Self, String> {
        fn filled<T: Copy + Default>(a: &CsMat<T>) -> Vec<T> {
            let mut values = vec![T::default(); a.rows() * a.cols()];
            a.iter().for_each(|(&value, (i, j))| values[i + j] = value);
            values
        }
        match (matrix.shape(), matrix) {
            ((rows @ 2.., columns @ 2..), _) => {
                Err(format!("expected one column or one row, but it is {rows} × {columns}"))
            }
            (_, Matrix::Real(a)) => Ok(Self::Real(a.into_iter().collect())),
            (_, Matrix::Complex(a)) => Ok(Self::Complex(a.into_iter().collect())),
            (_, Matrix::SparseReal(a)) => Ok(Self::Real(filled(&a))),
            (_, Matrix::SparseComplex(a)) => Ok(Self::Complex(filled(&a))),
        }
    }
}
