//! The `sr3` command: arguments, reports and plots. The mathematics is in the `sr3` crate.
//!
//! ```sh
//! sr3 fit data.csv --target y -o model.json
//! sr3 predict model.json new.csv
//! ```
//!
//! This library serves the binary and the workspace's own tasks, and is not a stable interface.

mod columns;
mod complete;
mod completions;
mod discover;
mod failure;
mod fit;
mod group;
mod json;
mod operands;
mod options;
mod output;
mod path;
#[doc(hidden)]
pub mod plot;
mod predict;
mod process;
mod progress;
mod restore;
mod solve;
mod steps;
mod text;

use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};

use failure::Failure;
use options::Common;
use output::Outcome;

/// Sparse regression that chooses its own terms and proves that it converged
#[derive(Parser)]
#[command(
    name = "sr3",
    version,
    after_help = "\
Example:
  sr3 fit data.csv --target y -o model.json
  sr3 predict model.json new.csv

Exit status: 0 done, 1 bad input or I/O, 2 bad usage, 3 not converged (the result is still written)"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    Fit(fit::Args),
    Predict(predict::Args),
    Discover(discover::Args),
    Simulate(discover::simulate::Args),
    Solve(solve::Args),
    Path(path::Args),
    Restore(restore::Args),
    Steps(steps::Args),
    Group(group::Args),
    Complete(complete::Args),
    Completions(completions::Args),
}

/// Runs the command with the process's arguments.
#[doc(hidden)]
pub fn main() -> ExitCode {
    let result = match Cli::try_parse() {
        Ok(cli) => process::without_panics(|| run(&cli)),
        Err(help)
            if !help.use_stderr()
                || help.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand =>
        {
            help.exit()
        }
        Err(error) => Err(error.into()),
    };
    result.unwrap_or_else(|failure| failure.report())
}

fn run(Cli { command, common }: &Cli) -> Result<ExitCode, Failure> {
    process::start_threads(common.threads)?;
    let outcome: Outcome = match command {
        Command::Fit(args) => fit::run(args, common),
        Command::Predict(args) => predict::run(args, common),
        Command::Discover(args) => discover::run(args, common),
        Command::Simulate(args) => discover::simulate::run(args, common),
        Command::Solve(args) => solve::run(args, common),
        Command::Path(args) => path::run(args, common),
        Command::Restore(args) => restore::run(args, common),
        Command::Steps(args) => steps::run(args, common),
        Command::Group(args) => group::run(args, common),
        Command::Complete(args) => complete::run(args, common),
        Command::Completions(args) => Ok(completions::run(args, Cli::command())),
    }?;
    outcome.deliver(common)
}
