//! `sr3 predict`.

mod forecast;

use std::path::PathBuf;

use serde_json::{Map, json};
use sr3::ndarray::{Axis, concatenate};
use sr3::{Model, Saved};
use sr3_io::as_csv;

use crate::failure::Failure;
use crate::options::Common;
use crate::output::{self, Outcome, has_extension};
use crate::text::{counted, for_a_terminal, printable, some_of};
use crate::{complete, discover};
use forecast::Forecast;

/// Apply a saved model to a table
///
/// Columns are matched by name, in any order. Only those that the model uses must be there.
/// A gap is filled as in training, and a new level has the average effect of its column.
/// Discovered equations give the derivative of each state.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sr3 predict model.json new.csv -o predictions.csv")]
pub struct Args {
    /// A model file from `sr3 fit -o`, `sr3 discover -o` or `sr3 complete --model`
    model: PathBuf,
    /// A table in any format that `fit` reads; - is standard input
    data: PathBuf,
    /// Write the predictions as .npy, .json or otherwise CSV, instead of printing them
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Make a missing cell, or a level that the model has never seen, an error
    #[arg(long)]
    strict: bool,
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    output::check_paths([&args.model, &args.data], [&args.output])?;
    let saved = Saved::from_json(&sr3_io::read_text(&args.model)?);
    let saved = saved.map_err(|error| Failure::from(error).within(args.model.display()))?;
    let output = args.output.as_deref();
    let (models, is_one) = match &saved {
        Saved::Completion(imputer) => return complete::fill(imputer, &args.data, output, common),
        Saved::Equations(model) => {
            return discover::predict(model, &args.data, output, args.strict, common);
        }
        Saved::Regression(model) => (std::slice::from_ref(model), true),
        Saved::Regressions(models) => (&models[..], false),
        _ => return Err(Failure::Input("this kind of model predicts nothing".into())),
    };
    let categories = models.iter().flat_map(Model::categories);
    let table = categories
        .fold(common.reading(), |reading, category| reading.as_text(&category.column))
        .table(&args.data)?;
    let mut outcome = Outcome::default();
    table.notes().for_each(|note| outcome.note(note));
    let forecasts = models
        .iter()
        .map(|model| Forecast::new(model, &table, args.strict, &mut outcome))
        .collect::<Result<Vec<_>, _>>()?;

    let joined = saved
        .classes_against_rest()
        .map(|(target, classes)| Forecast::of_classes(target, classes, &forecasts));
    if common.json || output.is_some_and(|path| has_extension(path, "json")) {
        outcome.json =
            joined.as_ref().or(is_one.then(|| &forecasts[0])).map_or(json!({}), Forecast::as_json);
        if !is_one {
            let by_target =
                forecasts.iter().map(|forecast| (forecast.target.clone(), forecast.as_json()));
            outcome.json["targets"] = Map::from_iter(by_target).into();
        }
    }
    // A file of version 1 keeps the columns that it has always had.
    let shown = match &joined {
        Some(joined) if models[0].filling().is_some() => std::slice::from_ref(joined),
        _ => &forecasts,
    };
    let csv = || {
        let is_alone = is_one || shown.len() < forecasts.len();
        let names: Vec<String> =
            shown.iter().flat_map(|forecast| forecast.header(is_alone)).collect();
        as_csv(
            &names,
            (0..table.rows())
                .flat_map(|row| shown.iter().flat_map(move |forecast| forecast.cells(row))),
        )
    };
    let Some(path) = &args.output else {
        outcome.report = for_a_terminal(&csv());
        return Ok(outcome);
    };
    if has_extension(path, "npy") || has_extension(path, "json") {
        let parts = Vec::from_iter(shown.iter().map(|forecast| forecast.expected.view()));
        let values = concatenate(Axis(1), &parts).expect("they have the same rows");
        let is_flat = is_one && values.ncols() == 1;
        outcome.save_table(
            path,
            &[],
            if is_flat { values.column(0).into_dyn() } else { values.view().into_dyn() },
        )?;
    } else {
        output::check_is_text(path)?;
        outcome.files.push((path.clone(), csv().into_bytes()));
    }
    let targets = some_of(shown.iter().map(|forecast| forecast.target.clone()), 8);
    let rows = counted(table.rows(), "row");
    outcome.report = format!(
        "{targets}: predicted {rows}, written to {}\n",
        printable(&path.display().to_string())
    );
    Ok(outcome)
}
