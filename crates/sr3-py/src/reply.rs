//! Results as dictionaries, whose keys are the fields of the package's classes.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sr3::solve::{Certificate, Status};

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
    fields.set_item(
        "failure",
        (!status.is_converged()).then(|| format!("{status}, with a {certificate}")),
    )?;
    fields.set_item("iterations", iterations)?;
    Ok(fields)
}
