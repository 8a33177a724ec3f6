//! The content of a model file.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};
use sr3::Model;

use crate::options::Options;
use crate::reply::reply;
use crate::runner::{guarded, value_error};

#[pyclass(frozen, module = "sr3._core")]
pub struct Saved(pub sr3::Saved);

impl Saved {
    fn regressions(&self) -> &[Model] {
        match &self.0 {
            sr3::Saved::Regression(model) => std::slice::from_ref(model),
            sr3::Saved::Regressions(models) => models,
            _ => &[],
        }
    }

    fn imputer(&self) -> PyResult<&sr3::complete::Imputer> {
        match &self.0 {
            sr3::Saved::Completion(imputer) => Ok(imputer),
            _ => Err(value_error("this is not a model of a completion")),
        }
    }
}

#[pymethods]
impl Saved {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        guarded(|| sr3::Saved::from_json(text).map(Self).map_err(value_error))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (String,)) {
        (py.get_type::<Self>(), (self.to_json(),))
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    /// One model of several targets.
    #[staticmethod]
    fn join(parts: Vec<Py<Self>>) -> Self {
        let models = parts.iter().flat_map(|part| part.get().regressions()).cloned();
        Self(sr3::Saved::Regressions(models.collect()))
    }

    /// The model of each target; none for a completion.
    fn models<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let describe = |model: &Model| {
            let categories = model.categories().iter().map(|each| (&each.column, &each.levels));
            Ok(reply!(py;
                "target" => model.target(),
                "features" => model.features(),
                "categories" => categories.collect::<Vec<_>>(),
                "classes" => model.classes(),
                "coefficients" => PyArray1::from_slice(py, model.coefficients()),
                "intercept" => model.intercept(),
                "loss" => model.loss().to_string(),
                "penalty" => model.penalty().to_string(),
                "method" => model.method().map_or("auto".into(), |method| method.to_string()),
                "lam" => model.lambda(),
                "kappa" => model.kappa(),
            ))
        };
        self.regressions().iter().map(describe).collect()
    }

    fn columns(&self) -> PyResult<&[String]> {
        Ok(self.imputer()?.columns())
    }

    fn fill<'py>(
        &self,
        rows: PyReadonlyArray2<f64>,
        options: Options<'py>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        guarded(|| {
            let (imputer, rows) = (self.imputer()?, rows.as_array());
            Ok(options.runner()?.run(|_| imputer.fill(rows))?.into_pyarray(options.py()))
        })
    }
}
