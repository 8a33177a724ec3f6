//! `sr3 discover`, and the commands that use its equations.

mod derivatives;
mod figure;
mod report;
mod roles;
pub mod simulate;

use std::ops::ControlFlow;
use std::path::PathBuf;

use sr3::Discovery;

use crate::failure::Failure;
use crate::options::{Common, SetIf};
use crate::output::{self, Outcome};
use crate::plot;
use crate::progress::Progress;
use crate::text::counted;
pub use derivatives::predict;
use roles::{Measured, Roles};

/// Find the differential equations behind noisy samples of a system's states
///
/// There is nothing to tune: the noise is measured, and a term must stand out from it.
/// Times may be uneven, and cells may be missing.
#[derive(clap::Args)]
#[command(after_help = "Example:
  sr3 discover trajectory.csv -o lorenz.json --plot lorenz.svg
  sr3 discover pendulum.csv --terms \"sin(angle)\"
  sr3 discover runs.csv --trajectory run --inputs force --degree 2")]
pub struct Args {
    /// A table with a row for each sample, in any format that `fit` reads; - is standard input
    data: PathBuf,
    /// Save the equations, for `sr3 simulate` and `sr3 predict`
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the data, the denoised states and the model's own trajectory
    #[arg(long, value_name = "FILE.svg|png", value_parser = plot::path)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    roles: Roles,

    /// Offer the products of states and inputs up to this degree [default: chosen, up to 5]
    #[arg(long, value_name = "D", allow_negative_numbers = true, help_heading = "Terms")]
    degree: Option<usize>,
    /// Further terms, such as "sin(angle), 1/x", from + - * / ^ sin cos tan tanh exp log log10 sqrt abs sign
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, help_heading = "Terms")]
    terms: Vec<String>,
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    output::check_paths([&args.data], [&args.output, &args.plot])?;
    args.output.as_deref().map_or(Ok(()), output::check_is_text)?;
    let mut outcome = Outcome::default();
    let Measured { settings, trajectories } = args.roles.read(&args.data, common, &mut outcome)?;
    let settings = settings.set_if(args.degree, Discovery::degree);
    let settings = args.terms.iter().fold(settings, |settings, list| settings.terms(list));

    let progress = Progress::new("discovering", common);
    let found = settings.fit_observed(&trajectories, |done| {
        progress.update(done, String::new);
        ControlFlow::Continue(())
    });
    let found = found.map_err(|error| Failure::from(error).within(args.data.display()))?;

    let rows: usize = trajectories.iter().map(|trajectory| trajectory.times().len()).sum();
    if rows > found.samples {
        let left_out = counted(rows - found.samples, "row");
        outcome.note(format!(
            "left out {left_out} without a time, an input, any state, or four neighbours"
        ));
    }
    if found.missing > 0 {
        outcome.note(format!(
            "estimated {} along with the equations",
            counted(found.missing, "missing cell")
        ));
    }
    for diagnosis in &found.diagnoses {
        if diagnosis.is_warning() { outcome.warn(diagnosis) } else { outcome.note(diagnosis) }
    }
    if !found.converged {
        outcome.unconverged = true;
        outcome.warn("not converged: the coefficients were still moving; try a lower --degree, or more samples");
    }
    outcome.report =
        report::for_people(&args.data, &found, trajectories.len(), args.degree.is_none());
    outcome.json = report::as_json(&found);
    outcome
        .files
        .extend(args.output.clone().map(|path| (path, found.model.to_json().into_bytes())));
    if let Some(path) = &args.plot {
        let panels = figure::of_discovery(&found, &trajectories, &mut outcome);
        outcome.files.push((path.clone(), plot::draw(&panels, path)?));
    }
    Ok(outcome)
}
