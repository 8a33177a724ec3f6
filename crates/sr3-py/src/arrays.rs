//! Matrices as the package hands them over.

use numpy::{Element, PyArrayDyn, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use sr3::ops::Complex64;
use sr3::solve::Scalar;
use sr3::sprs::CsMat;

use crate::runner::value_error;

/// `f64` or `Complex64`.
pub trait Number: Scalar + Element {}

impl<T: Scalar + Element> Number for T {}

pub fn is_complex(array: &Bound<PyAny>) -> bool {
    array.cast::<PyArrayDyn<Complex64>>().is_ok()
}

pub enum Matrix<'py, T: Number = f64> {
    Dense(PyReadonlyArray2<'py, T>),
    Sparse(CsMat<T>),
}

impl<'py, T: Number> Matrix<'py, T> {
    /// An array, which is borrowed, or a SciPy matrix compressed by rows or columns.
    pub fn new(matrix: &Bound<'py, PyAny>) -> PyResult<Self> {
        if !matrix.hasattr("indptr")? {
            return Ok(Self::Dense(matrix.extract::<PyReadonlyArray2<T>>()?));
        }
        let (shape, format): ((usize, usize), String) =
            (matrix.getattr("shape")?.extract()?, matrix.getattr("format")?.extract()?);
        let starts = indices(&matrix.getattr("indptr")?)?;
        let indices = indices(&matrix.getattr("indices")?)?;
        let values = matrix.getattr("data")?.extract::<PyReadonlyArray1<T>>()?.as_array().to_vec();
        let new = if format == "csc" { CsMat::try_new_csc } else { CsMat::try_new };
        let matrix = new(shape, starts, indices, values).map_err(|fault| fault.3);
        matrix
            .map(Self::Sparse)
            .map_err(|cause| value_error(format!("the sparse matrix is damaged: {cause}")))
    }
}

/// A vector of 32-bit or 64-bit indices. A negative one becomes too large for anything.
pub fn indices(array: &Bound<PyAny>) -> PyResult<Vec<usize>> {
    // An empty array that was unpickled may not be aligned, and so must not be viewed.
    if array.is_empty()? {
        return Ok(Vec::new());
    }
    if let Ok(narrow) = array.extract::<PyReadonlyArray1<i32>>() {
        return Ok(narrow.as_array().iter().map(|&index| index as usize).collect());
    }
    let wide = array.extract::<PyReadonlyArray1<i64>>()?;
    Ok(wide.as_array().iter().map(|&index| index as usize).collect())
}
