//! Discovering equations, and using them.

use numpy::{IntoPyArray, PyArray2, PyReadonlyArray1, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;
use sr3::Discovery;
use sr3::discover::{Dynamics, Trajectory};

use crate::options::{Options, configure};
use crate::reply::{Reply, reply};
use crate::runner::{guarded, value_error};
use crate::saved::Saved;

/// The times, and a row of values for each.
type Samples<'py> = (PyReadonlyArray1<'py, f64>, PyReadonlyArray2<'py, f64>);

fn trajectory((times, values): &Samples) -> PyResult<Trajectory> {
    Trajectory::new(times.as_array().to_vec(), values.as_array().to_owned()).map_err(value_error)
}

fn dynamics(saved: &Saved) -> PyResult<&Dynamics> {
    match &saved.0 {
        sr3::Saved::Equations(dynamics) => Ok(dynamics),
        _ => Err(value_error("this is not a system of equations")),
    }
}

#[pyfunction]
pub fn discover<'py>(runs: Vec<Samples<'py>>, options: Options<'py>) -> Reply<'py> {
    guarded(|| {
        let named = Discovery::new()
            .states(options.require::<Vec<String>>("states")?)
            .inputs(options.require::<Vec<String>>("inputs")?)
            .terms(&options.require::<String>("terms")?);
        let named = options.get::<String>("time")?.into_iter().fold(named, Discovery::time);
        let settings = configure!(options, named; "degree" => degree);
        let trajectories = runs.iter().map(trajectory).collect::<PyResult<Vec<_>>>()?;
        let found = options
            .runner()?
            .run(|alarm| settings.fit_observed(&trajectories, |done| alarm.report(done)))?;
        let py = options.py();
        let diagnoses = found.diagnoses.iter().map(|it| (it.to_string(), it.is_warning()));
        Ok(reply!(py;
            "degree" => found.degree,
            "noise" => found.noise.into_pyarray(py),
            "unexplained" => found.unexplained.into_pyarray(py),
            "denoised" => Vec::from_iter(found.denoised.into_iter().map(|it| it.into_pyarray(py))),
            "diagnoses" => Vec::from_iter(diagnoses),
            "converged" => found.converged,
            "iterations" => found.iterations,
            "saved" => Saved(sr3::Saved::Equations(found.model)),
        ))
    })
}

/// The equations in a model file; nothing for another kind of model.
#[pyfunction]
pub fn describe_equations<'py>(py: Python<'py>, saved: &Saved) -> Reply<'py> {
    let Ok(model) = dynamics(saved) else { return Ok(pyo3::types::PyDict::new(py)) };
    Ok(reply!(py;
        "states" => model.states(),
        "inputs" => model.inputs(),
        "terms" => model.terms(),
        "powers" => model.powers(),
        "coefficients" => model.coefficients().to_pyarray(py),
        "standard_errors" => model.standard_errors().to_pyarray(py),
        "equations" => model.equations(),
        "_time" => model.uses_time().then(|| model.time()),
        "_latex" => model.latex(),
    ))
}

#[pyfunction]
pub fn derivatives<'py>(
    saved: &Saved,
    values: PyReadonlyArray2<'py, f64>,
    times: Option<PyReadonlyArray1<f64>>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    guarded(|| {
        let times = times.map(|times| times.as_array().to_vec());
        let derivatives = dynamics(saved)?.predict(values.as_array(), times.as_deref());
        Ok(derivatives.map_err(value_error)?.into_pyarray(values.py()))
    })
}

#[pyfunction]
pub fn simulate<'py>(
    saved: &Saved,
    start: Vec<f64>,
    times: PyReadonlyArray1<f64>,
    inputs: Option<Samples>,
    options: Options<'py>,
) -> Reply<'py> {
    guarded(|| {
        let model = dynamics(saved)?;
        let times = times.as_array().to_vec();
        let inputs = inputs.as_ref().map(trajectory).transpose()?;
        let solution = (options.runner()?).run(|alarm| {
            model.simulate_observed(&start, &times, inputs.as_ref(), |done| alarm.report(done))
        })?;
        let py = options.py();
        Ok(reply!(py;
            "states" => solution.states.into_pyarray(py),
            "halt" => solution.halt.map(|halt| halt.to_string()),
        ))
    })
}
