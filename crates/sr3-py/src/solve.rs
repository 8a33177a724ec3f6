//! The objective as written: one solve, a path, or a prox.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use sr3::ops::Complex64;
use sr3::path::{Grid, Knot, Method, Path, share_done};
use sr3::regression::Glm;
use sr3::solve::{Inner, Problem, Progress, Solution, Sr3};
use sr3::{Loss, NamedPenalty};

use crate::arrays::{Number, is_complex};
use crate::operator::Operand;
use crate::options::{Options, configure};
use crate::reply::{Reply, concluded, reply};
use crate::runner::{Alarm, guarded, value_error};

type Any<'py> = Bound<'py, PyAny>;

fn penalty(options: &Options) -> PyResult<NamedPenalty> {
    Ok(options.parsed("penalty")?.unwrap_or_default())
}

#[pyfunction]
pub fn solve<'py>(
    a: Any<'py>,
    b: Any<'py>,
    c: Option<Any<'py>>,
    options: Options<'py>,
) -> Reply<'py> {
    guarded(|| {
        let settings = configure!(options, Sr3::new();
            "kappa" => kappa, "method" => [method] method, "backtracking" => backtracking,
            "rho" => rho, "sparsity" => sparsity, "tol" => tol, "max_iter" => max_iter,
        );
        let settings = settings.inner(options.choice("inner", &Inner::NAMED)?.unwrap_or_default());
        let penalty = penalty(&options)?;
        let lambda = options.require("lam")?;
        let operands = Operands { a: &a, b: &b, c: c.as_ref() };
        let events = options.get::<Vec<f64>>("event")?;
        let events = events.as_deref();
        match (options.parsed("loss")?.unwrap_or_default(), is_complex(&b)) {
            (Loss::Squared, false) if events.is_none() => {
                squares::<f64>(operands, &options, settings, &penalty, lambda)
            }
            (Loss::Squared, true) => {
                squares::<Complex64>(operands, &options, settings, &penalty, lambda)
            }
            (loss, true) => {
                Err(value_error(format!("the {loss} loss needs real data, not complex")))
            }
            (loss, false) => on_operands(operands, &options, |a, b, c, start, alarm| {
                Glm { loss, a, b, events, c, start, penalty: &penalty, lambda }
                    .solve(&settings, || alarm.check())
            }),
        }
    })
}

/// A, b and C of the objective, as Python objects.
struct Operands<'a, 'py> {
    a: &'a Any<'py>,
    b: &'a Any<'py>,
    c: Option<&'a Any<'py>>,
}

fn squares<'py, T: Number>(
    operands: Operands<'_, 'py>,
    options: &Options<'py>,
    settings: Sr3,
    penalty: &NamedPenalty,
    lambda: f64,
) -> Reply<'py> {
    on_operands::<T>(operands, options, |a, b, c, start, alarm| {
        let problem = Problem::new(a, b)?;
        let penalty = penalty.build()?;
        let problem = c.into_iter().try_fold(problem, Problem::with_c)?;
        let tol = settings.outline().tol;
        let report = move |at: &Progress| alarm.report(at.share_done(tol));
        let Some(start) = start else {
            return Ok(settings
                .solve_with(&problem, &*penalty, lambda, |solver| solver.observe(report))?);
        };
        let mut solver = settings.solver(&problem, &*penalty)?;
        solver.start_from(start)?;
        solver.observe(report);
        Ok(solver.solve(lambda)?)
    })
}

type Dynamic<'a, T> = &'a dyn sr3::ops::Operator<T>;

/// Runs `solver` on A, b, C and the start.
fn on_operands<'py, T: Number>(
    Operands { a, b, c }: Operands<'_, 'py>,
    options: &Options<'py>,
    solver: impl Send
    + for<'a> FnOnce(
        Dynamic<'a, T>,
        &'a [T],
        Option<Dynamic<'a, T>>,
        Option<&'a [T]>,
        &'a Alarm,
    ) -> Result<Solution<T>, sr3::Error>,
) -> Reply<'py> {
    let py = options.py();
    let runner = options.runner()?;
    let a = Operand::new(a, &runner)?;
    let b = b.extract::<PyReadonlyArray1<T>>()?;
    let a = a.operator();
    let b = b.as_slice()?;
    let coupling = |c: &Any<'py>| match c.extract::<&str>() {
        Ok(_) => Operand::differences(a.ncols()),
        Err(_) => Operand::new(c, &runner),
    };
    let c = c.map(coupling).transpose()?;
    let start = options.get::<PyReadonlyArray1<T>>("start")?;
    let c = c.as_ref().map(Operand::operator);
    let start = start.as_ref().map(|w| w.as_slice()).transpose()?;
    let Solution { x, w, objective, certificate, status, iterations, .. } =
        runner.run(|alarm| solver(&*a, b, c.as_deref(), start, alarm))?;
    let fields =
        reply!(py; "x" => x.into_pyarray(py), "w" => w.into_pyarray(py), "objective" => objective);
    concluded(fields, certificate, status, iterations)
}

#[pyfunction]
pub fn path<'py>(a: Any<'py>, b: Any<'py>, options: Options<'py>) -> Reply<'py> {
    guarded(|| {
        let penalty = penalty(&options)?;
        let loss: Loss = options.parsed("loss")?.unwrap_or_default();
        if loss != Loss::Squared || options.get::<Any>("event")?.is_some() {
            return with_loss(loss, &a, &b, &options, &penalty);
        }
        let Some(trace) = options.trace("grid")? else {
            let on_grid = if is_complex(&b) { on_grid::<Complex64> } else { on_grid::<f64> };
            return on_grid(&a, &b, &options, &penalty);
        };
        if is_complex(&b) {
            return Err(value_error(
                "the path of complex data is not piecewise linear; use method='grid'",
            ));
        }
        let trace = configure!(options, trace;
            "kappa" => kappa, "positive" => positive, "max_terms" => max_terms, "lam" => lambda_min,
        );
        let runner = options.runner()?;
        let a = Operand::new(&a, &runner)?;
        let b = b.extract::<PyReadonlyArray1<f64>>()?;
        let a = a.operator();
        let b = b.as_slice()?;
        let path = runner.run(|alarm| {
            penalty.check_is_l1(trace.method())?;
            let problem = Problem::new(&*a, b)?;
            let mut tracer = trace.tracer(&problem)?;
            let lambda_max = tracer.lambda_max();
            tracer.observe(move |knot| alarm.report(share_done(knot.lambda / lambda_max)));
            Ok(tracer.finish())
        })?;
        reply_of_path(options.py(), &path)
    })
}

fn grid_settings(options: &Options) -> PyResult<(Sr3, Grid)> {
    let settings =
        configure!(options, Sr3::new(); "kappa" => kappa, "tol" => tol, "max_iter" => max_iter);
    let grid = configure!(options, Grid::new(); "points" => points, "lam" => lambda_min, "max_terms" => max_terms);
    let grid = options.get::<Vec<f64>>("lambdas")?.into_iter().fold(grid, Grid::lambdas);
    Ok((settings, grid))
}

fn with_loss<'py>(
    loss: Loss,
    a: &Any<'py>,
    b: &Any<'py>,
    options: &Options<'py>,
    penalty: &NamedPenalty,
) -> Reply<'py> {
    if options.trace("grid")?.is_some() || is_complex(b) {
        return Err(value_error(format!("the {loss} loss needs method='grid' and real data")));
    }
    let (settings, grid) = grid_settings(options)?;
    let is_positive = options.require("positive")?;
    let events = options.get::<Vec<f64>>("event")?;
    let runner = options.runner()?;
    let a = Operand::<f64>::new(a, &runner)?;
    let b = b.extract::<PyReadonlyArray1<f64>>()?;
    let a = a.operator();
    let glm = Glm {
        loss,
        a: &*a,
        b: b.as_slice()?,
        events: events.as_deref(),
        c: None,
        start: None,
        penalty,
        lambda: 0.0,
    };
    reply_of_path(
        options.py(),
        &runner.run(|alarm| {
            glm.path(&settings, &grid, is_positive, |ratio| alarm.report(share_done(ratio)))
        })?,
    )
}

fn on_grid<'py, T: Number>(
    a: &Any<'py>,
    b: &Any<'py>,
    options: &Options<'py>,
    penalty: &NamedPenalty,
) -> Reply<'py> {
    let (settings, grid) = grid_settings(options)?;
    let is_positive = options.require("positive")?;
    let runner = options.runner()?;
    let a = Operand::new(a, &runner)?;
    let b = b.extract::<PyReadonlyArray1<T>>()?;
    let a = a.operator();
    let b = b.as_slice()?;
    let path = runner.run(|alarm| {
        let penalty = if is_positive { penalty.build_positive() } else { penalty.build() }?;
        let problem = Problem::new(&*a, b)?;
        let mut solver = settings.solver(&problem, &*penalty)?;
        let lambda_max = solver.lambda_max();
        solver.observe(move |at| alarm.report(share_done(at.lambda / lambda_max)));
        Ok(grid.run(&mut solver)?)
    })?;
    reply_of_path(options.py(), &path)
}

fn reply_of_path<'py, T: Number>(py: Python<'py>, path: &Path<T>) -> Reply<'py> {
    let knots = path.knots();
    let len = path.unknowns();
    // The terms go as places in the flattened matrix, so that NumPy allocates its zeros.
    let flattened = |part: fn(&Knot<T>) -> &[(usize, T)]| {
        let terms = |(k, knot)| part(knot).iter().map(move |&(j, value)| (k * len + j, value));
        let (places, values): (Vec<usize>, Vec<T>) =
            knots.iter().enumerate().flat_map(terms).unzip();
        (places.into_pyarray(py), values.into_pyarray(py))
    };
    let fields = reply!(py;
        "knots" => PyArray1::from_iter(py, knots.iter().map(|knot| knot.position)),
        "lambdas" => PyArray1::from_iter(py, knots.iter().map(|knot| knot.lambda)),
        "unknowns" => len,
        "coefficients" => flattened(|knot| &knot.terms),
        "z" => (path.method() == Some(Method::Sgmc)).then(|| flattened(|knot| &knot.z)),
        "end" => path.end().name(),
    );
    concluded(fields, path.certificate(), path.status(), path.iterations())
}

#[pyfunction]
pub fn prox<'py>(z: Any<'py>, options: Options<'py>) -> PyResult<Any<'py>> {
    fn of<'py, T: Number>(z: Any<'py>, options: &Options<'py>) -> PyResult<Any<'py>> {
        let (lambda, step): (f64, f64) = (options.require("lam")?, options.require("step")?);
        if !(lambda >= 0.0 && step > 0.0 && (lambda * step).is_finite()) {
            let cause = format!(
                "lam must be at least 0 and step above 0, both finite, not {lambda} and {step}"
            );
            return Err(value_error(cause));
        }
        let penalty = penalty(options)?.build().map_err(value_error)?;
        let mut w = z.extract::<PyReadonlyArray1<T>>()?.as_array().to_vec();
        penalty.check_len(w.len()).map_err(value_error)?;
        z.py().detach(|| penalty.prox(&mut w, lambda, step));
        Ok(w.into_pyarray(z.py()).into_any())
    }
    guarded(|| if is_complex(&z) { of::<Complex64>(z, &options) } else { of::<f64>(z, &options) })
}
