//! `sr3 fit`.

mod figure;
mod report;

use std::ops::ControlFlow;
use std::path::PathBuf;

use sr3::{Dataset, Regression};
use sr3_io::Table;

use crate::failure::Failure;
use crate::options::{self, Common, SetIf};
use crate::output::{self, Outcome};
use crate::progress::Progress;
use crate::{plot, text};

/// Find the columns of a table that predict a target
///
/// Standardises the columns, fits an unpenalised intercept, and reports in the data's units.
/// Without --lambda it cross-validates λ and κ, and keeps the terms that stand out.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 fit data.csv --target y --ignore id,date -o model.json --plot fit.svg"
)]
pub struct Args {
    /// Delimited text, .npy, Matrix Market, LIBSVM or FILE.mat:NAME, with a row for each observation; - is standard input
    data: PathBuf,
    /// The column to predict, by name or by index from 0; a LIBSVM file needs none
    #[arg(long, value_name = "COL")]
    target: Option<String>,
    /// Columns to leave out, separated by commas
    #[arg(long, value_name = "COLS")]
    ignore: Vec<String>,
    /// Write the model file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the path and the cross-validation curve
    #[arg(long, value_name = "FILE.svg", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,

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
    /// Always refit the chosen terms by least squares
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

    #[command(flatten)]
    solver: options::Solver,
}

impl Args {
    fn settings(&self, common: &Common) -> Regression {
        Regression::new()
            .penalty(self.solver.penalty.clone())
            .intercept(!self.no_intercept)
            .standardize(!self.no_standardize)
            .one_se(self.one_se)
            .seed(common.seed)
            .keep_path(self.plot.is_some())
            .set_if(self.lambda, Regression::lambda)
            .set_if(self.threshold, Regression::threshold)
            .set_if(self.kappa, Regression::kappa)
            .set_if((self.refit || self.no_refit).then_some(self.refit), Regression::refit)
            .set_if(self.max_terms, Regression::max_terms)
            .set_if(self.folds, Regression::folds)
            .set_if(self.solver.tol, Regression::tol)
            .set_if(self.solver.max_iter, Regression::max_iter)
    }

    /// The target's column and the features'.
    fn columns(&self, table: &Table) -> Result<(usize, Vec<usize>), Failure> {
        let target = match &self.target {
            Some(target) => table.find_name_or_index(target)?,
            None => table.label().ok_or(Failure::Usage(
                "--target is needed, to name the column to predict".into(),
            ))?,
        };
        let mut is_feature = vec![true; table.names().len()];
        for list in &self.ignore {
            // A name may itself hold a comma.
            let names = if table.find(list).is_ok() {
                vec![list.as_str()]
            } else {
                list.split(',').collect()
            };
            for name in names {
                is_feature[table.find_name_or_index(name)?] = false;
            }
        }
        is_feature[target] = false;
        Ok((target, (0..is_feature.len()).filter(|&j| is_feature[j]).collect()))
    }
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    let settings = args.settings(common);
    settings.check()?;
    output::check_paths([&args.data], [&args.output, &args.plot])?;

    let mut outcome = Outcome::default();
    let table = Table::read(&args.data)?;
    table.notes().for_each(|note| outcome.note(note));
    let (target, features) = args.columns(&table)?;
    let (y, sparse) = (table.column(target)?, table.select_sparse(&features)?);
    let dense = table.select(if sparse.is_some() { &[] } else { &features })?;
    let names = features.iter().map(|&j| table.names()[j].clone()).collect();
    let target = table.names()[target].clone();
    drop(table);

    let progress = Progress::new("fitting", common);
    let data =
        sparse.as_ref().map_or_else(|| Dataset::new(dense.view(), &y), |x| Dataset::sparse(x, &y));
    let fit = data.and_then(|data| {
        settings.fit_observed(&data.with_names(names, target)?, |done| {
            progress.update(done, String::new);
            ControlFlow::Continue(())
        })
    });
    let fit = fit.map_err(|error| Failure::from(error).within(args.data.display()))?;

    match &fit.tuning {
        Some(tuning) if tuning.unconverged > 0 => {
            let solves = text::counted(tuning.unconverged, "solve");
            outcome.warn(format!(
                "{solves} inside the folds did not converge; raise --max-iter or --tol"
            ));
        }
        None if fit.lambda_max == 0.0 => {
            outcome.warn("no column varies with the target, so no term is chosen")
        }
        None if fit.model.support().is_empty() => {
            outcome.warn(text::nothing_left(fit.model.lambda(), fit.lambda_max))
        }
        _ => {}
    }
    outcome.record(fit.status, fit.certificate);
    outcome.report = report::for_people(&fit, y.len(), !args.no_intercept, args.kappa.is_none());
    outcome.json = report::as_json(&fit, y.len());
    if let Some(path) = &args.output {
        outcome.files.push((path.clone(), fit.model.to_json().into_bytes()));
    }
    if let Some(path) = &args.plot {
        outcome.files.push((path.clone(), plot::draw(&figure::panels(&fit))?));
    }
    Ok(outcome)
}
