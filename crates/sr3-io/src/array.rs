//! Matrices and vectors, from any format.

use std::path::Path;

use ndarray::Array2;
use num_complex::Complex64;

use crate::{Error, Table, npy, source};

/// A matrix of finite numbers.
#[derive(Clone, Debug, PartialEq)]
pub enum Matrix {
    /// Dense and real.
    Real(Array2<f64>),
    /// Dense and complex.
    Complex(Array2<Complex64>),
}

/// A vector of finite numbers.
#[derive(Clone, Debug, PartialEq)]
pub enum Vector {
    /// Real entries.
    Real(Vec<f64>),
    /// Complex entries.
    Complex(Vec<Complex64>),
}

impl Vector {
    /// The entries, widened if they are real.
    pub fn into_complex(self) -> Vec<Complex64> {
        match self {
            Self::Real(values) => values.into_iter().map(Complex64::from).collect(),
            Self::Complex(values) => values,
        }
    }
}

impl Matrix {
    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Real(a) => a.dim(),
            Self::Complex(a) => a.dim(),
        }
    }

    /// Reads a matrix from the content of a file called `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        if !npy::is_npy(bytes) {
            return Table::parse(name, bytes)?.into_matrix().map(Self::Real);
        }
        let matrix = npy::parse(bytes).map_err(|cause| Error::new(name, cause))?;
        let fault = match &matrix {
            Self::Real(a) => first_fault(a, |value| value.is_finite()),
            Self::Complex(a) => first_fault(a, |value| value.is_finite()),
        };
        fault.map_or(Ok(matrix), |cause| Err(Error::new(name, cause)))
    }
}

fn first_fault<T: std::fmt::Display>(a: &Array2<T>, is_finite: fn(&T) -> bool) -> Option<String> {
    let ((i, j), value) = a.indexed_iter().find(|(_, value)| !is_finite(value))?;
    Some(format!("row {i}, column {j} (counting from 0): {value} is not finite"))
}

/// Reads a matrix. In text, a header line and an unnamed index column are left out.
pub fn read_matrix(path: &Path) -> Result<Matrix, Error> {
    let (name, bytes) = source::read(path)?;
    Matrix::parse(&name, &bytes)
}

/// Reads a vector: a matrix of one column or of one row.
pub fn read_vector(path: &Path) -> Result<Vector, Error> {
    let (name, bytes) = source::read(path)?;
    let matrix = Matrix::parse(&name, &bytes)?;
    match (matrix.shape(), matrix) {
        ((rows @ 2.., columns @ 2..), _) => Err(Error::new(
            name,
            format!("expected one column or one row, but it is {rows} × {columns}"),
        )),
        (_, Matrix::Real(a)) => Ok(Vector::Real(a.into_iter().collect())),
        (_, Matrix::Complex(a)) => Ok(Vector::Complex(a.into_iter().collect())),
    }
}
