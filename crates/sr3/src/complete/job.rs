//! From the settings and the entries to a completed matrix.

use sr3_lowrank::{Entries, MidpointOffset, Solution, Solver};
use sr3_solve::{Scalar, Status};

use super::Completion;
use super::completed::{Completed, Fitted, Rung, Tuning};
use super::frame::{Frame, Treatment};
use super::tuning::{HoldOut, Trial};
use crate::Error;
use crate::error::check_memory;
use crate::progress::Observer;

/// The rung to take when no entry can be spared to choose one.
const UNTUNED: usize = 20;

pub(super) fn run<T: Scalar>(
    settings: &Completion,
    observed: Entries<T>,
    observer: Observer,
) -> Result<Completed<T>, Error> {
    // The solver keeps the entries by rows and by columns, and tuning has a second solver.
    let copies = if settings.lambda.is_some() { 4.0 } else { 8.0 };
    let count = observed.values().len();
    check_memory(copies * count as f64, || format!("completing {count} entries"))?;
    let turned = settings.midpoint_offset.then(|| turn(&observed)).transpose()?;
    let entries = turned.as_ref().unwrap_or(&observed);
    let penalty = settings.penalty.build::<f64>()?;
    let mut choice = None;
    let mut held_out = 0;
    if settings.lambda.is_none()
        && let Some(hold_out) = HoldOut::new(settings, &*penalty, entries)
    {
        (choice, held_out) =
            (Some(hold_out.choose(&|done| observer(0.6 * done))?), hold_out.held_out());
    }
    let asked = Treatment {
        offsets: settings.offsets == Some(true),
        standardize: settings.standardize == Some(true),
    };
    let frame = Frame::fit(entries, choice.as_ref().map_or(asked, |choice| choice.treatment));
    let remainder = frame.remainder(entries)?;
    let mut solver = settings.low_rank().solver(&remainder, &*penalty)?;
    let done = if choice.is_some() { 0.6 } else { 0.0 };
    solver.observe(move |at| observer(1.0 - (1.0 - done) * 0.98f64.powi(at.iteration as i32)));

    let ladder = solver.ladder().to_vec();
    let (lambda, solution) = match (settings.lambda, choice.as_ref().map(|choice| choice.best)) {
        (Some(lambda), _) => (lambda, solver.solve(lambda)?),
        (None, Some(Trial { rung: None, .. })) => (0.0, solver.solve(0.0)?),
        (None, Some(Trial { rung: Some(rung), rank, .. })) => {
            solve_to_rank(&mut solver, &ladder[rung..], settings.rank.map_or(0, |_| rank))?
        }
        (None, None) => solve_to_rank(&mut solver, &ladder[UNTUNED..], 0)?,
    };
    if solution.status == Status::Cancelled {
        return Err(Error::Cancelled);
    }
    let tuning = choice.map(|choice| {
        let rungs = choice.trials.iter().map(|&Trial { rung, rank, error, .. }| Rung {
            lambda: rung.map_or(0.0, |rung| ladder[rung]),
            rank,
            error,
        });
        Tuning { held_out, error: choice.best.error, rungs: rungs.collect() }
    });
    let lambda_max = solver.lambda_max();
    let basis = solver.row_basis();
    drop(solver);
    let Solution { w, objective, certificate, status, iterations, .. } = solution;
    let fitted = Fitted::new(settings, entries, frame, w, basis);
    let kappa = settings.kappa;
    let settings = settings.clone();
    Ok(Completed {
        lambda,
        lambda_max,
        kappa,
        objective,
        certificate,
        status,
        iterations,
        tuning,
        settings,
        observed,
        fitted,
    })
}

/// The entries in midpoint-offset coordinates, where the padding is not observed.
fn turn<T: Scalar>(entries: &Entries<T>) -> Result<Entries<T>, Error> {
    let (sources, receivers) = entries.shape();
    if sources != receivers {
        return Err(Error::Data(format!(
            "midpoint-offset coordinates need a square matrix, but this one is {sources} × {receivers}"
        )));
    }
    let transform = MidpointOffset(sources);
    let turned = entries.iter().map(|(source, receiver, value)| {
        let (i, j) = transform.place(source, receiver);
        (i, j, value)
    });
    Ok(Entries::new(transform.shape(), turned)?)
}

/// Solves at the first of the `rungs`, or at one just below if that is needed to reach `rank`.
fn solve_to_rank<T: Scalar>(
    solver: &mut Solver<T>,
    rungs: &[f64],
    rank: usize,
) -> Result<(f64, Solution<T>), Error> {
    let mut found = (rungs[0], solver.solve(rungs[0])?);
    for &lambda in rungs.iter().skip(1).take(8) {
        if found.1.w.rank() >= rank || found.1.status == Status::Cancelled {
            break;
        }
        found = (lambda, solver.solve(lambda)?);
    }
    Ok(found)
}
