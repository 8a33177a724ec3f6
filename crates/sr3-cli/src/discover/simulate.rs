//! `sr3 simulate`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use serde_json::json;
use sr3::discover::{Dynamics, Simulation, Trajectory};
use sr3::ndarray::Array2;

use super::figure;
use super::roles::{positive, usual_time};
use crate::failure::Failure;
use crate::json;
use crate::options::Common;
use crate::output::{self, Outcome, has_extension};
use crate::plot;
use crate::progress::Progress;
use crate::text::{counted, significant};

/// The most numbers in the result, which is held as text before it is written.
const MOST_CELLS: f64 = 2e7;

/// Solve the equations that `discover` has saved
///
/// The step adapts to a relative error of 1e-10, whatever --dt is. If the solution blows up, the part
/// before that is written, and the exit status is 3.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 simulate lorenz.json --start 1,2,3 --until 20 -o solution.csv"
)]
pub struct Args {
    /// A model file from `sr3 discover -o`
    model: PathBuf,
    /// The first value of each state, in the model's order
    #[arg(long, required = true, value_name = "VALUES", value_delimiter = ',', allow_hyphen_values = true, value_parser = finite)]
    start: Vec<f64>,
    /// The last time
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = finite)]
    until: f64,
    /// The first time [default: 0, or the first time of the inputs]
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = finite)]
    from: Option<f64>,
    /// The time between two rows of the result [default: that of the model's data]
    #[arg(long, value_name = "H", allow_hyphen_values = true, value_parser = positive)]
    dt: Option<f64>,
    /// A table of the model's inputs by name, with their times or else --dt apart
    #[arg(long, value_name = "FILE")]
    inputs: Option<PathBuf>,
    /// Write the times and the states as .npy, .json or otherwise CSV, instead of printing them
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the states
    #[arg(long, value_name = "FILE.svg|png", value_parser = plot::path)]
    plot: Option<PathBuf>,
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("expected a finite number")
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    output::check_paths([&args.model].into_iter().chain(&args.inputs), [&args.output, &args.plot])?;
    let model = Dynamics::from_json(&sr3_io::read_text(&args.model)?);
    let model = model.map_err(|error| Failure::from(error).within(args.model.display()))?;
    let step = args.dt.unwrap_or(model.step());
    let mut outcome = Outcome::default();
    let inputs = match &args.inputs {
        Some(path) => Some(read_inputs(path, &model, args, common, &mut outcome)?),
        None if model.inputs().is_empty() => None,
        None => {
            return Err(Failure::Usage(format!(
                "the model needs --inputs, a table of {}",
                model.inputs().join(", ")
            )));
        }
    };
    let first = inputs.as_ref().and_then(|inputs| inputs.times().first().copied());
    let mut times =
        grid(args.from.or(first).unwrap_or(0.0), args.until, step, model.states().len())?;

    let progress = Progress::new("simulating", common);
    let solution = model.simulate_observed(&args.start, &times, inputs.as_ref(), |done| {
        progress.update(done, String::new);
        ControlFlow::Continue(())
    });
    let file = args.inputs.as_ref().unwrap_or(&args.model).display();
    let Simulation { states, halt, .. } =
        solution.map_err(|error| Failure::from(error).within(file))?;
    times.truncate(states.nrows());
    if let Some(halt) = halt {
        outcome.unconverged = true;
        outcome.warn(halt);
    }

    if common.json || args.output.as_ref().is_some_and(|path| has_extension(path, "json")) {
        outcome.json = json!({
            "states": model.states(),
            "times": times,
            "values": json::rows(states.view()),
            "converged": halt.is_none(),
        });
    }
    let names = [&[model.time().to_string()], model.states()].concat();
    let cell = |(k, j): (usize, usize)| j.checked_sub(1).map_or(times[k], |i| states[(k, i)]);
    let table = Array2::from_shape_fn((times.len(), names.len()), cell);
    let done = format!("simulated {}", counted(times.len(), "row"));
    outcome.print_or_save(args.output.as_deref(), &names, table.view(), &done)?;
    if let Some(path) = &args.plot {
        let panels = figure::of_simulation(&model, &times, states.view(), &mut outcome);
        outcome.files.push((path.clone(), plot::draw(&panels, path)?));
    }
    Ok(outcome)
}

/// Times a `step` apart, and `until` itself at the end.
fn grid(from: f64, until: f64, step: f64, states: usize) -> Result<Vec<f64>, Failure> {
    if until <= from {
        return Err(Failure::Usage(format!(
            "--until must be after the first time, {from}, but is {until}"
        )));
    }
    // A last step that is only rounding error is not taken.
    let steps = ((until - from) / step * (1.0 - 1e-8)).ceil();
    if steps * (states + 1) as f64 > MOST_CELLS {
        let rows = significant(steps, 3);
        return Err(Failure::Usage(format!(
            "the result would have {rows} rows, and more than {MOST_CELLS} numbers; raise --dt"
        )));
    }
    // Fifteen digits write 3 × 0.1 as 0.3.
    let time = |k: usize| significant(from + k as f64 * step, 15).parse().unwrap_or(from);
    Ok([from].into_iter().chain((1..steps as usize).map(time)).chain([until]).collect())
}

fn read_inputs(
    path: &Path,
    model: &Dynamics,
    args: &Args,
    common: &Common,
    outcome: &mut Outcome,
) -> Result<Trajectory, Failure> {
    let table = common.reading().table(path)?;
    table.notes().for_each(|note| outcome.note(note));
    let columns =
        model.inputs().iter().map(|name| table.find(name)).collect::<Result<Vec<_>, _>>()?;
    let named = table.names().iter().position(|name| name == model.time());
    let times =
        match named.or_else(|| usual_time(&table)).filter(|column| !columns.contains(column)) {
            Some(column) => table.times(column)?.values,
            None => {
                let step = args.dt.unwrap_or(model.step());
                outcome.note(format!(
                    "the inputs have no column '{}', so their rows are {step} apart",
                    model.time()
                ));
                (0..table.rows()).map(|row| args.from.unwrap_or(0.0) + row as f64 * step).collect()
            }
        };
    Ok(Trajectory::new(times, table.select(&columns)?)?.at_rows((0..table.rows()).collect()))
}
