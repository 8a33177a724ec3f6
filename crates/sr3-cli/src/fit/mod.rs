//! `sr3 fit`.

mod figure;
mod json;
mod report;
mod shaping;
mod warnings;

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::ValueEnum;
use serde_json::{Map, json};
use sr3::path::Trace;
use sr3::{Regression, Saved};

use crate::columns::{Columns, Roles, Streaming};
use crate::failure::Failure;
use crate::options::{self, Common, SetIf};
use crate::output::{self, Outcome};
use crate::plot;
use crate::progress::Progress;
pub use figure::cross_validation_panel;
pub use json::cross_validation_as_json;
pub use report::{coefficient_name, error_fact};
use shaping::Shaping;
pub use warnings::warn_of_folds;

/// Find the columns of a table that predict a target
///
/// Standardises the columns, fits an unpenalised intercept, and reports in the data's units.
/// Without --lambda it cross-validates λ and κ, and keeps the terms that stand out.
/// --target A,B fits several targets, each on its own.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 fit data.csv --target y --ignore batch -o model.json --plot fit.svg\n  sr3 fit trial.csv --target cured --loss logistic --keep dose --fold-column patient\n  sr3 fit survival.csv --target days --loss cox --event died\n  sr3 fit data.csv --target y --time rows --stability\n  sr3 fit mix.csv --target yield --positive --constraint \"a + b + c = 1\" --trim 0.1"
)]
pub struct Args {
    /// Delimited text, a workbook, Parquet, .npy, .npz, Matrix Market, LIBSVM or .mat, perhaps packed with gzip or zstd, with a row for each observation; - is standard input
    data: PathBuf,
    #[command(flatten)]
    columns: Columns,
    /// Write the model file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the path and the cross-validation curve
    #[arg(long, value_name = "FILE.svg|png", value_parser = plot::path)]
    plot: Option<PathBuf>,

    /// Where the terms come from. An exact path is not pruned, and its κ is inf unless given
    #[arg(long, default_value = "auto", help_heading = "Model")]
    method: Method,
    /// How much less than the lasso sGMC shrinks, from 0 to below 1 [default: 0.5]
    #[arg(long, allow_hyphen_values = true, help_heading = "Model")]
    rho: Option<f64>,
    /// The weight of the penalty, on standardised columns [default: tuned]
    #[arg(long, allow_hyphen_values = true, help_heading = "Model")]
    lambda: Option<f64>,
    /// Set λ so that the prox zeroes standardised coefficients up to T
    #[arg(
        long,
        value_name = "T",
        allow_hyphen_values = true,
        conflicts_with = "lambda",
        help_heading = "Model"
    )]
    threshold: Option<f64>,
    /// How tightly w is tied to x; inf is the classic problem [default: tuned, or 1 if λ is given]
    #[arg(long, allow_hyphen_values = true, help_heading = "Model")]
    kappa: Option<f64>,
    /// Always refit the chosen terms with no penalty
    #[arg(long, help_heading = "Model")]
    refit: bool,
    /// Never refit: report SR3's own w
    #[arg(long, conflicts_with = "refit", help_heading = "Model")]
    no_refit: bool,
    /// Penalise the columns in their own units
    #[arg(long, help_heading = "Model")]
    no_standardize: bool,
    /// Fit no constant term, and do not centre the columns
    #[arg(long, help_heading = "Model")]
    no_intercept: bool,

    /// Choose at most K terms
    #[arg(long, value_name = "K", allow_negative_numbers = true, help_heading = "Tuning")]
    max_terms: Option<usize>,
    /// The number of cross-validation folds [default: 5]
    #[arg(long, value_name = "K", allow_negative_numbers = true, help_heading = "Tuning")]
    folds: Option<usize>,
    /// Prefer the sparsest fit within one standard error of the best
    #[arg(long, help_heading = "Tuning")]
    one_se: bool,
    /// Repeat the choice on N halves of the rows, and report how often each term is chosen
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "100", value_parser = clap::value_parser!(u32).range(2..), help_heading = "Tuning")]
    stability: Option<u32>,

    #[command(flatten)]
    response: options::Response,
    #[command(flatten)]
    shaping: Shaping,
    #[command(flatten)]
    solver: options::Solver,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Method {
    /// SR3, pruned and refitted if a few terms stand out
    Auto,
    /// The exact path of the lasso, or of SR3 at a finite κ
    Lars,
    /// The exact path of the scaled generalised minimax concave penalty
    Sgmc,
    /// Inverse scale space
    Iss,
    /// Orthogonal matching pursuit
    Omp,
}

impl Args {
    fn trace(&self) -> Option<Trace> {
        let method = self.method.to_possible_value()?.get_name().parse().ok()?;
        Some(self.solver.limits.limit_trace(Trace::new(method)).set_if(self.rho, Trace::rho))
    }

    fn settings(&self, common: &Common) -> Regression {
        Regression::new()
            .loss(self.response.loss)
            .penalty(self.solver.penalty.clone())
            .intercept(!self.no_intercept)
            .standardize(!self.no_standardize)
            .one_se(self.one_se)
            .seed(common.seed)
            .keep_path(self.plot.is_some())
            .set_if(self.trace(), Regression::method)
            .set_if(self.lambda, Regression::lambda)
            .set_if(self.threshold, Regression::threshold)
            .set_if(self.kappa, Regression::kappa)
            .set_if(options::either(self.refit, self.no_refit), Regression::refit)
            .set_if(self.max_terms, Regression::max_terms)
            .set_if(self.folds, Regression::folds)
            .stability(self.stability.unwrap_or(0) as usize)
            .set_if(self.solver.limits.tol, Regression::tol)
            .set_if(self.solver.limits.max_iter, Regression::max_iter)
    }
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    if args.rho.is_some() && args.method != Method::Sgmc {
        return Err(Failure::Usage("--rho needs --method sgmc".into()));
    }
    args.response.check()?;
    let shaping = &args.shaping;
    let unshaped = args.settings(common);
    shaping.apply(unshaped.clone(), &[]).check()?;
    output::check_paths([&args.data], [&args.output, &args.plot])?;

    let mut outcome = Outcome::default();
    let needs_rows = !args.response.is_plain() || shaping.needs_rows();
    // Halves are drawn from four parts of each fold.
    let folds =
        args.folds.unwrap_or(10).saturating_mul(if args.stability.is_some() { 4 } else { 1 });
    let roles = Roles {
        weights: shaping.weights.as_deref(),
        labels: shaping.fold_column.as_deref(),
        time: shaping.time.as_deref(),
        missing: Some(shaping.missing()),
        named: shaping.named(),
        several_targets: true,
        response: Some(&args.response),
        has_intercept: !args.no_intercept,
        streaming: (!needs_rows).then_some(Streaming { settings: &unshaped, folds }),
    };
    let table = args.columns.read(&args.data, &roles, common, &mut outcome)?;
    let settings = shaping.apply(unshaped, table.features());
    let count = table.targets.len();
    let progress = Progress::new("fitting", common);
    let observer = |done| {
        progress.update(done, String::new);
        ControlFlow::Continue(())
    };
    let datasets = (0..count).map(|target| table.dataset(target)).collect::<Result<Vec<_>, _>>();
    let fits = datasets.and_then(|datasets| settings.fit_each(&datasets, observer));
    let mut fits = fits.map_err(|error| Failure::from(error).within(args.data.display()))?;
    for fit in &mut fits {
        fit.trimmed_rows.iter_mut().for_each(|row| *row = table.place_of(*row));
        warnings::warn(fit, count > 1, &mut outcome);
    }

    let kappa_was_free = args.kappa.is_none() && args.method == Method::Auto;
    let reports = fits
        .iter()
        .map(|fit| report::for_people(fit, table.rows, !args.no_intercept, kappa_was_free));
    outcome.report = reports.collect::<Vec<_>>().join("\n");
    let saved = if let [fit] = &fits[..] {
        outcome.json = json::of_fit(fit, table.rows);
        Saved::Regression(fit.model.clone())
    } else {
        let targets: Map<_, _> = fits
            .iter()
            .map(|fit| (fit.model.target().into(), json::of_fit(fit, table.rows)))
            .collect();
        outcome.json = json!({ "features": fits[0].model.features(), "targets": targets, "converged": !outcome.unconverged });
        Saved::Regressions(fits.iter().map(|fit| fit.model.clone()).collect())
    };
    if let Some(path) = &args.output {
        outcome.files.push((path.clone(), saved.to_json().into_bytes()));
    }
    if let Some(path) = &args.plot {
        let panels: Vec<_> =
            fits.iter().flat_map(|fit| figure::panels(fit, !args.no_standardize)).collect();
        outcome.files.push((path.clone(), plot::draw(&panels, path)?));
    }
    Ok(outcome)
}
