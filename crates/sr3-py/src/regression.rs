//! Fitting a table, from its rows or from their statistics.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyType};
use sr3::regression::{self, Selection};
use sr3::{Category, Dataset, Fit, Regression};

use crate::arrays::{Stored, indices};
use crate::options::{Options, configure};
use crate::reply::{Reply, concluded, reply};
use crate::runner::{guarded, value_error};
use crate::saved::Saved;

fn settings(options: &Options) -> PyResult<Regression> {
    let mut settings = configure!(options, Regression::new();
        "penalty" => [parsed] penalty, "loss" => [parsed] loss, "lam" => lambda, "kappa" => kappa,
        "threshold" => threshold, "fit_intercept" => intercept, "standardize" => standardize,
        "refit" => refit, "max_terms" => max_terms, "folds" => folds, "one_se" => one_se,
        "positive" => positive, "trim" => trim, "seed" => seed, "tol" => tol, "max_iter" => max_iter,
    );
    settings = options.trace("auto")?.into_iter().fold(settings, Regression::method);
    for (column, weight) in options.require::<Vec<(String, f64)>>("penalty_weight")? {
        settings = settings.penalty_weight(&column, weight);
    }
    for columns in options.require::<Vec<Vec<String>>>("together")? {
        settings = settings.together(columns);
    }
    for (column, low, high) in options.require::<Vec<(Option<String>, f64, f64)>>("bounds")? {
        settings = match column {
            Some(column) => settings.column_bounds(&column, low, high),
            None => settings.bounds(low, high),
        };
    }
    for formula in options.require::<Vec<String>>("formulas")? {
        settings = settings.constraint(&formula);
    }
    for (terms, low, high) in
        options.require::<Vec<(Vec<(String, f64)>, f64, f64)>>("constraints")?
    {
        settings = settings.linear_constraint(terms, low, high);
    }
    settings.check().map(|()| settings).map_err(value_error)
}

/// What is known of each row beside its features.
struct Rows<'py> {
    y: PyReadonlyArray1<'py, f64>,
    weights: Option<PyReadonlyArray1<'py, f64>>,
    labels: Option<Vec<usize>>,
}

impl<'py> Rows<'py> {
    fn new(table: &Options<'py>) -> PyResult<Self> {
        let labels = table.get("labels")?.as_ref().map(indices).transpose()?;
        Ok(Self { y: table.require("y")?, weights: table.get("weights")?, labels })
    }

    fn describe<'a>(&'a self, data: Result<Dataset<'a>, sr3::Error>) -> PyResult<Dataset<'a>> {
        let weights = self.weights.as_ref().map(|weights| weights.as_slice()).transpose()?;
        data.and_then(|data| weights.into_iter().try_fold(data, Dataset::with_weights))
            .and_then(|data| {
                self.labels.as_deref().into_iter().try_fold(data, Dataset::with_fold_labels)
            })
            .map_err(value_error)
    }
}

fn named<'a>(data: Dataset<'a>, table: &Options) -> PyResult<Dataset<'a>> {
    let categories = table.require::<Vec<(String, Vec<String>)>>("categories")?.into_iter();
    let data = data.with_categories(
        categories.map(|(column, levels)| Category::new(column, levels)).collect(),
    );
    let data = table.get("classes")?.into_iter().fold(data, Dataset::with_classes);
    data.with_names(table.require("features")?, table.require::<String>("target")?)
        .map_err(value_error)
}

/// Fits one target. `x` is a matrix or `Statistics`.
#[pyfunction]
pub fn fit<'py>(x: Bound<'py, PyAny>, table: Options<'py>, options: Options<'py>) -> Reply<'py> {
    guarded(|| {
        let (settings, runner) = (settings(&options)?, options.runner()?);
        let run = |data: Dataset| {
            let data = named(data, &table)?;
            reply_of_fit(
                x.py(),
                runner.run(|alarm| settings.fit_observed(&data, |_| alarm.heed()))?,
            )
        };
        if let Ok(statistics) = x.cast::<Statistics>() {
            return run(Dataset::from_statistics(&statistics.get().0).map_err(value_error)?);
        }
        let rows = Rows::new(&table)?;
        match &Stored::new(&x)? {
            Stored::Dense(x) => run(rows.describe(Dataset::new(x.as_array(), rows.y.as_slice()?))?),
            Stored::Sparse(x) => run(rows.describe(Dataset::sparse(x, rows.y.as_slice()?))?),
        }
    })
}

fn reply_of_fit(py: Python<'_>, fit: Fit) -> Reply<'_> {
    let tuning = |tuning: &regression::Tuning| -> PyResult<Bound<PyDict>> {
        Ok(reply!(py;
            "folds" => tuning.folds,
            "error" => tuning.score.error,
            "standard_error" => tuning.score.standard_error,
            "selection" => Selection::name(tuning.selection),
            "unconverged" => tuning.unconverged,
        ))
    };
    let fields = reply!(py;
        "model" => Saved(sr3::Saved::Regression(fit.model)),
        "lam_max" => fit.lambda_max,
        "trimmed_rows" => fit.trimmed_rows,
        "cross_validation" => fit.tuning.as_ref().map(tuning).transpose()?,
    );
    concluded(fields, (fit.certificate, fit.status, fit.iterations))
}

/// The sufficient statistics of some rows of a table, for one target.
#[pyclass(frozen, module = "sr3._core")]
pub struct Statistics(regression::Statistics);

#[pymethods]
impl Statistics {
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        guarded(|| postcard::from_bytes(bytes).map(Self).map_err(value_error))
    }

    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, (Bound<'py, PyBytes>,))> {
        let bytes = postcard::to_allocvec(&self.0).map_err(value_error)?;
        Ok((py.get_type::<Self>(), (PyBytes::new(py, &bytes),)))
    }

    /// Sums the rows that come after so many others with weight, and so many fold labels.
    #[staticmethod]
    fn of(
        x: PyReadonlyArray2<f64>,
        table: Options,
        options: Options,
        after: (usize, usize),
    ) -> PyResult<Self> {
        guarded(|| {
            let (x, rows) = (x.as_array(), Rows::new(&table)?);
            let mut statistics = regression::Statistics::new(&settings(&options)?, x.ncols())
                .after(after.0, after.1);
            if x.nrows() > 0 {
                let data = named(rows.describe(Dataset::new(x, rows.y.as_slice()?))?, &table)?;
                options.runner()?.run(|_| statistics.add(&data))?;
            }
            Ok(Self(statistics))
        })
    }

    fn merged(&self, py: Python, others: Vec<Py<Self>>) -> PyResult<Self> {
        let merge = || {
            let mut total = self.0.clone();
            others.iter().try_for_each(|other| total.merge(&other.get().0)).map(|()| Self(total))
        };
        guarded(|| py.detach(merge).map_err(value_error))
    }
}
