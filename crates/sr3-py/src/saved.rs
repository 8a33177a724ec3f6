//! The content of a model file.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};
use sr3::ndarray::{Array2, ShapeBuilder, s};
use sr3::regression::one_against_rest;
use sr3::{Loss, Model};

use crate::arrays::Matrix;
use crate::gaps::filled;
use crate::options::Options;
use crate::reply::reply;
use crate::runner::{guarded, value_error};

#[pyclass(frozen, module = "sr3._core")]
pub struct Saved(pub sr3::Saved);

impl Saved {
    pub fn regressions(&self) -> &[Model] {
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

type Predictor<'a> = dyn Fn(&Model) -> Result<Vec<f64>, sr3::Error> + Sync + 'a;

/// What a prediction is of.
#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Linear,
    Mean,
    /// The probability of each class, from a multinomial model or from one for each class against the rest.
    Classes,
}

/// From the log-odds of each class against the rest, or of the second of two.
fn class_probabilities(odds: Array2<f64>) -> Array2<f64> {
    let mut probabilities = match odds.dim() {
        (rows, 1) => Array2::from_shape_fn((rows, 2), |(i, k)| [-1.0, 1.0][k] * odds[(i, 0)]),
        _ => odds,
    };
    for mut row in probabilities.rows_mut() {
        one_against_rest(row.as_slice_mut().expect("the rows are contiguous"));
    }
    probabilities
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

    /// Itself or, if its targets differ in their features or their loss, each of them alone.
    fn alike(&self) -> Vec<Self> {
        let models = self.regressions();
        let differ = |a: &Model, b: &Model| {
            a.loss() != b.loss()
                || a.loss() == Loss::Multinomial
                || a.schema() != b.schema()
                || a.features() != b.features()
        };
        match models.iter().skip(1).any(|model| differ(model, &models[0])) {
            true => models.iter().cloned().map(sr3::Saved::Regression).map(Self).collect(),
            false => vec![Self(self.0.clone())],
        }
    }

    /// The model of each target; none for a completion.
    fn models<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let describe = |model: &Model| {
            Ok(reply!(py;
                "target" => model.target(),
                "classes" => model.class_names(),
                "coefficients" => PyArray1::from_slice(py, model.coefficients()),
                "intercepts" => model.intercepts(),
                "products" => &model.features()[model.schema().features().len()..],
                "offset" => model.offset(),
                "exposure" => model.exposure(),
                "loss" => model.loss().to_string(),
                "penalty" => model.penalty().to_string(),
                "method" => model.method().map_or("auto".into(), |method| method.to_string()),
                "lam" => model.lambda(),
                "kappa" => model.kappa(),
            ))
        };
        self.regressions().iter().map(describe).collect()
    }

    /// The classes, if it is a model of each against the rest.
    fn classes_against_rest(&self) -> Option<Vec<String>> {
        self.0.classes_against_rest().map(|(_, classes)| classes)
    }

    /// The features of its schema that any target uses, alone or in a product.
    fn used_features(&self) -> Vec<usize> {
        self.regressions().iter().flat_map(Model::used_features).collect()
    }

    /// A column for each target or class, from its row of `coefficients` and its entry of `intercepts`, which
    /// the user may have changed since the fit. `x` is a finite matrix of features.
    fn predict<'py>(
        &self,
        x: Bound<'py, PyAny>,
        coefficients: PyReadonlyArray2<f64>,
        intercepts: PyReadonlyArray1<f64>,
        options: Options<'py>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        guarded(|| {
            let scales =
                [("linear", Scale::Linear), ("mean", Scale::Mean), ("classes", Scale::Classes)];
            let scale = options.choice("scale", &scales)?.unwrap_or(Scale::Mean);
            let coefficients = coefficients.as_array();
            let intercepts = intercepts.as_array();
            let models = self.regressions();
            let count = models.iter().map(|model| model.intercepts().len()).sum();
            let offsets = options.get::<Vec<f64>>("offsets")?.unwrap_or_default();
            if [coefficients.nrows(), intercepts.len()] != [count; 2] {
                return Err(value_error("coef_ and intercept_ must have an entry for each target"));
            }
            let x = Matrix::new(&x)?;
            let (rows, predictor): (_, Box<Predictor>) = match &x {
                Matrix::Dense(x) => {
                    let x = x.as_array();
                    (x.nrows(), Box::new(move |model| model.linear_predictors(x)))
                }
                Matrix::Sparse(x) => {
                    (x.rows(), Box::new(|model| model.sparse_linear_predictors(x)))
                }
            };
            let predictions = options.runner()?.run(|_| {
                let is_joint = count > models.len();
                let mut all = Array2::zeros((rows, count));
                let mut end = 0;
                for model in models {
                    let own = end..end + model.intercepts().len();
                    end = own.end;
                    let edited = coefficients.slice(s![own.clone(), ..]).iter().copied().collect();
                    let model = model
                        .with_coefficients(edited, intercepts.slice(s![own.clone()]).to_vec())?;
                    let u = model.with_offsets(predictor(&model)?, &offsets)?;
                    let shape = (rows, own.len());
                    let values = match scale == Scale::Mean || (scale == Scale::Classes && is_joint)
                    {
                        true => Array2::from_shape_vec(shape, model.means(u)),
                        false => Array2::from_shape_vec(shape.f(), u),
                    };
                    all.slice_mut(s![.., own])
                        .assign(&values.expect("one for each row and predictor"));
                }
                Ok(if scale == Scale::Classes && !is_joint {
                    class_probabilities(all)
                } else {
                    all
                })
            })?;
            Ok(predictions.into_pyarray(options.py()))
        })
    }

    /// Whether it can predict rows with gaps, as a file of version 1 cannot.
    fn can_fill(&self) -> bool {
        self.regressions().iter().all(|model| model.filling().is_some())
    }

    /// All features of new rows, without NaN. The targets were fitted on the same rows.
    fn fill_features(&self, x: Bound<PyAny>) -> PyResult<Py<PyAny>> {
        let filling = self.regressions().first().and_then(Model::filling);
        guarded(|| filled(&filling.ok_or_else(|| value_error("this model fills no gaps"))?, &x))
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
            let imputer = self.imputer()?;
            let rows = rows.as_array();
            Ok(options.runner()?.run(|_| imputer.fill(rows))?.into_pyarray(options.py()))
        })
    }
}
