//! `sr3 steps`.

mod figure;
mod found;
mod measured;
mod report;

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::ValueEnum;
use sr3::Steps;
use sr3::steps::{Noise, Reconstruction, Search};

use crate::failure::Failure;
use crate::operands::{Files, Operands};
use crate::options::{Common, Limits, SetIf, one_of};
use crate::output::{self, Outcome};
use crate::progress::Progress;
use crate::{plot, text};
use found::Found;
use measured::Measured;

/// Find the jumps and levels of a series, or of a signal that is seen through A
///
/// Without --lambda each piece is a least-squares fit, and a break must stand out from the noise.
/// That may be correlated, have spikes, be rounded, and differ from stretch to stretch.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 steps log.csv --column current -o levels.csv --plot steps.svg\n  sr3 steps position.npy --order 2 -o motion.csv\n  sr3 steps --a A.npy --b b.npy --json"
)]
pub struct Args {
    /// A vector, or a table with a row for each sample; - is standard input
    #[arg(required_unless_present = "a", conflicts_with_all = ["a", "b"])]
    series: Option<PathBuf>,
    /// The column of a table, by name or by index from 0; several share their breaks
    #[arg(long, value_name = "COLS", conflicts_with = "a")]
    column: Vec<String>,
    /// The column with each row's time: numbers or dates, in order
    #[arg(long, value_name = "COL", conflicts_with = "a")]
    time: Option<String>,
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
    #[arg(long, value_name = "FILE.svg|png", value_parser = plot::path)]
    plot: Option<PathBuf>,

    /// 1 for level pieces, 2 for straight pieces that meet
    #[arg(long, default_value_t = 1, help_heading = "Model")]
    order: usize,
    /// What a break must stand out from
    #[arg(long, default_value = "auto", help_heading = "Model", value_parser = one_of(
        [("auto", Noise::Auto), ("white", Noise::White)],
        ["The noise that the series shows", "Independent noise of one variance"],
    ))]
    noise: Noise,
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
        .noise(args.noise)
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
    let progress = Progress::new("searching", common);
    let observer = |done| {
        progress.update(done, String::new);
        ControlFlow::Continue(())
    };
    let (series, found) = if let [a, b] = inputs[..] {
        let files = Some(Files::read(&common.reading(), a, b, None, None, &mut outcome)?)
            .filter(Files::are_real);
        let files = files
            .ok_or_else(|| Failure::Input(format!("{names}: steps need real data, not complex")))?;
        let Operands { a, b, .. } = files.into_operands()?;
        (None, settings.through_observed(&*a, &b, observer).map(|pieces| vec![pieces]))
    } else {
        let series =
            Measured::read(common, inputs[0], &args.column, args.time.as_deref(), &mut outcome)?;
        let times = series.clock.as_ref().map(|clock| &clock.times.values[..]);
        let found = settings.of_channels_observed(series.values.view(), times, observer);
        (Some(series), found)
    };
    let channels = found.map_err(|error| Failure::from(error).within(&names))?;
    let name = if args.column.is_empty() { names } else { args.column.join(",") };
    let found = Found {
        name,
        channels: &channels,
        series: series.as_ref(),
        order: args.order,
        penalty: &args.penalty,
    };

    found.remark(&mut outcome);
    outcome.report = found.for_people();
    if common.json || args.output.as_ref().is_some_and(|path| output::has_extension(path, "json")) {
        outcome.json = found.as_json();
    }
    if let Search::Solver { certificate, status, .. } = channels[0].search {
        outcome.record(status, certificate);
    }
    args.output.iter().try_for_each(|path| found.save(path, &mut outcome))?;
    if let Some(path) = &args.plot {
        outcome.files.push((path.clone(), plot::draw(&figure::panels(&found), path)?));
    }
    Ok(outcome)
}
