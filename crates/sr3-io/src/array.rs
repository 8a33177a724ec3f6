//! Matrices and vectors, from any format.

use std::path::Path;

use ndarray::Array2;
use num_complex::Complex64;
use sprs::CsMat;

use crate::format::{self, Parsed};
use crate::table::Values;
use crate::{Error, source};

/// A matrix of finite numbers, stored as its file stored it.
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

/// A vector of finite numbers.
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

    /// Reads a matrix from the content of a file called `name`. In text, a header line and an
    /// unnamed index column are left out, and so are the labels of a LIBSVM file.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        format::parse(name, bytes, true)
            .and_then(Self::from_parsed)
            .map_err(|cause| Error::new(name, cause))
    }

    fn from_parsed(parsed: Parsed) -> Result<Self, String> {
        let matrix = match parsed {
            Parsed::Matrix(matrix) => matrix,
            Parsed::Libsvm(file) => Self::SparseReal(file.features),
            Parsed::Text(mut content, imaginary) => {
                content.doubt.take().map_or(Ok(()), Err)?;
                content.check(&(0..content.names.len()).collect::<Vec<_>>())?;
                match content.values {
                    Values::Sparse(real) => Self::SparseReal(real),
                    Values::Dense(real) if imaginary.is_empty() => Self::Real(real),
                    Values::Dense(real) => {
                        let mut values = real.mapv(Complex64::from);
                        imaginary.into_iter().for_each(|(i, j, part)| values[(i, j)].im = part);
                        Self::Complex(values)
                    }
                }
            }
        };
        let fault = matrix.non_finite_entries().next();
        fault.map_or(Ok(matrix), |(i, j, value)| {
            Err(format!("row {i}, column {j} (counting from 0): {value} is not finite"))
        })
    }

    /// The row, the column and the part that is at fault, of each entry that is not finite.
    pub(crate) fn non_finite_entries(&self) -> Box<dyn Iterator<Item = (usize, usize, f64)> + '_> {
        fn faulty<T: Copy + Into<Complex64>>(
            (&value, (i, j)): (&T, (usize, usize)),
        ) -> Option<(usize, usize, f64)> {
            let Complex64 { re, im } = value.into();
            [re, im].into_iter().find(|part| !part.is_finite()).map(|part| (i, j, part))
        }
        match self {
            Self::Real(a) => {
                Box::new(a.indexed_iter().filter_map(|(at, value)| faulty((value, at))))
            }
            Self::Complex(a) => {
                Box::new(a.indexed_iter().filter_map(|(at, value)| faulty((value, at))))
            }
            Self::SparseReal(a) => Box::new(a.iter().filter_map(faulty)),
            Self::SparseComplex(a) => Box::new(a.iter().filter_map(faulty)),
        }
    }
}

impl Vector {
    /// Reads a vector from the content of a file called `name`: a matrix of one column or of one
    /// row, or the labels of a LIBSVM file.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let parse = || match format::parse(name, bytes, true)? {
            Parsed::Libsvm(file) => Ok(Self::Real(file.labels)),
            parsed => Self::from_matrix(Matrix::from_parsed(parsed)?),
        };
        parse().map_err(|cause| Error::new(name, cause))
    }

    fn from_matrix(matrix: Matrix) -> Result<Self, String> {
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

/// Reads a matrix, as [`Matrix::parse`] does.
pub fn read_matrix(path: &Path) -> Result<Matrix, Error> {
    let (name, bytes) = source::read(path)?;
    Matrix::parse(&name, &bytes)
}

/// Reads a vector, as [`Vector::parse`] does.
pub fn read_vector(path: &Path) -> Result<Vector, Error> {
    let (name, bytes) = source::read(path)?;
    Vector::parse(&name, &bytes)
}
