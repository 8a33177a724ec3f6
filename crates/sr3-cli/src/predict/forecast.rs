//! One model's predictions for a table.

use serde_json::{Value, json};
use sr3::Model;
use sr3::features::{Column, Schema, UnseenLevel};
use sr3::ndarray::{Array2, Axis};
use sr3_io::{Cell, Table, as_text_cell};

use crate::columns::with_columns;
use crate::failure::Failure;
use crate::json;
use crate::output::Outcome;
use crate::text::{counted, some_of};

pub struct Forecast {
    pub target: String,
    classes: Vec<String>,
    /// For each row its expected target, or the probability of the second class or of each; NaN if it has none.
    pub expected: Array2<f64>,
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
    pub fn new(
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
        let mut offsets = Vec::new();
        for name in model.offset().into_iter().chain(model.exposure()) {
            let index = table.find(name)?;
            offsets.push(index);
            if schema.columns().all(|column| column.name != name) {
                columns.push((Column::new(name, None), Some(index)));
            }
        }
        if let Some(gap) = table.first_gap(&offsets) {
            let cause = format!(
                "no prediction of '{}' for rows without their offset or exposure; the first is at {gap}",
                model.target()
            );
            if is_strict {
                return Err(table.error(cause).into());
            }
            outcome.warn(cause);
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
        let expected = Array2::from_shape_vec((table.rows(), model.intercepts().len()), expected);
        Ok(Self {
            target: target.into(),
            classes: model.class_names().to_vec(),
            expected: expected.expect("one for each row and class"),
        })
    }

    /// From the `forecasts` of each of these `classes` against the rest.
    pub fn of_classes(target: &str, classes: Vec<String>, forecasts: &[Self]) -> Self {
        let shape = (forecasts[0].expected.nrows(), classes.len());
        // Every class may be so unlikely that its probability underflows.
        let chances = Array2::from_shape_fn(shape, |(i, k)| {
            forecasts[k].expected[(i, 0)] + f64::MIN_POSITIVE
        });
        let expected = &chances / &chances.sum_axis(Axis(1)).insert_axis(Axis(1));
        Self { target: target.into(), classes, expected }
    }

    /// The index of the likeliest class in a row, if it has a prediction.
    fn class(&self, row: usize) -> Option<usize> {
        let chances = self.expected.row(row);
        let likelier = |a: usize, b: usize| if chances[b] > chances[a] { b } else { a };
        match chances.len() {
            _ if chances[0].is_nan() => None,
            1 => Some(usize::from(chances[0] > 0.5)),
            count => (0..count).reduce(likelier),
        }
    }

    pub fn header(&self, is_alone: bool) -> Vec<String> {
        let target = &self.target;
        let (first, chance) = match is_alone {
            true => ("prediction".into(), "probability".into()),
            false => (target.clone(), format!("{target} probability")),
        };
        let chances = match self.expected.ncols() {
            1 => Vec::from_iter((!self.classes.is_empty()).then_some(chance)),
            _ => self.classes.iter().map(|class| format!("{chance} of {class}")).collect(),
        };
        [vec![first], chances].concat()
    }

    pub fn cells(&self, row: usize) -> impl Iterator<Item = String> {
        let class = || self.class(row).map_or("NA".into(), |k| as_text_cell(&self.classes[k]));
        let number = |value: &f64| if value.is_nan() { "NA".into() } else { value.text() };
        (!self.classes.is_empty())
            .then(class)
            .into_iter()
            .chain(self.expected.row(row).into_iter().map(number))
    }

    pub fn as_json(&self) -> Value {
        let expected = match self.expected.ncols() {
            1 => json!(self.expected.column(0).to_vec()),
            _ => json::rows(self.expected.view()),
        };
        if self.classes.is_empty() {
            return json!({ "target": self.target, "predictions": expected });
        }
        let classes = json::classes(&self.classes);
        let predictions = Vec::from_iter(
            (0..self.expected.nrows()).map(|row| self.class(row).map(|k| &classes[k])),
        );
        json!({ "target": self.target, "classes": classes, "predictions": predictions, "probabilities": expected })
    }
}
