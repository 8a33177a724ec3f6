//! The experiments of the papers, run again.

mod analysis;
mod bias;
mod completion;
mod compressed_sensing;
mod deblurring;
mod groups;
mod iterations;
mod noise;
mod path;
mod prostate;
mod recovery;
mod steps;

use anyhow::Result;
use clap::ValueEnum;
use rayon::prelude::*;
use sr3_cli::plot::{self, Panel, Series, Stroke};

use crate::designs::Draws;
use crate::root;
pub use iterations::rivals;

/// Rerun an experiment of a paper, print our figures beside its, and draw the plot
#[derive(clap::Args)]
pub struct Args {
    /// The experiments to run [default: all]
    names: Vec<Experiment>,
    /// Use few draws
    #[arg(long)]
    quick: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Experiment {
    Path,
    Noise,
    Iterations,
    CompressedSensing,
    Analysis,
    Deblurring,
    Steps,
    Groups,
    Completion,
    Prostate,
    IssBias,
    IssRecovery,
    Sgmc,
}

/// What an experiment found.
#[derive(Default)]
struct Findings {
    /// What was measured, our figure, and what the paper reports.
    rows: Vec<(String, String, &'static str)>,
    panels: Vec<Panel>,
}

pub fn run(args: &Args) -> Result<()> {
    for experiment in if args.names.is_empty() { Experiment::value_variants() } else { &args.names }
    {
        let (run, draws): (fn(u64) -> Result<Findings>, _) = match experiment {
            Experiment::Path => (path::run, [20, 2]),
            Experiment::Noise => (noise::run, [100, 6]),
            Experiment::Iterations => (iterations::run, [6, 1]),
            Experiment::CompressedSensing => (compressed_sensing::run, [20, 2]),
            Experiment::Analysis => (analysis::run, [20, 2]),
            Experiment::Deblurring => (deblurring::run, [1, 1]),
            Experiment::Steps => (steps::run, [10, 2]),
            Experiment::Groups => (groups::run, [10, 2]),
            Experiment::Completion => (completion::run, [1, 0]),
            Experiment::Prostate => (prostate::run, [1, 1]),
            Experiment::IssBias => (bias::of_iss, [100, 10]),
            Experiment::IssRecovery => (recovery::run, [100, 10]),
            Experiment::Sgmc => (bias::of_sgmc, [100, 10]),
        };
        let name = experiment.to_possible_value().unwrap_or_default();
        let draws = draws[usize::from(args.quick)];
        let of = if draws > 1 { format!(", {draws} draws") } else { String::new() };
        println!("\n{}{of}\n", name.get_name());
        let Findings { rows, panels } = run(draws)?;
        if rows.is_empty() {
            continue;
        }
        println!("| | ours | the paper |\n|---|---|---|");
        rows.iter().for_each(|(what, ours, paper)| println!("| {what} | {ours} | {paper} |"));
        if !panels.is_empty() {
            println!();
            let file = format!("{}.svg", name.get_name());
            save(&file, &plot::draw(&panels, file.as_ref())?)?;
        }
    }
    Ok(())
}

/// Writes a picture, and says where.
fn save(name: &str, bytes: &[u8]) -> Result<()> {
    let folder = root().join("target/reproduce");
    std::fs::create_dir_all(&folder)?;
    std::fs::write(folder.join(name), bytes)?;
    println!("picture: {}\n", folder.join(name).display());
    Ok(())
}

/// Runs `trial` on each of so many seeded draws, in parallel.
fn each_draw<T: Send>(draws: u64, trial: impl Fn(Draws) -> Result<T> + Sync) -> Result<Vec<T>> {
    (0..draws).into_par_iter().map(|seed| trial(Draws::new(seed))).collect()
}

fn geometric(first: f64, last: f64, len: usize) -> Vec<f64> {
    (0..len).map(|i| first * (last / first).powf(i as f64 / (len - 1) as f64)).collect()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let len = values.len();
    values.sum::<f64>() / len as f64
}

/// The range and the median of some counts.
fn spread(counts: impl Iterator<Item = usize>) -> String {
    let mut counts: Vec<usize> = counts.collect();
    counts.sort_unstable();
    format!("{} to {}, median {}", counts[0], counts[counts.len() - 1], counts[counts.len() / 2])
}

/// The least and the greatest of `values`, to so many `decimals`.
fn range(values: impl Iterator<Item = f64>, decimals: usize) -> String {
    let (low, high) =
        values.fold((f64::INFINITY, 0.0), |(low, high), value| (value.min(low), value.max(high)));
    format!("{low:.decimals$} to {high:.decimals$}")
}

/// The entries that the paper counts as non-zero.
fn recovered(w: &[f64]) -> Vec<usize> {
    (0..w.len()).filter(|&j| w[j].abs() > 0.01).collect()
}

/// How many of `found` are in `truth`, and how many are not.
fn hits_and_false(found: &[usize], truth: &[usize]) -> (usize, usize) {
    let hits = found.iter().filter(|j| truth.contains(j)).count();
    (hits, found.len() - hits)
}

fn line(label: &str, points: impl IntoIterator<Item = (f64, f64)>, stroke: Stroke) -> Series {
    Series { label: Some(label.into()), points: points.into_iter().collect(), stroke }
}

/// SR3 as the paper's first experiments set it, and the lasso.
const FORMULATIONS: [(&str, f64); 2] = [("SR3", 100.0), ("lasso", f64::INFINITY)];
