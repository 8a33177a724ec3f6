//! Fitting a table, from its rows or from their statistics.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sr3::regression::{
    self, Constraint, Diagnosis, Interval, Key, Selection, Stability, WeightKind,
};
use sr3::{Dataset, Fit, Loss, Regression};

use crate::arrays::{Matrix, indices};
use crate::gaps::missing;
use crate::options::{Options, configure};
use crate::reply::{Pickled, Reply, concluded, pickled, reply};
use crate::runner::{guarded, value_error};
use crate::saved::Saved;
use crate::schema::Schema;

fn settings(options: &Options) -> PyResult<Regression> {
    let mut settings = configure!(options, Regression::new();
        "penalty" => [parsed] penalty, "loss" => [parsed] loss, "lam" => lambda, "kappa" => kappa,
        "threshold" => threshold, "fit_intercept" => intercept, "standardize" => standardize,
        "refit" => refit, "max_terms" => max_terms, "folds" => folds, "one_se" => one_se,
        "positive" => positive, "trim" => trim, "seed" => seed, "tol" => tol, "max_iter" => max_iter,
        "stability" => stability, "degree" => degree, "interactions" => interactions,
        "is_balanced" => balance_classes,
    );
    let kinds = [("counts", WeightKind::Counts), ("importance", WeightKind::Importance)];
    settings =
        options.choice("weight_kind", &kinds)?.into_iter().fold(settings, Regression::weight_kind);
    settings = settings.missing(missing(options)?);
    settings = options.trace("auto")?.into_iter().fold(settings, Regression::method);
    settings = constraints(options)?.into_iter().fold(settings, Regression::constrain);
    settings.check().map(|()| settings).map_err(value_error)
}

#[derive(FromPyObject)]
enum Column {
    Name(String),
    Index(usize),
}

impl Column {
    fn key(self) -> Key {
        match self {
            Self::Name(name) => Key::Name(name),
            Self::Index(index) => Key::Column(index),
        }
    }
}

fn constraints(options: &Options) -> PyResult<Vec<Constraint>> {
    let mut all = Vec::new();
    for (column, weight) in options.require::<Vec<(Column, f64)>>("penalty_weight")? {
        all.push(Constraint::PenaltyWeight(column.key(), weight));
    }
    for columns in options.require::<Vec<Vec<Column>>>("together")? {
        all.push(Constraint::Together(columns.into_iter().map(Column::key).collect()));
    }
    for (column, low, high) in options.require::<Vec<(Option<Column>, f64, f64)>>("bounds")? {
        all.push(Constraint::Bounds(column.map(Column::key), Interval { low, high }));
    }
    all.extend(options.require::<Vec<String>>("formulas")?.into_iter().map(Constraint::Formula));
    for (terms, low, high) in
        options.require::<Vec<(Vec<(usize, f64)>, f64, f64)>>("constraints")?
    {
        let terms = terms.into_iter().map(|(j, factor)| (Key::Feature(j), factor));
        all.push(Constraint::Linear(terms.collect(), Interval { low, high }));
    }
    Ok(all)
}

/// The name of each loss, and whether its target is classes.
#[pyfunction]
pub fn losses() -> Vec<(String, bool)> {
    Loss::ALL.iter().map(|loss| (loss.to_string(), loss.has_classes())).collect()
}

/// Harrell's, of log `hazards`.
#[pyfunction]
pub fn concordance(
    times: Vec<f64>,
    events: Vec<f64>,
    hazards: Vec<f64>,
    weights: Option<Vec<f64>>,
) -> PyResult<Option<f64>> {
    guarded(|| {
        regression::concordance(&times, &events, &hazards, weights.as_deref()).map_err(value_error)
    })
}

/// A column and its name.
type Named<'py> = Option<(PyReadonlyArray1<'py, f64>, String)>;

/// What is known of each row beside its features.
struct Rows<'py> {
    y: PyReadonlyArray1<'py, f64>,
    weights: Option<PyReadonlyArray1<'py, f64>>,
    events: Named<'py>,
    offsets: Named<'py>,
    exposures: Named<'py>,
    labels: Option<Vec<usize>>,
    times: Option<PyReadonlyArray1<'py, f64>>,
    splits: Option<Vec<(Vec<usize>, Vec<usize>)>>,
}

impl<'py> Rows<'py> {
    fn new(table: &Options<'py>) -> PyResult<Self> {
        let labels = table.get("labels")?.as_ref().map(indices).transpose()?;
        let splits = table.get::<Vec<(Bound<PyAny>, Bound<PyAny>)>>("splits")?.map(|splits| {
            splits
                .iter()
                .map(|(training, held_out)| Ok((indices(training)?, indices(held_out)?)))
                .collect::<PyResult<_>>()
        });
        Ok(Self {
            y: table.require("y")?,
            weights: table.get("weights")?,
            events: table.get("event")?,
            offsets: table.get("offset")?,
            exposures: table.get("exposure")?,
            labels,
            times: table.get("times")?,
            splits: splits.transpose()?,
        })
    }

    fn describe<'a>(&'a self, data: Result<Dataset<'a>, sr3::Error>) -> PyResult<Dataset<'a>> {
        let weights = self.weights.as_ref().map(|weights| weights.as_slice()).transpose()?;
        let times = self.times.as_ref().map(|times| times.as_slice()).transpose()?;
        let describe = || {
            let data = weights.into_iter().try_fold(data?, Dataset::with_weights)?;
            let data =
                self.labels.as_deref().into_iter().try_fold(data, Dataset::with_fold_labels)?;
            let data = times.into_iter().try_fold(data, Dataset::with_times)?;
            self.splits.as_deref().into_iter().try_fold(data, Dataset::with_splits)
        };
        let mut data = describe().map_err(value_error)?;
        let setters = [Dataset::with_events, Dataset::with_offsets, Dataset::with_exposures];
        for (column, with) in
            [&self.events, &self.offsets, &self.exposures].into_iter().zip(setters)
        {
            if let Some((values, name)) = column {
                data = with(data, values.as_slice()?, name).map_err(value_error)?;
            }
        }
        Ok(data)
    }
}

fn named<'a>(data: Dataset<'a>, table: &Options) -> PyResult<Dataset<'a>> {
    let data = table.get("classes")?.into_iter().fold(data, Dataset::with_class_names);
    let schema = table.require::<Py<Schema>>("schema")?.get().schema.clone();
    data.with_schema(schema, table.require::<String>("target")?).map_err(value_error)
}

/// Fits each of the `tables`, which differ only in their target. `x` is a matrix, or the `Statistics` of one.
#[pyfunction]
pub fn fit<'py>(
    x: Bound<'py, PyAny>,
    tables: Vec<Options<'py>>,
    options: Options<'py>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    guarded(|| {
        let settings = settings(&options)?;
        let runner = options.runner()?;
        let run = |datasets: Vec<Dataset>| {
            let datasets =
                datasets.into_iter().zip(&tables).map(|(data, table)| named(data, table));
            let datasets = datasets.collect::<PyResult<Vec<_>>>()?;
            let fits =
                runner.run(|alarm| settings.fit_each(&datasets, |done| alarm.report(done)))?;
            fits.into_iter().map(|fit| reply_of_fit(x.py(), fit)).collect()
        };
        if let Ok(statistics) = x.cast::<Statistics>() {
            return run(vec![Dataset::from_statistics(&statistics.get().0).map_err(value_error)?]);
        }
        let rows = Rows::new(tables.first().ok_or_else(|| value_error("y has no columns"))?)?;
        let targets = tables
            .iter()
            .map(|table| table.require("y"))
            .collect::<PyResult<Vec<PyReadonlyArray1<f64>>>>()?;
        let matrix = Matrix::new(&x)?;
        let data = rows.describe(match &matrix {
            Matrix::Dense(x) => Dataset::new(x.as_array(), rows.y.as_slice()?),
            Matrix::Sparse(x) => Dataset::sparse(x, rows.y.as_slice()?),
        })?;
        let datasets =
            targets.iter().map(|y| data.view().with_target(y.as_slice()?, "").map_err(value_error));
        run(datasets.collect::<PyResult<_>>()?)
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
    let diagnoses = fit.diagnoses.iter().filter_map(|diagnosis| match *diagnosis {
        Diagnosis::CorrelatedResiduals(correlation) => Some(("correlated residuals", correlation)),
        Diagnosis::SurveyWeights(mean) => Some(("survey weights", mean)),
        Diagnosis::RowNumber(feature) => Some(("row number", feature as f64)),
        Diagnosis::Separation => Some(("separation", 0.0)),
        _ => None,
    });
    let mut curves = fit.tuning.iter().flat_map(|tuning| &tuning.curves);
    let curve = curves.find(|curve| curve.kappa == fit.model.kappa());
    let fields = reply!(py;
        "diagnoses" => Vec::from_iter(diagnoses),
        "curve" => curve.map(|curve| reply_of_curve(py, curve)).transpose()?,
        "ratio" => fit.tuning.as_ref().map(|tuning| tuning.ratio),
        "standardized" => fit.standardized,
        "r_squared" => fit.r_squared,
        "stands_out" => fit.stands_out,
        "blend" => fit.tuning.as_ref().map_or(f64::from(fit.model.is_refit()), |tuning| tuning.blend),
        "noise_correlation" => fit.tuning.as_ref().and_then(|tuning| tuning.noise_correlation),
        "stability_bound" => fit.stability.as_ref().map(|it| it.false_terms(Stability::THRESHOLD)),
        "stability" => fit.stability.map(|stability| stability.frequencies),
        "model" => Saved(sr3::Saved::Regression(fit.model)),
        "accuracy" => fit.tuning.as_ref().and_then(|tuning| tuning.accuracy),
        "auc" => fit.tuning.as_ref().and_then(|tuning| tuning.auc),
        "concordance" => fit.tuning.as_ref().and_then(|tuning| tuning.concordance),
        "scale" => fit.scale,
        "lam_max" => fit.lambda_max,
        "trimmed_rows" => fit.trimmed_rows,
        "cross_validation" => fit.tuning.as_ref().map(tuning).transpose()?,
    );
    concluded(fields, fit.certificate, fit.status, fit.iterations)
}

fn reply_of_curve<'py>(py: Python<'py>, curve: &regression::Curve) -> Reply<'py> {
    Ok(reply!(py;
        "ratios" => &curve.ratios,
        "errors" => Vec::from_iter(curve.shrunken.iter().map(|score| score.error)),
        "standard_errors" => Vec::from_iter(curve.shrunken.iter().map(|score| score.standard_error)),
        "refitted" => Vec::from_iter(curve.refitted.iter().map(|score| score.error)),
    ))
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

    fn __reduce__<'py>(&self, py: Python<'py>) -> Pickled<'py> {
        pickled::<Self>(py, postcard::to_allocvec(&self.0))
    }

    /// Sums the rows that come after so many others with weight, and so many fold labels.
    #[staticmethod]
    fn of(
        x: PyReadonlyArray2<f64>,
        table: Options,
        options: Options,
        rows_before: usize,
        labels_before: usize,
    ) -> PyResult<Self> {
        guarded(|| {
            let x = x.as_array();
            let rows = Rows::new(&table)?;
            let mut statistics = regression::Statistics::new(&settings(&options)?, x.ncols())
                .after(rows_before, labels_before);
            statistics = table
                .get("series_length")?
                .into_iter()
                .fold(statistics, regression::Statistics::of_series);
            if x.nrows() > 0 {
                let data = named(rows.describe(Dataset::new(x, rows.y.as_slice()?))?, &table)?;
                options.runner()?.run(|_| statistics.add(&data))?;
            }
            Ok(Self(statistics))
        })
    }

    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn merged(&self, py: Python, others: Vec<Py<Self>>) -> PyResult<Self> {
        let merge = || {
            let mut total = self.0.clone();
            others.iter().try_for_each(|other| total.merge(&other.get().0)).map(|()| Self(total))
        };
        guarded(|| py.detach(merge).map_err(value_error))
    }
}
