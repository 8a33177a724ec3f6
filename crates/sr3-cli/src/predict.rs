//! `sr3 predict`.

use std::path::{Path, PathBuf};

use serde_json::json;
use sr3::Saved;

use crate::complete;
use crate::failure::Failure;
use crate::options::Common;
use crate::output::{self, Outcome};
use crate::text::{counted, printable};

/// Apply a saved model to a table
///
/// Columns are matched by name, in any order. Only those that the model uses must be there.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sr3 predict model.json new.csv -o predictions.csv")]
pub struct Args {
    /// A model file from `sr3 fit -o`
    model: PathBuf,
    /// A table in any format that `fit` reads; - is standard input
    data: PathBuf,
    /// Write the predictions as .npy, .json or otherwise CSV, instead of printing them
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    output::check_paths([&args.model, &args.data], [&args.output])?;
    let in_file = |path: &Path, error: sr3::Error| Failure::from(error).within(path.display());
    let saved = Saved::from_json(&sr3_io::read_text(&args.model)?);
    let model = match saved.map_err(|error| in_file(&args.model, error))? {
        Saved::Completion(imputer) => {
            return complete::fill(&imputer, &args.data, args.output.as_deref(), common);
        }
        Saved::Regression(model) => model,
        _ => return Err(Failure::Input("this kind of model predicts nothing".into())),
    };
    let model = model.without_unused_features();
    let table = common.reading().table(&args.data)?;
    let found = model.features().iter().filter_map(|name| table.find_feature(name).transpose());
    table.check_numbers(&found.collect::<Result<Vec<_>, _>>()?)?;
    let mut x = sr3::ndarray::Array2::zeros((table.rows(), model.features().len()));
    for (name, mut column) in model.features().iter().zip(x.columns_mut()) {
        if let Some(j) = table.find_feature(name)? {
            column.assign(&sr3::ndarray::aview1(&table.column(j)?));
        }
    }
    let predictions = model.predict(x.view()).map_err(|error| in_file(&args.data, error))?;

    let json = json!({ "target": model.target(), "predictions": predictions });
    let mut outcome = Outcome { json, ..Outcome::default() };
    table.notes().for_each(|note| outcome.note(note));
    if let Some(path) = &args.output {
        outcome.save_vector(path, "prediction", &predictions)?;
        let (target, rows) = (printable(model.target()), counted(predictions.len(), "row"));
        outcome.report = format!("{target}: predicted {rows}, written to {}\n", path.display());
    } else {
        outcome.report = sr3_io::as_csv(
            &["prediction".into()],
            predictions.iter().map(|value| sr3_io::Cell::text(*value)),
        );
    }
    Ok(outcome)
}
