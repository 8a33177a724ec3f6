//! The columns of a table, and their features.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyType;
use sr3::features::{self, Column, Table};

use crate::runner::{guarded, job_error, value_error};
use crate::saved::Saved;

#[pyclass(frozen, module = "sr3._core")]
pub struct Schema {
    pub schema: Arc<features::Schema>,
    /// The constructor's arguments, for pickling.
    source: Py<PyAny>,
    has_intercept: bool,
}

#[derive(FromPyObject)]
enum Cells<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    /// The different texts, and each cell's place among them, which is negative if it is missing.
    Text(Vec<String>, PyReadonlyArray1<'py, i64>),
}

#[pymethods]
impl Schema {
    /// `source` is a saved regression, or each column's name and its levels if it is text.
    #[new]
    fn new(source: Bound<PyAny>, has_intercept: bool) -> PyResult<Self> {
        let schema = if let Ok(saved) = source.cast::<Saved>() {
            let first = saved.get().regressions().first();
            first.ok_or_else(|| value_error("this is not a regression"))?.schema().clone()
        } else {
            let columns: Vec<(String, Option<Vec<String>>)> = source.extract()?;
            let columns = columns.iter().map(|(name, levels)| Column::new(name, levels.as_deref()));
            features::Schema::new(columns, has_intercept)
        };
        Ok(Self { schema: schema.into(), source: source.unbind(), has_intercept })
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (Py<PyAny>, bool)) {
        (py.get_type::<Self>(), (self.source.clone_ref(py), self.has_intercept))
    }

    fn features(&self) -> &[String] {
        self.schema.features()
    }

    /// Each column's name, and whether it is text.
    fn columns(&self) -> Vec<(&str, bool)> {
        self.schema.columns().map(|column| (column.name, column.levels.is_some())).collect()
    }

    /// Whether each column has a feature that `is_chosen`.
    fn columns_with(&self, is_chosen: Vec<bool>) -> Vec<bool> {
        let has_one =
            |features: Vec<usize>| features.iter().any(|&j| is_chosen.get(j) == Some(&true));
        (0..).map_while(|column| self.schema.features_of_column(column)).map(has_one).collect()
    }

    /// The features of so many `rows`, given the `cells` of each column. An unseen level is an error.
    fn encode<'py>(
        &self,
        py: Python<'py>,
        rows: usize,
        cells: Vec<Cells<'py>>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let encode = || {
            let mut table = Table::new(rows);
            for (Column { name, .. }, cells) in self.schema.columns().zip(&cells) {
                table = match cells {
                    Cells::Numbers(values) => table.with_numbers(name, values.as_array())?,
                    Cells::Text(texts, codes) => {
                        let codes = codes.as_array().into_iter().map(|&code| code.try_into().ok());
                        table.with_codes(name, texts.clone(), codes.collect())?
                    }
                };
            }
            match self.schema.first_unseen_level(&table)? {
                Some(unseen) => Err(sr3::Error::Data(unseen.to_string())),
                None => self.schema.encode(&table),
            }
        };
        guarded(|| Ok(encode().map_err(job_error)?.into_pyarray(py)))
    }
}
