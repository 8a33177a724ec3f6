//! Results as dictionaries, whose keys are the fields of the package's classes.

use pyo3::PyTypeInfo;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyType};
use sr3::solve::{Certificate, Status};

use crate::runner::value_error;

pub type Reply<'py> = PyResult<Bound<'py, PyDict>>;

/// A dictionary of `"key" => value`.
macro_rules! reply {
    ($py:expr; $($key:literal => $value:expr),* $(,)?) => {{
        let fields = pyo3::types::PyDict::new($py);
        $(fields.set_item($key, $value)?;)*
        fields
    }};
}
pub(crate) use reply;

/// Adds how a solve ended.
pub fn concluded<'py>(
    fields: Bound<'py, PyDict>,
    certificate: Certificate,
    status: Status,
    iterations: usize,
) -> Reply<'py> {
    fields.set_item("certificate", (certificate.kind(), certificate.value()))?;
    fields.set_item("converged", status.is_converged())?;
    fields.set_item(
        "failure",
        (!status.is_converged() && status != Status::StoppedEarly)
            .then(|| format!("{status}, with a {certificate}")),
    )?;
    fields.set_item("iterations", iterations)?;
    Ok(fields)
}

/// What `__reduce__` returns: a class, and the bytes that its constructor takes.
pub type Pickled<'py> = PyResult<(Bound<'py, PyType>, (Bound<'py, PyBytes>,))>;

pub fn pickled<Class: PyTypeInfo>(py: Python<'_>, bytes: postcard::Result<Vec<u8>>) -> Pickled<'_> {
    Ok((py.get_type::<Class>(), (PyBytes::new(py, &bytes.map_err(value_error)?),)))
}
