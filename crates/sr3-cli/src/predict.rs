//! `sr3 predict`.

use std::path::PathBuf;

use serde_json::{Map, Value, json};
use sr3::features::{Schema, UnseenLevel};
use sr3::ndarray::Array2;
use sr3::{Model, Saved};
use sr3_io::{Cell, Table, as_csv, as_text_cell};

use crate::columns::with_columns;
use crate::failure::Failure;
use crate::options::Common;
use crate::output::{self, Outcome, has_extension};
use crate::text::{counted, for_a_terminal, printable, some_of};
use crate::{complete, discover};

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

/// A model, and the target that it expects in each row; NaN where it has none.
struct Forecast {
    model: Model,
    expected: Vec<f64>,
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    output::check_paths([&args.model, &args.data], [&args.output])?;
    let saved = Saved::from_json(&sr3_io::read_text(&args.model)?);
    let (models, is_one) =
        match saved.map_err(|error| Failure::from(error).within(args.model.display()))? {
            Saved::Completion(imputer) => {
                return complete::fill(&imputer, &args.data, args.output.as_deref(), common);
            }
            Saved::Equations(model) => {
                return discover::predict(
                    &model,
                    &args.data,
                    args.output.as_deref(),
                    args.strict,
                    common,
                );
            }
            Saved::Regression(model) => (vec![model], true),
            Saved::Regressions(models) => (models, false),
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

    let by_target = || {
        forecasts
            .iter()
            .map(|forecast| (forecast.model.target().into(), forecast.as_json()))
            .collect::<Map<_, _>>()
    };
    if common.json || args.output.as_ref().is_some_and(|path| has_extension(path, "json")) {
        outcome.json =
            if is_one { forecasts[0].as_json() } else { json!({ "targets": by_target() }) };
    }
    let csv = || {
        let names: Vec<String> =
            forecasts.iter().flat_map(|forecast| forecast.header(is_one)).collect();
        as_csv(
            &names,
            (0..table.rows())
                .flat_map(|row| forecasts.iter().flat_map(move |forecast| forecast.cells(row))),
        )
    };
    let Some(path) = &args.output else {
        outcome.report = for_a_terminal(&csv());
        return Ok(outcome);
    };
    if has_extension(path, "npy") || has_extension(path, "json") {
        let values = Array2::from_shape_fn((table.rows(), forecasts.len()), |(i, k)| {
            forecasts[k].expected[i]
        });
        outcome.save_table(
            path,
            &[],
            if is_one { values.column(0).into_dyn() } else { values.view().into_dyn() },
        )?;
    } else {
        output::check_is_text(path)?;
        outcome.files.push((path.clone(), csv().into_bytes()));
    }
    let targets = some_of(models.iter().map(|model| model.target().into()), 8);
    let rows = counted(table.rows(), "row");
    outcome.report = format!(
        "{targets}: predicted {rows}, written to {}\n",
        printable(&path.display().to_string())
    );
    Ok(outcome)
}

/// Says which levels there are instead, and counts rows as a person does.
fn refuse_level(unseen: UnseenLevel, schema: &Schema) -> sr3::Error {
    let UnseenLevel { row, column, level, .. } = unseen;
    let category = schema.categories().iter().filter(|category| category.column == column);
    let known = category.flat_map(|category| &category.levels).map(|level| format!("'{level}'"));
    sr3::Error::Data(format!(
        "data row {}, column '{column}': the model has never seen the level '{level}', only {}",
        row + 1,
        some_of(Vec::from_iter(known).into_iter(), 8)
    ))
}

impl Forecast {
    fn new(
        model: &Model,
        table: &Table,
        is_strict: bool,
        outcome: &mut Outcome,
    ) -> Result<Self, Failure> {
        let model = model.without_unused_features();
        let schema = model.schema();
        let mut columns = Vec::new();
        for column in schema.columns() {
            let index = match column.levels {
                Some(_) => Some(table.find(column.name)?),
                None => table.find_feature(column.name)?,
            };
            columns.push((column, index));
        }
        let fills = model.filling().is_some();
        let (unknowns, expected) = with_columns(table, &columns, |named| {
            let unknowns = schema.unknowns(named)?;
            match unknowns.first_unseen.clone().filter(|_| is_strict || !fills) {
                Some(unseen) => Err(refuse_level(unseen, schema)),
                None => Ok((unknowns, model.predict_table(named)?)),
            }
        })?;
        let target = model.target();
        let used: Vec<usize> = columns.iter().filter_map(|&(_, index)| index).collect();
        if unknowns.rows_with_gaps > 0 {
            let rows = counted(unknowns.rows_with_gaps, "row");
            let first = table
                .first_gap(&used)
                .map_or(String::new(), |gap| format!("; the first is at {gap}"));
            match fills {
                _ if is_strict => {
                    return Err(table
                        .error(format!("--strict refuses {rows} with missing cells{first}"))
                        .into());
                }
                true => outcome.warn(format!(
                    "filled the missing cells of {rows} to predict '{target}'{first}"
                )),
                false => outcome.warn(format!(
                    "no prediction of '{target}' for {rows} with missing cells{first}"
                )),
            }
        }
        if let Some(UnseenLevel { row, column, level, .. }) = unknowns.first_unseen {
            outcome.warn(format!(
                "the model of '{target}' has never seen the level of {}, and used the column's average effect; the first is '{level}' at data row {}, column '{column}'",
                counted(unknowns.unseen_levels, "cell"),
                row + 1
            ));
        }
        Ok(Self { model, expected })
    }

    /// The likelier class in a row, for the logistic loss.
    fn class(&self, row: usize) -> Option<&String> {
        let chance = self.expected[row];
        self.model
            .classes()
            .filter(|_| !chance.is_nan())
            .map(|classes| &classes[usize::from(chance > 0.5)])
    }

    fn header(&self, is_alone: bool) -> Vec<String> {
        let target = self.model.target();
        let names = if is_alone {
            ["prediction", "probability"].map(String::from)
        } else {
            [target.into(), format!("{target} probability")]
        };
        names[..1 + usize::from(self.model.classes().is_some())].to_vec()
    }

    fn cells(&self, row: usize) -> impl Iterator<Item = String> {
        let class = self
            .model
            .classes()
            .map(|_| self.class(row).map_or("NA".into(), |class| as_text_cell(class)));
        class.into_iter().chain([if self.expected[row].is_nan() {
            "NA".into()
        } else {
            self.expected[row].text()
        }])
    }

    fn as_json(&self) -> Value {
        let Some(classes) = self.model.classes() else {
            return json!({ "target": self.model.target(), "predictions": self.expected });
        };
        let [no, yes] = crate::json::classes(classes);
        let label =
            |row| self.class(row).map(|class| if *class == classes[1] { &yes } else { &no });
        let predictions: Vec<_> = (0..self.expected.len()).map(label).collect();
        json!({ "target": self.model.target(), "classes": [no, yes], "predictions": predictions, "probabilities": self.expected })
    }
}
