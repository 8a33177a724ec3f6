//! From files to A, b and C of one type of entry. If any file is complex, all are widened.

use std::path::Path;

use sr3::Loss;
use sr3::ops::{Boundary, Complex64, Difference, Operator};
use sr3::solve::Scalar;
use sr3_io::{Matrix, Reading, Vector};

use crate::failure::Failure;
use crate::output::Outcome;

pub struct Files {
    pub a: Matrix,
    pub b: Vector,
    c: Option<Coupling>,
    start: Option<Vector>,
}

enum Coupling {
    Differences,
    Given(Matrix),
}

pub struct Operands<T: Scalar> {
    pub a: Box<dyn Operator<T>>,
    pub b: Vec<T>,
    pub c: Option<Box<dyn Operator<T>>>,
    pub start: Option<Vec<T>>,
}

impl Files {
    pub fn read(
        reading: &Reading,
        a: &Path,
        b: &Path,
        c: Option<&Path>,
        start: Option<&Path>,
        outcome: &mut Outcome,
    ) -> Result<Self, Failure> {
        if [a, b].into_iter().chain(c).chain(start).filter(|&path| path == Path::new("-")).count()
            > 1
        {
            return Err(Failure::Usage("only one file can come from standard input".into()));
        }
        let a = outcome.noting(reading.noted_matrix(a)?);
        let b = outcome.noting(reading.noted_vector(b)?);
        let c = match c {
            None => None,
            Some(path) if path == Path::new("diff") => Some(Coupling::Differences),
            Some(path) => Some(Coupling::Given(outcome.noting(reading.noted_matrix(path)?))),
        };
        let start = start.map(|path| reading.noted_vector(path)).transpose()?;
        Ok(Self { a, b, c, start: start.map(|start| outcome.noting(start)) })
    }

    pub fn are_real(&self) -> bool {
        let is_real = |matrix: &Matrix| matches!(matrix, Matrix::Real(_) | Matrix::SparseReal(_));
        is_real(&self.a)
            && !matches!(&self.c, Some(Coupling::Given(c)) if !is_real(c))
            && self.start.iter().chain([&self.b]).all(|vector| matches!(vector, Vector::Real(_)))
    }

    /// For a `loss` that takes no complex data.
    pub fn into_real_operands(self, loss: Loss) -> Result<Operands<f64>, Failure> {
        match self.are_real() {
            true => self.into_operands(),
            false => Err(Failure::Input(format!("the {loss} loss needs real data, not complex"))),
        }
    }

    pub fn into_operands<T: Scalar>(self) -> Result<Operands<T>, Failure> {
        let c = match self.c {
            None => None,
            Some(Coupling::Given(c)) => Some(operator(c)),
            Some(Coupling::Differences) => {
                let differences = Difference::new(&[self.a.shape().1], 1, Boundary::Valid);
                Some(Box::new(differences.map_err(|cause| Failure::Input(cause.to_string()))?) as _)
            }
        };
        Ok(Operands { a: operator(self.a), b: entries(self.b), c, start: self.start.map(entries) })
    }
}

pub fn read_events(
    reading: &Reading,
    path: &Path,
    outcome: &mut Outcome,
) -> Result<Vec<f64>, Failure> {
    match outcome.noting(reading.noted_vector(path)?) {
        Vector::Real(events) => Ok(events),
        Vector::Complex(_) => {
            Err(Failure::Input("events are 0 or 1, not complex".into()).within(path.display()))
        }
    }
}

fn operator<T: Scalar>(matrix: Matrix) -> Box<dyn Operator<T>> {
    match matrix {
        // This reuses the storage if the entries are already of the type.
        Matrix::Real(a) => Box::new(a.mapv_into_any(T::from)),
        Matrix::Complex(a) => Box::new(a.mapv_into_any(T::from_complex)),
        Matrix::SparseReal(a) => Box::new(a.map(|&entry| T::from(entry))),
        Matrix::SparseComplex(a) => Box::new(a.map(|&entry: &Complex64| T::from_complex(entry))),
    }
}

fn entries<T: Scalar>(vector: Vector) -> Vec<T> {
    match vector {
        Vector::Real(values) => values.into_iter().map(T::from).collect(),
        Vector::Complex(values) => values.into_iter().map(T::from_complex).collect(),
    }
}
