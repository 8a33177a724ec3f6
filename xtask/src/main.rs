//! Tasks for people who work on sr3: `cargo xtask --help`.

mod bench;
mod change_points;
mod designs;
mod discovery;
mod flows;
mod imputation;
mod peers;
mod pictures;
mod reproduce;
mod restoration;
mod sample;
mod seismic;
mod selection;
mod task;

use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run every check that a change must pass
    Ci,
    Bench(bench::Args),
    Selection(selection::Args),
    Discovery(discovery::Args),
    /// Score `steps` on staircases, and on `change_points.json` in SR3_DATA
    Steps,
    Restore(restoration::Args),
    /// Score `complete` on real tables, beside scikit-learn's `IterativeImputer`
    Imputation,
    Reproduce(reproduce::Args),
    /// Write the simulated samples that the manual uses
    Sample,
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Ci => run(Command::new("bash").arg(".ci/run").current_dir(root())),
        Task::Bench(args) => bench::run(&args),
        Task::Reproduce(args) => reproduce::run(&args),
        Task::Selection(args) => selection::run(&args),
        Task::Steps => change_points::run(),
        Task::Restore(args) => restoration::run(&args),
        Task::Imputation => imputation::run(),
        Task::Sample => sample::write(),
        Task::Discovery(args) => discovery::run(&args),
    }
}

/// The top of the workspace.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is inside the workspace")
}

fn run(command: &mut Command) -> Result<()> {
    ensure!(command.status()?.success(), "{command:?} failed");
    Ok(())
}
