//! Matrices and vectors, from any format.

use std::collections::HashMap;
use std::io::Cursor;
use std::path::Path;

use ndarray::Array2;
use num_complex::Complex64;
use sprs::CsMat;

use crate::format::{self, Opened};
use crate::reading::Purpose;
use crate::source::{self, Bytes};
use crate::{Error, Reading, Table};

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

    /// Reads a matrix from the content of a file called `name`. In text, a header line and an
    /// unnamed index column are left out, and so are the labels of a LIBSVM file.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        Self::from_opened(name, open(name, Box::new(Cursor::new(bytes.to_vec())), &Reading::new())?)
    }

    fn from_opened(name: &str, opened: Opened) -> Result<Self, Error> {
        let matrix = match opened {
            Opened::Matrix(matrix) => matrix,
            Opened::Libsvm(file) => Self::SparseReal(file.features),
            Opened::Text(reader) => {
                let table = reader.whole()?;
                table.doubt.as_ref().map_or(Ok(()), |doubt| Err(table.error(doubt)))?;
                let all: Vec<usize> = (0..table.names().len()).collect();
                table.check(&all, |_| true)?;
                return Self::from_table(&table, &all);
            }
        };
        let fault = matrix.non_finite_entries().next();
        fault.map_or(Ok(matrix), |(i, j, value)| {
            Err(Error::new(
                name,
                format!("row {i}, column {j} (counting from 0): {value} is not finite"),
            ))
        })
    }

    /// Some columns of a table, with NaN where a cell has no value.
    pub(crate) fn from_table(table: &Table, columns: &[usize]) -> Result<Self, Error> {
        let real = table.select_with_gaps(columns)?;
        let places: HashMap<usize, usize> = columns.iter().copied().zip(0..).collect();
        let parts = table
            .cells
            .imaginary
            .iter()
            .filter_map(|(i, j, part)| Some(((*i, *places.get(j)?), *part)));
        if parts.clone().next().is_none() {
            return Ok(Self::Real(real));
        }
        let mut values = real.mapv(Complex64::from);
        parts.for_each(|(at, part)| values[at].im = part);
        Ok(Self::Complex(values))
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
        Self::from_opened(name, open(name, Box::new(Cursor::new(bytes.to_vec())), &Reading::new())?)
    }

    fn from_opened(name: &str, opened: Opened) -> Result<Self, Error> {
        match opened {
            Opened::Libsvm(file) => Ok(Self::Real(file.labels)),
            opened => Self::from_matrix(Matrix::from_opened(name, opened)?)
                .map_err(|cause| Error::new(name, cause)),
        }
    }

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

fn open(name: &str, bytes: Box<dyn Bytes>, reading: &Reading) -> Result<Opened, Error> {
    format::open(name, bytes, &reading.for_purpose(Purpose::Matrix))
        .map_err(|cause| Error::new(name, cause))
}

impl Reading {
    /// Reads a matrix, as [`Matrix::parse`] does.
    pub fn matrix(&self, path: &Path) -> Result<Matrix, Error> {
        let (name, bytes) = source::open(path)?;
        Matrix::from_opened(&name, open(&name, bytes, self)?)
    }

    /// Reads a vector, as [`Vector::parse`] does.
    pub fn vector(&self, path: &Path) -> Result<Vector, Error> {
        let (name, bytes) = source::open(path)?;
        Vector::from_opened(&name, open(&name, bytes, self)?)
    }
}
