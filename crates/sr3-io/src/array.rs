//! Reading matrices and vectors, from any format.

use std::collections::HashMap;
use std::path::Path;

use num_complex::Complex64;

use crate::format::{self, Content, Opened};
use crate::reading::Purpose;
use crate::source::Source;
use crate::{Error, Matrix, Reading, Table, Vector};

/// What was read, and what the reader assumed or left out, for the user to see.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Noted<T> {
    /// What was read.
    pub value: T,
    /// Each note starts with the file's name.
    pub notes: Vec<String>,
}

impl Matrix {
    /// Reads a matrix from the content of a file called `name`. In text, a header line and an
    /// unnamed index column are left out, and so are the labels of a LIBSVM file.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        Ok(Reading::new().matrix_from(Source::of(name, bytes)?)?.value)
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
}

impl Vector {
    /// Reads a vector from the content of a file called `name`: a matrix of one column or of one
    /// row, or the labels of a LIBSVM file.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        Ok(Reading::new().vector_from(Source::of(name, bytes)?)?.value)
    }
}

impl Reading {
    /// Reads a matrix, as [`Matrix::parse`] does.
    pub fn matrix(&self, path: &Path) -> Result<Matrix, Error> {
        Ok(self.noted_matrix(path)?.value)
    }

    /// The same with the reader's notes.
    #[doc(hidden)]
    pub fn noted_matrix(&self, path: &Path) -> Result<Noted<Matrix>, Error> {
        self.matrix_from(Source::open(path)?)
    }

    /// Reads a vector, as [`Vector::parse`] does.
    pub fn vector(&self, path: &Path) -> Result<Vector, Error> {
        Ok(self.noted_vector(path)?.value)
    }

    /// The same with the reader's notes.
    #[doc(hidden)]
    pub fn noted_vector(&self, path: &Path) -> Result<Noted<Vector>, Error> {
        self.vector_from(Source::open(path)?)
    }

    pub(crate) fn matrix_from(&self, source: Source) -> Result<Noted<Matrix>, Error> {
        self.finite_matrix(format::open(source, &self.for_purpose(Purpose::Matrix))?)
    }

    fn vector_from(&self, source: Source) -> Result<Noted<Vector>, Error> {
        let Opened { name, content } = format::open(source, &self.for_purpose(Purpose::Matrix))?;
        let content = match content {
            Content::Libsvm(file) => Content::Matrix(Matrix::Real(
                ndarray::Array1::from(file.labels).insert_axis(ndarray::Axis(1)),
            )),
            content => content,
        };
        let Noted { value, notes } = self.finite_matrix(Opened { name: name.clone(), content })?;
        Ok(Noted {
            value: Vector::from_matrix(value).map_err(|cause| Error::new(name, cause))?,
            notes,
        })
    }

    fn finite_matrix(&self, Opened { name, content }: Opened) -> Result<Noted<Matrix>, Error> {
        let matrix = match content {
            Content::Matrix(matrix) => matrix,
            Content::Libsvm(file) => {
                file.into_matrix().map_err(|cause| Error::new(&name, cause))?
            }
            Content::Rows(stream) => {
                let table = stream.whole()?;
                table.doubt.as_ref().map_or(Ok(()), |doubt| Err(table.error(doubt)))?;
                let all: Vec<usize> = (0..table.names().len()).collect();
                table.check(&all, |_| true)?;
                let value = Matrix::from_table(&table, &all)?;
                return Ok(Noted { value, notes: table.notes().collect() });
            }
        };
        let Some((i, j, z)) =
            matrix.find(|z| !z.is_finite() || (z.im == 0.0 && self.marks_a_gap(z.re)))
        else {
            let note = self.unused_layout_note().map(|note| format!("{name}: {note}"));
            return Ok(Noted { value: matrix, notes: note.into_iter().collect() });
        };
        let part = if z.im.is_finite() { z.re } else { z.im };
        let cause = if part.is_finite() { "is a missing value" } else { "is not finite" };
        Err(Error::new(name, format!("row {i}, column {j} (counting from 0): {part} {cause}")))
    }
}
