//! From the settings and the entries to a completed matrix.

use sr3_lowrank::{ConditionalMeans, Entries, MidpointOffset, RowBasis, Solution, Solver};
use sr3_prox::Penalty;
use sr3_solve::Scalar;

use super::Completion;
use super::completed::{Completed, Fitted, Rung, Tuning};
use super::descent::{Descent, Visit};
use super::frame::{Frame, Treatment};
use super::hold_out::HoldOut;
use super::tuning::Choice;
use super::unshrunk::{Unshrinking, Unshrunk, is_bounded};
use crate::Error;
use crate::error::{check_memory, unless_cancelled};
use crate::progress::Observer;

/// The rung to take when no entry can be spared to choose one.
const UNTUNED: usize = 20;
/// Conditional means are tried if a step takes at most so many multiply-adds for each entry. Their
/// whole fit then costs no more than tuning λ does.
const TABLE_WORK: f64 = 2000.0;
/// About this share of the time goes to tuning.
const TUNING: f64 = 0.6;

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
    let Found { frame, basis, solution, lambda, lambda_max, tuning, by_conditional_means } =
        find(settings, entries, observer)?;
    let Solution { w, objective, certificate, status, iterations, .. } = solution;
    let fitted = Fitted::new(settings, entries, frame, w, basis);
    Ok(Completed {
        lambda,
        lambda_max,
        kappa: settings.kappa,
        objective,
        certificate,
        status,
        iterations,
        tuning,
        settings: settings.clone(),
        observed,
        fitted,
        by_conditional_means,
    })
}

/// The fit to all the entries.
struct Found<T: Scalar> {
    frame: Frame<T>,
    basis: RowBasis<T>,
    solution: Solution<T>,
    lambda: f64,
    lambda_max: f64,
    tuning: Option<Tuning>,
    by_conditional_means: bool,
}

fn find<T: Scalar>(
    settings: &Completion,
    entries: &Entries<T>,
    observer: Observer,
) -> Result<Found<T>, Error> {
    let penalty = &*settings.penalty.build::<f64>()?;
    let is_table = is_table(settings, entries)?;
    let hold_out = settings.lambda.is_none().then(|| HoldOut::new(settings, entries, is_table));
    let Some(hold_out) = hold_out.flatten() else {
        let job = Job { settings, entries, penalty, observer, done: 0.0 };
        return match settings.conditional_mean {
            Some(true) => job.conditional_means(None),
            _ => job.untuned(),
        };
    };
    let job = Job { settings, entries, penalty, observer, done: TUNING };
    let default = Completion::default().penalty.build::<f64>()?;
    let shrinking = if is_bounded(penalty) { &*default } else { penalty };
    let observer = &|done| observer(TUNING * done);
    let held_out = hold_out.held_out();
    match hold_out.choose(shrinking, is_table, observer)? {
        Choice::ConditionalMeans(trial) => {
            drop(hold_out);
            job.conditional_means(Some(Tuning { held_out, error: trial.error, rungs: Vec::new() }))
        }
        Choice::LowRank(descent) => {
            let unshrinking = hold_out.unshrinking(&descent, penalty, observer)?;
            drop(hold_out);
            job.tuned(shrinking, descent, unshrinking, held_out)
        }
    }
}

/// Whether conditional means are to be tried.
fn is_table<T: Scalar>(settings: &Completion, entries: &Entries<T>) -> Result<bool, Error> {
    let (rows, columns) = entries.shape();
    match settings.conditional_mean {
        Some(false) => Ok(false),
        Some(true) if !T::IS_REAL => {
            Err(Error::Setting("conditional means need real data, not complex".into()))
        }
        // Two folds at a time each hold a few copies of the table, and up to 32 of its covariance.
        Some(true) => {
            check_memory(columns as f64 * (12.0 * rows as f64 + 80.0 * columns as f64), || {
                format!("finding the conditional means of {rows} × {columns} cells")
            })
            .map(|()| true)
        }
        None => Ok(T::IS_REAL
            && settings.against_conditional_means().is_none()
            && ConditionalMeans::work(entries) <= TABLE_WORK * entries.values().len() as f64),
    }
}

struct Job<'a, T: Scalar> {
    settings: &'a Completion,
    entries: &'a Entries<T>,
    penalty: &'a dyn Penalty,
    observer: Observer<'a>,
    /// The share of the work that went before.
    done: f64,
}

impl<T: Scalar> Job<'_, T> {
    fn report(&self, iteration: usize) -> std::ops::ControlFlow<()> {
        (self.observer)(1.0 - (1.0 - self.done) * 0.98f64.powi(iteration as i32))
    }

    fn solver<'p>(
        &'p self,
        remainder: &'p Entries<T>,
        penalty: &'p dyn Penalty,
    ) -> Result<Solver<'p, T>, Error> {
        let mut solver = self.settings.low_rank().solver(remainder, penalty)?;
        solver.observe(|at| self.report(at.iteration));
        Ok(solver)
    }

    fn conditional_means(&self, tuning: Option<Tuning>) -> Result<Found<T>, Error> {
        let limits = self.settings.low_rank();
        let (frame, ConditionalMeans { basis, solution, .. }) =
            Frame::with_conditional_means(self.entries, &limits, &|step| self.report(step))?;
        let lambda_max = self.solver(&*frame.remainder(self.entries)?, self.penalty)?.lambda_max();
        Ok(Found {
            frame,
            basis,
            solution,
            lambda: 0.0,
            lambda_max,
            tuning,
            by_conditional_means: true,
        })
    }

    fn untuned(&self) -> Result<Found<T>, Error> {
        let Completion { offsets, standardize, lambda, .. } = *self.settings;
        let asked =
            Treatment { offsets: offsets == Some(true), standardize: standardize == Some(true) };
        let frame = Frame::fit(self.entries, asked);
        let remainder = frame.remainder(self.entries)?;
        let mut solver = self.solver(&remainder, self.penalty)?;
        let lambda = lambda.unwrap_or_else(|| solver.ladder()[UNTUNED]);
        let solution = solver.solve(lambda)?;
        Found::by(&solver, frame, lambda, solution, None)
    }

    /// Goes down to the best rung of a `descent` with the `shrinking` penalty, and on from there if there is `unshrinking`.
    fn tuned(
        &self,
        shrinking: &dyn Penalty,
        descent: Descent<T>,
        unshrinking: Option<Unshrinking>,
        held_out: usize,
    ) -> Result<Found<T>, Error> {
        let frame = Frame::fit(self.entries, descent.frames[0].treatment);
        let remainder = frame.remainder(self.entries)?;
        let mut solver = self.solver(&remainder, shrinking)?;
        let ladder = solver.ladder().to_vec();
        let Visit { rung, trial } = descent.best;
        let rank = self.settings.rank.filter(|_| unshrinking.is_none()).map_or(0, |_| trial.rank);
        let (lambda, solution) = solve_to_rank(&mut solver, &ladder[rung..], rank)?;
        let rungs = descent.visits.iter().map(|&Visit { rung, trial }| Rung {
            lambda: ladder[rung],
            rank: trial.rank,
            error: trial.error,
        });
        let error = unshrinking.map_or(trial, |it| it.trial).error;
        let tuning = Some(Tuning { held_out, error, rungs: rungs.collect() });
        let Some(Unshrinking { stop, .. }) = unshrinking else {
            return Found::by(&solver, frame, lambda, solution, tuning);
        };
        let limits = stop.limits(self.settings);
        let mut fit = Unshrunk::new(self.settings, &remainder, self.penalty, solution.w, limits)?;
        fit.solver.observe(|at| self.report(solution.iterations + at.iteration));
        let mut last = fit.solve()?;
        last.status = stop.status(last.status);
        last.iterations += solution.iterations;
        Found::by(&fit.solver, frame, fit.lambda, last, tuning)
    }
}

impl<T: Scalar> Found<T> {
    fn by(
        solver: &Solver<T>,
        frame: Frame<T>,
        lambda: f64,
        solution: Solution<T>,
        tuning: Option<Tuning>,
    ) -> Result<Self, Error> {
        unless_cancelled(solution.status)?;
        let (basis, lambda_max) = (solver.row_basis(), solver.lambda_max());
        Ok(Self { frame, basis, solution, lambda, lambda_max, tuning, by_conditional_means: false })
    }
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
    /// A rank that so many more rungs do not reach is not in the data.
    const MOST_EXTRA: usize = 8;
    let last = MOST_EXTRA.min(rungs.len() - 1);
    let mut rung = 0;
    loop {
        let solution = solver.solve(rungs[rung])?;
        unless_cancelled(solution.status)?;
        if solution.w.rank() >= rank || rung == last {
            return Ok((rungs[rung], solution));
        }
        rung += 1;
    }
}
