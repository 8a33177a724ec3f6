//! `sr3 steps`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde_json::json;
use sr3::ndarray::Array2;
use sr3::ops::Identity;
use sr3::steps::{Reconstruction, Search};
use sr3::{Pieces, Steps};
use sr3_io::Kind;

use crate::failure::Failure;
use crate::json;
use crate::operands::{Files, Operands};
use crate::options::{Common, Limits, SetIf};
use crate::output::{self, Outcome};
use crate::plot::{self, Axis, Panel, Series, Stroke};
use crate::progress::Progress;
use crate::text::{self, LISTED, counted, printable, significant};

/// Find the jumps and levels of a series, or of a signal that is seen through A
///
/// Without --lambda each piece is a least-squares fit, and a break must stand out from the noise,
/// which is taken to be independent from sample to sample.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 steps log.csv --column current -o levels.csv --plot steps.svg\n  sr3 steps position.npy --order 2 -o motion.csv\n  sr3 steps --a A.npy --b b.npy --json"
)]
pub struct Args {
    /// A vector, or a table with a row for each sample; - is standard input
    #[arg(required_unless_present = "a", conflicts_with_all = ["a", "b"])]
    series: Option<PathBuf>,
    /// The column of a table, by name or by index from 0
    #[arg(long, value_name = "COL", conflicts_with = "a")]
    column: Option<String>,
    /// The matrix through which the signal is seen, as for `solve`
    #[arg(long, value_name = "FILE", requires = "b")]
    a: Option<PathBuf>,
    /// What was seen
    #[arg(long, value_name = "FILE", requires = "a")]
    b: Option<PathBuf>,
    /// Write the signal as .npy or CSV, which at order 2 also has its derivative, or the whole result as .json
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the signal
    #[arg(long, value_name = "FILE.svg", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,

    /// 1 for level pieces, 2 for straight pieces that meet
    #[arg(long, default_value_t = 1, help_heading = "Model")]
    order: usize,
    /// The weight of the penalty [default: tuned]
    #[arg(long, allow_hyphen_values = true, help_heading = "Model")]
    lambda: Option<f64>,
    /// How tightly w is tied to the differences [default: inf, or 1 if λ is given]
    #[arg(long, allow_hyphen_values = true, help_heading = "Model")]
    kappa: Option<f64>,
    /// The penalty on each difference, such as l0, l1 or lp:P
    #[arg(long, default_value = "l0", help_heading = "Model")]
    penalty: sr3::NamedPenalty,
    /// How the signal is made at a finite κ
    #[arg(long, default_value = "means", help_heading = "Model")]
    reconstruction: Making,
    #[command(flatten)]
    limits: Limits,
}

#[derive(Clone, Copy, ValueEnum)]
enum Making {
    /// The mean of x between breaks
    Means,
    /// The running sum of w
    Integrated,
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    let settings = Steps::new()
        .order(args.order)
        .penalty(args.penalty.clone())
        .reconstruction(match args.reconstruction {
            Making::Means => Reconstruction::Means,
            Making::Integrated => Reconstruction::Integrated,
        })
        .set_if(args.lambda, Steps::lambda)
        .set_if(args.kappa, Steps::kappa)
        .set_if(args.limits.tol, Steps::tol)
        .set_if(args.limits.max_iter, Steps::max_iter);
    settings.check()?;
    let inputs: Vec<_> = [&args.series, &args.a, &args.b].into_iter().flatten().collect();
    output::check_paths(inputs.iter().copied(), [&args.output, &args.plot])?;
    let names = text::files(inputs.iter().copied());

    let mut outcome = Outcome::default();
    let (a, b) = if let [a, b] = inputs[..] {
        let files = Some(Files::read(&common.reading(), a, b, None, None, &mut outcome)?)
            .filter(Files::are_real);
        let files = files
            .ok_or_else(|| Failure::Input(format!("{names}: steps need real data, not complex")))?;
        let Operands { a, b, .. } = files.into_operands()?;
        (a, b)
    } else {
        let series = read_series(common, inputs[0], args.column.as_deref(), &mut outcome)?;
        (Box::new(Identity(series.len())) as _, series)
    };
    let progress = Progress::new("searching", common);
    let pieces = settings.through_observed(&*a, &b, |done| {
        progress.update(done, String::new);
        ControlFlow::Continue(())
    });
    let pieces = pieces.map_err(|error| Failure::from(error).within(&names))?;

    let Pieces { signal, breaks, derivative, lambda, kappa, noise, search, .. } = &pieces;
    outcome.report = for_people(args, args.column.as_ref().unwrap_or(&names), &pieces);
    outcome.json = json!({
        "breaks": breaks,
        "order": args.order,
        "penalty": args.penalty.to_string(),
        "lambda": lambda,
        "kappa": json::extended(*kappa),
        "noise": noise,
        "converged": true,
    });
    outcome.json["signal"] = json::vector(signal);
    if let Some(derivative) = derivative {
        outcome.json["derivative"] = json::vector(derivative);
    }
    if let Search::Solver { certificate, status, iterations, .. } = *search {
        outcome.record(status, certificate);
        outcome.json["converged"] = status.is_converged().into();
        (outcome.json["certificate"], outcome.json["iterations"]) =
            (json::certificate(certificate), iterations.into());
    }
    match (&args.output, derivative) {
        (Some(path), Some(derivative)) if !output::has_extension(path, "npy") => {
            let rows =
                Array2::from_shape_fn((signal.len(), 2), |(i, j)| [signal, derivative][j][i]);
            outcome.save_table(path, &["signal".into(), "derivative".into()], rows.view())?;
        }
        (Some(path), _) => outcome.save_vector(path, "signal", signal)?,
        (None, _) => {}
    }
    if let Some(path) = &args.plot {
        outcome.files.push((
            path.clone(),
            plot::draw(&panels(&pieces, args.series.as_ref().map(|_| &b[..])))?,
        ));
    }
    Ok(outcome)
}

fn read_series(
    common: &Common,
    path: &Path,
    column: Option<&str>,
    outcome: &mut Outcome,
) -> Result<Vec<f64>, Failure> {
    let table = common.reading().table(path)?;
    let names = table.names();
    let numeric: Vec<usize> =
        (0..names.len()).filter(|&j| table.kind(j) == Kind::Numbers).collect();
    table.notes().for_each(|note| outcome.note(note));
    let column = match column {
        Some(column) => table.find_name_or_index(column)?,
        None if names.len() == 1 => 0,
        None if numeric.len() == 1 => numeric[0],
        None if table.rows() == 1 => {
            return Ok(table.select(&Vec::from_iter(0..names.len()))?.into_iter().collect());
        }
        None => {
            let path = path.display();
            let names = text::some_of(names.iter().cloned(), 8);
            return Err(Failure::Usage(format!(
                "{path} has the columns {names}; name the series with --column"
            )));
        }
    };
    table.check_numbers(&[column])?;
    let mut series: Vec<f64> = table.select_with_gaps(&[column])?.into_iter().collect();
    // Gaps at the end move no break, and a spreadsheet leaves them below its shorter columns.
    series.truncate(
        series.iter().rposition(|value| !value.is_nan()).map_or(series.len(), |last| last + 1),
    );
    if let (gaps @ 1.., Some(first)) =
        (series.iter().filter(|value| value.is_nan()).count(), table.first_gap(&[column]))
    {
        let gaps = counted(gaps, "gap");
        let samples = table.rows();
        return Err(table.error(format!("the series has {gaps} in its {samples} samples, and steps needs every value; the first is at {first}")).into());
    }
    if series.len() < table.rows() {
        outcome.note(format!(
            "the series ends in {}, left out",
            counted(table.rows() - series.len(), "gap")
        ));
    }
    Ok(series)
}

fn for_people(args: &Args, name: &str, pieces: &Pieces) -> String {
    let Pieces { signal, breaks, derivative, .. } = pieces;
    let headings = if derivative.is_some() { ["start", "slope"] } else { ["level", "jump"] };
    let mut rows = vec![["from", "to", headings[0], headings[1]].map(String::from)];
    for ends in [&[0], &breaks[..], &[signal.len()]].concat().windows(2).take(LISTED) {
        let first = ends[0];
        let last = ends[1] - 1;
        let jump = first.checked_sub(1).map(|before| signal[first] - signal[before]);
        let change = derivative.as_ref().map_or(jump, |slopes| Some(slopes[first]));
        let change = change.map_or(String::new(), |change| significant(change, 5));
        rows.push([first.to_string(), last.to_string(), significant(signal[first], 5), change]);
    }
    rows.extend(
        (breaks.len() >= LISTED).then(|| ["…", "", "", "(--json lists all)"].map(String::from)),
    );
    let facts = [
        ("noise", significant(pieces.noise, 3)),
        ("penalty", text::weights(&args.penalty, pieces.lambda, f64::INFINITY, pieces.kappa)),
        match pieces.search {
            Search::Solver { certificate, status, iterations, .. } => {
                ("certificate", text::certificate(status, certificate, iterations))
            }
            Search::Exact => ("search", "exact: the global minimum, by dynamic programming".into()),
            _ => ("search", "local: no break gains by being added, removed or moved".into()),
        },
    ];
    let breaks = counted(breaks.len(), "break");
    let samples = counted(signal.len(), "sample");
    format!(
        "{}: {breaks} in {samples}\n\n{}\n{}",
        printable(name),
        text::columns(&rows, [true; 4]),
        text::facts(facts)
    )
}

fn panels(pieces: &Pieces, data: Option<&[f64]>) -> Vec<Panel> {
    let line = |label: &str, values: &[f64], stroke| Series {
        label: Some(label.into()),
        points: plot::outline(values),
        stroke,
    };
    let panel = |title: String, y, series| Panel {
        title,
        x: Axis::linear("index"),
        y: Axis::linear(y),
        series,
        marker: None,
    };
    let mut series = vec![line("signal", &pieces.signal, Stroke::Solid(1))];
    series.extend(data.map(|data| line("data", data, Stroke::Faint)));
    let mut panels = vec![panel(
        format!("A signal with {}", counted(pieces.breaks.len(), "break")),
        "value",
        series,
    )];
    panels.extend(pieces.derivative.iter().map(|slopes| {
        panel(
            "Its derivative".into(),
            "change from one sample to the next",
            vec![line("derivative", slopes, Stroke::Solid(0))],
        )
    }));
    panels
}
