//! `sr3 complete`.

mod figure;
mod matrix;
mod report;
mod triplets;

use std::ops::ControlFlow;
use std::path::PathBuf;

use sr3::complete::Entries;
use sr3::solve::Scalar;
use sr3::{Completed, Completion};

use crate::failure::Failure;
use crate::options::{Common, Range, SetIf, either};
use crate::output::{self, Outcome};
use crate::plot;
use crate::progress::Progress;
pub use matrix::fill;

/// Fill in the missing cells of a matrix, a table or a list of ratings
///
/// Fits a matrix of low rank to the cells that are there. Without --lambda, held-out cells choose
/// λ, whether to use row and column offsets, and whether to fill a table by conditional means
/// instead. A table keeps its header and its labels.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 complete survey.csv -o filled.csv --keep-observed --model filler.json\n  sr3 complete slice.npy --midpoint-offset -o full.npy --plot slice.svg\n  sr3 complete ratings.dat --triplets --at pairs.csv -o predictions.csv"
)]
pub struct Args {
    /// A table or a matrix, real or complex, whose empty, NA and NaN cells are missing; - is standard input
    matrix: PathBuf,
    /// Write the result as .npy, .json, .tsv or otherwise CSV
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the data, the result and the singular values
    #[arg(long, value_name = "FILE.svg|png", value_parser = plot::path)]
    plot: Option<PathBuf>,
    /// Write a model with which `sr3 predict` fills in new rows
    #[arg(long, value_name = "FILE", conflicts_with_all = ["triplets", "midpoint_offset"])]
    model: Option<PathBuf>,

    /// Read lines of a row label, a column label and a value, and never form the whole matrix
    #[arg(long, help_heading = "Data")]
    triplets: bool,
    /// The pairs of labels to predict [default: those of the data]
    #[arg(long, value_name = "FILE", requires = "triplets", help_heading = "Data")]
    at: Option<PathBuf>,
    /// Columns of numbers to carry along as labels, separated by commas
    #[arg(long, value_name = "COLS", conflicts_with = "triplets", help_heading = "Data")]
    ignore: Vec<String>,
    /// Complete a square seismic slice of sources by receivers in midpoint-offset coordinates
    #[arg(long, help_heading = "Data")]
    midpoint_offset: bool,
    /// The matrix is Hermitian, or symmetric if it is real
    #[arg(long, visible_alias = "symmetric", help_heading = "Data")]
    hermitian: bool,
    /// Write the observed cells as they were, not smoothed
    #[arg(long, help_heading = "Data")]
    keep_observed: bool,
    /// Leave a cell missing if its row or its column has no observation
    #[arg(long, help_heading = "Data")]
    leave_unknown: bool,
    /// Hold the filled cells in a range, such as 1:5 or 0:
    #[arg(long, value_name = "LOW:HIGH", allow_hyphen_values = true, value_parser = Range::parse, help_heading = "Data")]
    range: Option<Range>,

    /// The penalty on each singular value: l1 is the nuclear norm and l0 the rank
    #[arg(long, default_value = "lp:0.5", help_heading = "Model")]
    penalty: sr3::NamedPenalty,
    /// The weight of the penalty [default: tuned]
    #[arg(long, allow_hyphen_values = true, help_heading = "Model")]
    lambda: Option<f64>,
    /// An observed cell D is written as (D + κW)/(1 + κ); inf is the classic problem [default: 1]
    #[arg(long, allow_hyphen_values = true, help_heading = "Model")]
    kappa: Option<f64>,
    /// Fix the rank
    #[arg(long, value_name = "R", allow_negative_numbers = true, help_heading = "Model")]
    rank: Option<usize>,
    /// Always take out a mean and row and column offsets first
    #[arg(long, help_heading = "Model")]
    offsets: bool,
    /// Never take them out
    #[arg(long, conflicts_with = "offsets", help_heading = "Model")]
    no_offsets: bool,
    /// Always give each column mean 0 and deviation 1 first
    #[arg(long, help_heading = "Model")]
    standardize: bool,
    /// Never do, even if the columns seem to be in different units
    #[arg(long, conflicts_with = "standardize", help_heading = "Model")]
    no_standardize: bool,
    /// Always fill a gap by its conditional mean under a Gaussian model of the rows
    #[arg(long, help_heading = "Model")]
    conditional_mean: bool,
    /// Never do, so that the result has low rank
    #[arg(long, conflicts_with = "conditional_mean", help_heading = "Model")]
    no_conditional_mean: bool,

    /// The bound on the relative duality gap, or on the stationarity residual [default: a gap of 1e-6, or a step of 1e-3 of the residual]
    #[arg(long, allow_hyphen_values = true, help_heading = "Solver")]
    tol: Option<f64>,
    /// The most iterations [default: 10000]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Solver")]
    max_iter: Option<usize>,
}

/// One run of the command.
struct Job<'a> {
    args: &'a Args,
    common: &'a Common,
    settings: Completion,
    outcome: Outcome,
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    let settings = Completion::new()
        .penalty(args.penalty.clone())
        .midpoint_offset(args.midpoint_offset)
        .hermitian(args.hermitian)
        .keep_observed(args.keep_observed)
        .leave_unknown(args.leave_unknown)
        .seed(common.seed)
        .set_if(args.lambda, Completion::lambda)
        .set_if(args.kappa, Completion::kappa)
        .set_if(args.rank, Completion::rank)
        .set_if(either(args.offsets, args.no_offsets), Completion::offsets)
        .set_if(either(args.standardize, args.no_standardize), Completion::standardize)
        .set_if(
            either(args.conditional_mean, args.no_conditional_mean),
            Completion::conditional_mean,
        )
        .set_if(args.range, |settings, Range { low, high }| settings.range(low, high))
        .set_if(args.tol, Completion::tol)
        .set_if(args.max_iter, Completion::max_iter);
    settings.check()?;
    output::check_paths(
        [&args.matrix].into_iter().chain(&args.at),
        [&args.output, &args.plot, &args.model],
    )?;
    let mut job = Job { args, common, settings, outcome: Outcome::default() };
    if args.triplets { job.on_triplets() } else { job.on_matrix() }?;
    Ok(job.outcome)
}

impl Job<'_> {
    fn in_file(&self, error: impl Into<sr3::Error>) -> Failure {
        Failure::from(error.into()).within(self.args.matrix.display())
    }

    /// Completes, and reports all but the result itself. `name` names a row or a column.
    fn complete<T: Scalar>(
        &mut self,
        entries: Entries<T>,
        name: impl Fn(usize, usize) -> String,
    ) -> Result<Completed<T>, Failure> {
        let progress = Progress::new("completing", self.common);
        let completed = self.settings.complete_observed(entries, |done| {
            progress.update(done, String::new);
            ControlFlow::Continue(())
        });
        let completed = completed.map_err(|error| self.in_file(with_names(error, &name)))?;
        report::warn(self.args, &completed, name, &mut self.outcome);
        self.outcome.record(completed.status, completed.certificate);
        self.outcome.report = report::for_people(self.args, &completed);
        self.outcome.json = report::as_json(self.args, &completed);
        if let Some(path) = &self.args.plot {
            self.outcome.files.push((path.clone(), figure::draw(&completed, path)?));
        }
        Ok(completed)
    }
}

/// An `error` about one cell, with its row and its column as `name` has them.
fn with_names(error: sr3::Error, name: impl Fn(usize, usize) -> String) -> sr3::Error {
    let sr3::Error::OutOfRange { row, column, value, low, high } = error else { return error };
    let (row, column) = (name(0, row), name(1, column));
    sr3::Error::Data(format!(
        "row {row}, column {column} is {value}, outside the range from {low} to {high}"
    ))
}
