//! The gaps in training rows, and filling them.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use sr3::features::{self, Encoded, Filling, Missing};

use crate::arrays::Matrix;
use crate::options::Options;
use crate::reply::{Pickled, pickled};
use crate::runner::{guarded, job_error, value_error};

#[pyclass(frozen, module = "sr3._core")]
pub struct Gaps(pub features::Gaps);

pub fn missing(options: &Options) -> PyResult<Missing> {
    let words = [("auto", Missing::Auto), ("drop", Missing::Drop), ("fill", Missing::Fill)];
    Ok(options.choice("missing", &words)?.unwrap_or_default())
}

pub fn filled(filling: &Filling, x: &Bound<PyAny>) -> PyResult<Py<PyAny>> {
    let filled = match Matrix::new(x)? {
        Matrix::Dense(x) => filling.apply(x.as_array()).map(Encoded::Dense),
        Matrix::Sparse(x) => filling.apply_sparse(&x).map(Encoded::Sparse),
    };
    as_python(x.py(), filled.map_err(job_error)?)
}

/// An array, or the arguments of SciPy's `csc_array`.
pub fn as_python(py: Python, x: Encoded) -> PyResult<Py<PyAny>> {
    match x {
        Encoded::Dense(x) => x.into_pyarray(py).into_py_any(py),
        Encoded::Sparse(x) => {
            let shape = x.shape();
            let (starts, indices, values) = x.into_raw_storage();
            let signed = |indices: Vec<usize>| {
                PyArray1::from_iter(py, indices.into_iter().map(|i| i as i64))
            };
            ((values.into_pyarray(py), signed(indices), signed(starts)), shape).into_py_any(py)
        }
    }
}

impl Gaps {
    pub fn filling(&self, schema: &features::Schema) -> PyResult<Filling> {
        self.0
            .filling(schema, Missing::Fill)
            .ok_or_else(|| value_error("there are no gaps to fill"))
    }
}

#[pymethods]
impl Gaps {
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        guarded(|| postcard::from_bytes(bytes).map(Self).map_err(value_error))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Pickled<'py> {
        pickled::<Self>(py, postcard::to_allocvec(&self.0))
    }

    /// The gaps of `x`, and whether each row has one.
    #[staticmethod]
    fn of<'py>(
        x: Bound<'py, PyAny>,
        weights: Option<PyReadonlyArray1<f64>>,
    ) -> PyResult<(Self, Bound<'py, PyArray1<bool>>)> {
        guarded(|| {
            let weights =
                weights.as_ref().map(|weights| weights.as_slice()).transpose()?.unwrap_or_default();
            let (gaps, has_gap) = match Matrix::new(&x)? {
                Matrix::Dense(x) => features::Gaps::of(x.as_array(), weights),
                Matrix::Sparse(x) => features::Gaps::of_sparse(&x, weights),
            };
            Ok((Self(gaps), has_gap.into_pyarray(x.py())))
        })
    }

    fn merged(&self, others: Vec<Py<Self>>) -> Self {
        let mut total = self.0.clone();
        others.iter().for_each(|other| total.merge(&other.get().0));
        Self(total)
    }

    fn incomplete_rows(&self) -> usize {
        self.0.incomplete_rows()
    }
}
