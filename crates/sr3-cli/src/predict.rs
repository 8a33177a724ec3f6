//! `sr3 predict`.

use std::collections::HashMap;
use std::path::PathBuf;

use serde_json::{Map, Value, json};
use sr3::ndarray::{Array2, Axis};
use sr3::{Category, Model, Saved};
use sr3_io::{Cell, Levels, Table, as_csv, as_text_cell};

use crate::complete;
use crate::failure::Failure;
use crate::options::Common;
use crate::output::{self, Outcome, has_extension};
use crate::text::{counted, for_a_terminal, printable, some_of};

/// Apply a saved model to a table
///
/// Columns are matched by name, in any order. Only those that the model uses must be there.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sr3 predict model.json new.csv -o predictions.csv")]
pub struct Args {
    /// A model file from `sr3 fit -o` or `sr3 complete --model`
    model: PathBuf,
    /// A table in any format that `fit` reads; - is standard input
    data: PathBuf,
    /// Write the predictions as .npy, .json or otherwise CSV, instead of printing them
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// A model, and the target that it expects in each row; NaN where a cell is missing.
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
        .map(|model| Forecast::new(model, &table, &mut outcome))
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
    let (targets, rows) = (
        some_of(models.iter().map(|model| model.target().into()), 8),
        counted(table.rows(), "row"),
    );
    outcome.report = format!(
        "{targets}: predicted {rows}, written to {}\n",
        printable(&path.display().to_string())
    );
    Ok(outcome)
}

/// Each cell's place among the levels of a text column, or NaN if it is missing.
fn levels_in(table: &Table, category: &Category) -> Result<Vec<f64>, Failure> {
    let labels = table.labels(table.find(&category.column)?)?;
    let levels = Levels::new(&category.levels);
    let place = |row: usize| match labels.get(row).map(|text| (text, levels.place(text))) {
        None => Ok(f64::NAN),
        Some((_, Some(place))) => Ok(place as f64),
        Some((text, None)) => {
            let (name, known) = (
                &category.column,
                some_of(category.levels.iter().map(|level| format!("'{level}'")), 8),
            );
            Err(table.error(format!("data row {}, column '{name}': the model has never seen the level '{text}', only {known}", row + 1)).into())
        }
    };
    (0..table.rows()).map(place).collect()
}

impl Forecast {
    fn new(model: &Model, table: &Table, outcome: &mut Outcome) -> Result<Self, Failure> {
        let model = model.without_unused_features();
        let mut places: HashMap<&str, usize> =
            model.features().iter().map(String::as_str).zip(0..).collect();
        let (mut x, mut used) = (Array2::zeros((table.rows(), places.len())), Vec::new());
        for category in model.categories() {
            let features = category
                .levels
                .iter()
                .zip(0..)
                .filter_map(|(level, k)| Some((k, places.remove(&*category.feature(level))?)));
            if let features @ [_, ..] = &features.collect::<Vec<(u32, usize)>>()[..] {
                used.push(table.find(&category.column)?);
                for (i, level) in levels_in(table, category)?.into_iter().enumerate() {
                    features.iter().for_each(|&(k, j)| {
                        x[(i, j)] =
                            if level.is_nan() { level } else { f64::from(level == f64::from(k)) }
                    });
                }
            }
        }
        let (mut plain, mut columns) = (Vec::new(), Vec::new());
        for (j, name) in model
            .features()
            .iter()
            .enumerate()
            .filter(|(_, name)| places.contains_key(name.as_str()))
        {
            if let Some(column) = table.find_feature(name)? {
                plain.push(j);
                columns.push(column);
            }
        }
        table.check_numbers(&columns)?;
        plain
            .into_iter()
            .zip(table.select_with_gaps(&columns)?.columns())
            .for_each(|(j, values)| x.column_mut(j).assign(&values));

        let has_gap = x.map_axis(Axis(1), |row| row.iter().any(|value| value.is_nan()));
        x.mapv_inplace(|value| if value.is_nan() { 0.0 } else { value });
        let mut expected = model.predict(x.view()).map_err(|error| table.error(error))?;
        expected.iter_mut().zip(&has_gap).filter(|row| *row.1).for_each(|row| *row.0 = f64::NAN);
        if let (count @ 1.., Some(gap)) = (
            has_gap.iter().filter(|&&has_gap| has_gap).count(),
            table.first_gap(&[used, columns].concat()),
        ) {
            outcome.warn(format!(
                "no prediction of '{}' for {} with missing cells; the first is at {gap}",
                model.target(),
                counted(count, "row")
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
