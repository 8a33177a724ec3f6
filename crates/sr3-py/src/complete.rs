//! Completing a matrix.

use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use sr3::complete::Entries;
use sr3::ops::Complex64;
use sr3::solve::Status;
use sr3::{Completed, Completion};
use sr3_memory::Size;

use crate::arrays::{Number, indices, is_complex};
use crate::options::{Options, configure};
use crate::reply::{Reply, concluded, reply};
use crate::runner::{guarded, value_error};
use crate::saved::Saved;

/// `values` is a matrix with NaN in its gaps, or the entries at the `places` among the options.
#[pyfunction]
pub fn complete<'py>(values: Bound<'py, PyAny>, options: Options<'py>) -> Reply<'py> {
    guarded(|| {
        if is_complex(&values) {
            return Ok(run::<Complex64>(&values, &options)?.0);
        }
        let (fields, completed) = run::<f64>(&values, &options)?;
        if let Some(names) = options.get("columns")? {
            let imputer = completed.imputer().and_then(|imputer| imputer.with_names(names));
            fields
                .set_item("model", Saved(sr3::Saved::Completion(imputer.map_err(value_error)?)))?;
        }
        Ok(fields)
    })
}

/// The rows and the columns that an option lists.
fn pairs(options: &Options, name: &str) -> PyResult<Option<Vec<(usize, usize)>>> {
    let Some((rows, columns)) = options.get(name)? else { return Ok(None) };
    Ok(Some(indices(&rows)?.into_iter().zip(indices(&columns)?).collect()))
}

fn entries<T: Number>(values: &Bound<PyAny>, options: &Options) -> PyResult<Entries<T>> {
    let Some(places) = pairs(options, "places")? else {
        return Entries::from_matrix(values.extract::<PyReadonlyArray2<T>>()?.as_array())
            .map_err(value_error);
    };
    let values: PyReadonlyArray1<T> = values.extract()?;
    let entries = places.into_iter().zip(values.as_slice()?).map(|((i, j), &value)| (i, j, value));
    Entries::new(options.require("shape")?, entries).map_err(value_error)
}

fn run<'py, T: Number>(
    values: &Bound<'py, PyAny>,
    options: &Options<'py>,
) -> PyResult<(Bound<'py, pyo3::types::PyDict>, Completed<T>)> {
    let settings = configure!(options, Completion::new();
        "penalty" => [parsed] penalty, "lam" => lambda, "kappa" => kappa, "rank" => rank,
        "midpoint_offset" => midpoint_offset, "hermitian" => hermitian, "offsets" => offsets,
        "standardize" => standardize, "keep_observed" => keep_observed,
        "leave_unknown" => leave_unknown, "seed" => seed, "tol" => tol, "max_iter" => max_iter,
        "conditional_mean" => conditional_mean,
    );
    let range: Option<(f64, f64)> = options.get("range")?;
    let (low, high) = range.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
    let settings = settings.range(low, high);
    let entries = entries(values, options)?;
    let at = pairs(options, "at")?;
    let (py, wants_matrix): (_, bool) = (options.py(), options.require("wants_matrix")?);
    let (matrix, predictions, completed) = options.runner()?.run(|alarm| {
        let (rows, columns) = entries.shape();
        let size =
            Size(f64::from(wants_matrix) * size_of::<T>() as f64 * rows as f64 * columns as f64);
        size.check().map_err(|shortfall| {
            sr3::Error::Memory(format!("{rows} × {columns} cells {shortfall}"))
        })?;
        let completed = settings.complete_observed(entries, |done| alarm.report(done))?;
        let predict = |at: Vec<_>| Vec::from_iter(at.into_iter().map(|(i, j)| completed.at(i, j)));
        Ok((wants_matrix.then(|| completed.matrix()), at.map(predict), completed))
    })?;
    let fields = reply!(py;
        "matrix" => matrix.map(|matrix| matrix.into_pyarray(py)),
        "predictions" => predictions.map(|values| values.into_pyarray(py)),
        "rank" => completed.rank(),
        "singular_values" => completed.singular_values().into_pyarray(py),
        "lam" => completed.lambda,
        "lam_max" => completed.lambda_max,
        "kappa" => completed.kappa,
        "objective" => completed.objective,
        "held_out_error" => completed.tuning.as_ref().map(|tuning| tuning.error),
        "conditional_mean" => completed.has_conditional_means(),
        "stopped_early" => completed.status == Status::StoppedEarly,
        "unobserved" => completed.unobserved(),
    );
    Ok((
        concluded(fields, completed.certificate, completed.status, completed.iterations)?,
        completed,
    ))
}
