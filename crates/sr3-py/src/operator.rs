//! Arrays, sparse matrices and Python's linear operators, as operators.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use sr3::ops::{Boundary, Difference, FromFn, Operator};

use crate::arrays::{Matrix, Number};
use crate::runner::{Alarm, Runner, value_error};

pub enum Operand<'py, T: Number = f64> {
    Matrix(Matrix<'py, T>),
    Other(Box<dyn Operator<T>>),
}

impl<'py, T: Number> Operand<'py, T> {
    /// A matrix, or a tuple of a shape and two products.
    pub fn new(operand: &Bound<'py, PyAny>, runner: &Runner) -> PyResult<Self> {
        let Ok(((rows, columns), apply, adjoint)) = operand.extract() else {
            return Matrix::new(operand).map(Self::Matrix);
        };
        let [apply, adjoint] =
            [apply, adjoint].map(|function| product(function, runner.alarm.clone()));
        Ok(Self::Other(Box::new(FromFn::new(rows, columns, apply, adjoint))))
    }

    /// The first differences of `len` entries.
    pub fn differences(len: usize) -> PyResult<Self> {
        Ok(Self::Other(Box::new(Difference::new(&[len], 1, Boundary::Valid).map_err(value_error)?)))
    }

    pub fn operator(&self) -> Box<dyn Operator<T> + '_> {
        match self {
            Self::Matrix(Matrix::Dense(a)) => Box::new(a.as_array()),
            Self::Matrix(Matrix::Sparse(a)) => Box::new(a),
            Self::Other(a) => Box::new(a),
        }
    }
}

/// Calls `function` under the GIL. Once anything has been raised the product is zero, and the
/// solver stops at its next look.
fn product<T: Number>(function: Py<PyAny>, alarm: Arc<Alarm>) -> impl Fn(&[T], &mut [T]) {
    move |x, out| {
        out.fill(T::ZERO);
        let mut call = |py: Python| {
            let image = function.bind(py).call1((PyArray1::from_slice(py, x),))?;
            let image: PyReadonlyArray1<T> = image.extract()?;
            match image.as_slice()? {
                image if image.len() == out.len() => out.copy_from_slice(image),
                image => {
                    let found = image.len();
                    let expected = out.len();
                    return Err(value_error(format!(
                        "the operator gave {found} entries, not {expected}"
                    )));
                }
            }
            Ok(())
        };
        if alarm.check().is_continue() {
            Python::attach(|py| call(py).unwrap_or_else(|cause| alarm.raise(cause)));
        }
    }
}
