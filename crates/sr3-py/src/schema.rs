//! The columns of a table, and their features.

use std::sync::Arc;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyType;
use sr3::features::{self, Column, Table, Unknowns};

use crate::gaps::{Gaps, as_python, filled, missing};
use crate::options::Options;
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
    /// `source` is a saved regression; a schema and the gaps that it is to mark; or each column's name, its
    /// levels if it is text, and whether it has gaps.
    #[new]
    fn new(source: Bound<PyAny>, has_intercept: bool) -> PyResult<Self> {
        let schema = if let Ok(saved) = source.cast::<Saved>() {
            let first = saved.get().regressions().first();
            first.ok_or_else(|| value_error("this is not a regression"))?.schema().clone()
        } else if let Ok((schema, gaps)) = source.extract::<(Py<Self>, Py<Gaps>)>() {
            gaps.get().filling(&schema.get().schema)?.schema().as_ref().clone()
        } else {
            let columns: Vec<(String, Option<Vec<String>>, bool)> = source.extract()?;
            let columns = columns.iter().map(|(name, levels, has_gaps)| {
                Column::new(name, levels.as_deref()).with_gaps(*has_gaps)
            });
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

    /// Whether each column has one of the `chosen` features.
    fn columns_with(&self, mut chosen: Vec<usize>) -> Vec<bool> {
        chosen.sort_unstable();
        let is_chosen = |j: &usize| chosen.binary_search(j).is_ok();
        let has_one = |column: usize| {
            let gap_feature = self.schema.gap_feature_of_column(column);
            Some(self.schema.features_of_column(column)?.iter().chain(&gap_feature).any(is_chosen))
        };
        (0..).map_while(has_one).collect()
    }

    /// The name of the column that has the most of these `gaps`, and how many.
    fn worst_column(&self, gaps: &Gaps) -> Option<(&str, usize)> {
        gaps.0.worst_column(&self.schema)
    }

    /// Whether the option `missing` has these `gaps` filled.
    fn fills(&self, gaps: &Gaps, options: Options) -> PyResult<bool> {
        Ok(gaps.0.filling(&self.schema, missing(&options)?).is_some())
    }

    /// All features of the training rows `x`, which have some of these `gaps`.
    fn fill(&self, gaps: &Gaps, x: Bound<PyAny>) -> PyResult<Py<PyAny>> {
        guarded(|| filled(&gaps.filling(&self.schema)?, &x))
    }

    /// The features of so many `rows`, given the name and the `cells` of each column. With them come the
    /// number of unseen levels, and a description of the first.
    fn encode<'py>(
        &self,
        py: Python<'py>,
        rows: usize,
        cells: Vec<(String, Cells<'py>)>,
        is_training: bool,
    ) -> PyResult<(Py<PyAny>, usize, Option<String>)> {
        let encode = || {
            let mut table = Table::new(rows);
            for (name, cells) in &cells {
                table = match cells {
                    Cells::Numbers(values) => table.with_numbers(name, values.as_array())?,
                    Cells::Text(texts, codes) => {
                        let codes = codes.as_array().into_iter().map(|&code| code.try_into().ok());
                        table.with_codes(name, texts.clone(), codes.collect())?
                    }
                };
            }
            let encode = if is_training {
                features::Schema::encode_for_fitting
            } else {
                features::Schema::encode_compactly
            };
            Ok((encode(&self.schema, &table)?, self.schema.unknowns(&table)?))
        };
        guarded(|| {
            let (x, Unknowns { unseen_levels, first_unseen, .. }) = encode().map_err(job_error)?;
            Ok((as_python(py, x)?, unseen_levels, first_unseen.map(|unseen| unseen.to_string())))
        })
    }
}
