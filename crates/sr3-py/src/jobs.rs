//! Restoring an image, finding steps, grouping tasks, and PySINDy's optimisers.

use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sr3::ops::Boundary;
use sr3::regression::{Equations, Interval};
use sr3::steps::{Noise, Reconstruction, Search};
use sr3::{Dataset, Grouping, Pieces, Restoration, Steps};

use crate::arrays::indices;
use crate::operator::Operand;
use crate::options::{Options, configure};
use crate::reply::{Reply, concluded, reply};
use crate::runner::{guarded, value_error};

#[pyfunction]
pub fn restore<'py>(image: PyReadonlyArrayDyn<f64>, options: Options<'py>) -> Reply<'py> {
    guarded(|| {
        let mut settings = configure!(options, Restoration::new();
            "penalty" => [parsed] penalty, "lam" => lambda, "kappa" => kappa, "method" => [method] method,
            "strength" => strength, "seed" => seed, "tol" => tol, "max_iter" => max_iter,
        );
        let boundaries = [
            ("reflect", Some(Boundary::Reflect)),
            ("periodic", Some(Boundary::Periodic)),
            ("unknown", None),
        ];
        settings = match options.choice("boundary", &boundaries)? {
            Some(Some(boundary)) => settings.boundary(boundary),
            Some(None) => settings.unknown_boundary(),
            None => settings,
        };
        settings = settings
            .noise(options.choice("noise", &sr3::restore::Noise::NAMED)?.unwrap_or_default());
        if let Some(sigma) = options.get("blur")? {
            settings = settings.kernel(sr3::restore::gaussian_kernel(sigma).map_err(value_error)?);
        }
        if let Some(kernel) = options.get::<PyReadonlyArray2<f64>>("kernel")? {
            settings = settings.kernel(kernel.as_array().to_owned());
        }
        if let Some(mask) = options.get::<PyReadonlyArray2<bool>>("mask")? {
            settings = settings.mask(mask.as_array().to_owned());
        }
        let py = options.py();
        let image = image.as_array();
        let restored = options
            .runner()?
            .run(|alarm| settings.restore_observed(image, |done| alarm.report(done)))?;
        let fields = reply!(py;
            "image" => restored.image.into_pyarray(py),
            "lam" => restored.lambda,
            "kappa" => restored.kappa,
            "noise" => restored.tuning.as_ref().map(|tuning| tuning.noise),
            "correlated" => restored.tuning.map(|tuning| tuning.is_correlated),
            "change" => restored.change,
            "impulses" => restored.impulses,
            "objective" => restored.objective,
        );
        concluded(fields, restored.certificate, restored.status, restored.iterations)
    })
}

/// A reply for each column of `series`. With `a` there is one.
#[pyfunction]
pub fn steps<'py>(
    a: Option<Bound<'py, PyAny>>,
    series: PyReadonlyArray2<f64>,
    times: Option<Vec<f64>>,
    options: Options<'py>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    guarded(|| {
        let settings = configure!(options, Steps::new();
            "order" => order, "penalty" => [parsed] penalty, "lam" => lambda, "kappa" => kappa,
            "tol" => tol, "max_iter" => max_iter,
        );
        let ways = [("means", Reconstruction::Means), ("integrated", Reconstruction::Integrated)];
        let noises = [("auto", Noise::Auto), ("white", Noise::White)];
        let settings = settings
            .reconstruction(options.choice("reconstruction", &ways)?.unwrap_or_default())
            .noise(options.choice("noise", &noises)?.unwrap_or_default());
        let py = options.py();
        let runner = options.runner()?;
        let series = series.as_array();
        let channels = match a.map(|a| Operand::new(&a, &runner)).transpose()? {
            Some(a) => {
                let a = a.operator();
                let b = Vec::from_iter(series.iter().copied());
                vec![
                    runner.run(|alarm| {
                        settings.through_observed(&*a, &b, |done| alarm.report(done))
                    })?,
                ]
            }
            None => runner.run(|alarm| {
                settings.of_channels_observed(series, times.as_deref(), |done| alarm.report(done))
            })?,
        };
        let reply = |pieces: Pieces| {
            let fields = reply!(py;
                "signal" => pieces.signal.into_pyarray(py),
                "breaks" => pieces.breaks,
                "derivative" => pieces.derivative.map(|slopes| slopes.into_pyarray(py)),
                "lam" => pieces.lambda,
                "kappa" => pieces.kappa,
                "noise" => pieces.noise,
                "spikes" => pieces.spikes,
                "correlation" => pieces.profile.map(|it| it.correlation),
                "wanders" => pieces.profile.is_some_and(|it| it.wanders),
                "is_trend" => pieces.profile.is_some_and(|it| it.is_trend),
            );
            match pieces.search {
                Search::Solver { certificate, status, iterations, .. } => {
                    concluded(fields, certificate, status, iterations)
                }
                _ => Ok(fields),
            }
        };
        channels.into_iter().map(reply).collect()
    })
}

#[pyfunction]
pub fn group<'py>(
    x: PyReadonlyArray2<f64>,
    y: PyReadonlyArray1<f64>,
    task_of: Bound<'py, PyAny>,
    options: Options<'py>,
) -> Reply<'py> {
    guarded(|| {
        let settings = configure!(options, Grouping::new();
            "lam" => lambda, "kappa" => kappa, "fit_intercept" => intercept, "tol" => tol, "max_iter" => max_iter,
        );
        let py = options.py();
        let x = x.as_array();
        let y = y.as_slice()?;
        let task_of = indices(&task_of)?;
        let grouped = options.runner()?.run(|alarm| {
            settings.fit_observed(&Dataset::new(x, y)?, &task_of, |done| alarm.report(done))
        })?;
        let groups = grouped.groups.into_iter().map(|group| {
            (group.tasks, group.coefficients.into_pyarray(py), group.intercept, group.is_determined)
        });
        let fields = reply!(py;
            "groups" => groups.collect::<Vec<_>>(),
            "distances" => grouped.distances.into_pyarray(py),
            "lam" => grouped.lambda,
            "kappa" => grouped.kappa,
        );
        concluded(fields, grouped.certificate, grouped.status, grouped.iterations)
    })
}

#[pyfunction]
pub fn equations<'py>(arrays: [PyReadonlyArray2<f64>; 5], options: Options<'py>) -> Reply<'py> {
    guarded(|| {
        let [library, targets, start, lambdas, factors] =
            arrays.each_ref().map(|array| array.as_array());
        let ranges: Vec<(f64, f64)> = options.require("ranges")?;
        let equations = Equations {
            library,
            targets,
            start,
            lambdas,
            factors,
            ranges: ranges.into_iter().map(|(low, high)| Interval { low, high }).collect(),
            penalty: options.parsed("penalty")?.unwrap_or_default(),
            kappa: options.require("kappa")?,
            trim: options.require("trim")?,
            tol: options.require("tol")?,
            max_iter: options.require("max_iter")?,
            max_turns: options.require("max_turns")?,
        };
        let py = options.py();
        let found = options.runner()?.run(|alarm| equations.fit(|| alarm.check()))?;
        let fields = reply!(py;
            "w" => found.w.into_pyarray(py),
            "x" => found.x.into_pyarray(py),
            "kept" => found.kept.into_pyarray(py),
            "is_settled" => found.is_settled,
            "is_dependent" => found.is_dependent,
            "objective" => found.objective,
        );
        concluded(fields, found.outcome.certificate, found.outcome.status, found.outcome.iterations)
    })
}
