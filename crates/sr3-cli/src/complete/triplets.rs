//! Completing a list of labelled entries, and predicting pairs of labels.

use std::collections::HashMap;

use sr3::complete::Entries;
use sr3::lowrank::Error;
use sr3::solve::Scalar;
use sr3_io::{Cell, Pairs, Vector, as_csv, as_text_cell};

use super::Job;
use crate::failure::Failure;
use crate::json;
use crate::output::{self, has_extension};
use crate::text::counted;

/// The greatest number that a source or a receiver may have.
const LARGEST_STATION: usize = 1_000_000;

/// The label of each row and of each column of the matrix.
struct Axes([Vec<String>; 2]);

impl Axes {
    /// Each line's row and column. A label that was never seen lies just beyond the matrix.
    fn locate<'p>(
        &self,
        pairs: &'p Pairs,
    ) -> impl Iterator<Item = (usize, usize)> + Clone + use<'p> {
        let [rows, columns] = [0, 1].map(|side| {
            let known: HashMap<&String, usize> = self.0[side].iter().zip(0..).collect();
            let place = |label| known.get(label).copied().unwrap_or(known.len());
            pairs.labels[side].iter().map(place).collect::<Vec<_>>()
        });
        pairs.places.iter().map(move |&[i, j]| (rows[i as usize], columns[j as usize]))
    }
}

impl Job<'_> {
    pub(super) fn on_triplets(&mut self) -> Result<(), Failure> {
        let reading = self.common.reading();
        let (pairs, values) = reading.triplets(&self.args.matrix)?;
        let wanted = self.args.at.as_ref().map(|path| reading.pairs(path, &pairs)).transpose()?;
        [&pairs]
            .into_iter()
            .chain(&wanted)
            .flat_map(|pairs| &pairs.notes)
            .for_each(|note| self.outcome.note(note));
        match values {
            Vector::Real(values) => self.predict(&pairs, values, wanted.as_ref()),
            Vector::Complex(values) => self.predict(&pairs, values, wanted.as_ref()),
        }
    }

    fn axes(&self, pairs: &Pairs) -> Result<Axes, Failure> {
        let mut all: Vec<String> = pairs.labels.concat();
        if self.args.midpoint_offset {
            let number = |label: &String| {
                let number = label.parse().ok().filter(|number: &usize| {
                    *number <= LARGEST_STATION && number.to_string() == *label
                });
                number.ok_or_else(|| {
                    let cause = format!("--midpoint-offset needs sources and receivers numbered up to {LARGEST_STATION}, but one is '{label}'");
                    self.in_file(sr3::Error::Data(cause))
                })
            };
            let last = all
                .iter()
                .map(number)
                .try_fold(0, |last, number| number.map(|number| number.max(last)))?;
            all = (0..=last).map(|number| number.to_string()).collect();
        } else if self.args.hermitian {
            all.sort_unstable();
            all.dedup();
        } else {
            return Ok(Axes(pairs.labels.clone()));
        }
        Ok(Axes([all.clone(), all]))
    }

    fn predict<T: Scalar + Cell>(
        &mut self,
        pairs: &Pairs,
        values: Vec<T>,
        wanted: Option<&Pairs>,
    ) -> Result<(), Failure> {
        let axes = self.axes(pairs)?;
        let shape = (axes.0[0].len(), axes.0[1].len());
        let entries = Entries::new(
            shape,
            axes.locate(pairs).zip(&values).map(|((i, j), &value)| (i, j, value)),
        );
        let entries = entries.map_err(|error| match error {
            Error::Conflict { row, column } => {
                let lines = axes.locate(pairs).zip(&values).zip(1..);
                let given =
                    lines.filter(|((at, value), _)| *at == (row, column) && !value.is_missing());
                let mut given: Vec<_> =
                    given.map(|((_, value), line)| (value.text(), line)).collect();
                given.dedup_by(|a, b| a.0 == b.0);
                let given: Vec<_> = given
                    .iter()
                    .take(2)
                    .map(|(value, line)| format!("{value} in data row {line}"))
                    .collect();
                let row = &axes.0[0][row];
                let column = &axes.0[1][column];
                let given = given.join(" and ");
                self.in_file(sr3::Error::Data(format!(
                    "the duplicate entries for '{row}', '{column}' disagree: {given}"
                )))
            }
            error => self.in_file(error),
        })?;
        drop(values);
        let completed =
            self.complete(entries, |side, index| format!("'{}'", axes.0[side][index]))?;
        if self.args.output.is_none() && (wanted.is_none() || !self.common.json) {
            self.outcome.note("no predictions are saved; give -o FILE");
            return Ok(());
        }

        let asked = wanted.unwrap_or(pairs);
        let predictions: Vec<T> = axes.locate(asked).map(|(i, j)| completed.at(i, j)).collect();
        let unseen = axes.locate(asked).filter(|&(i, j)| i == shape.0 || j == shape.1).count();
        if unseen > 0 {
            let fate = if self.args.leave_unknown { "left missing" } else { "taken to be average" };
            self.outcome.warn(format!(
                "in {} a label has no observation, and is {fate}",
                counted(unseen, "pair")
            ));
        }
        let is_json = self.args.output.as_ref().is_some_and(|path| has_extension(path, "json"));
        if is_json || (wanted.is_some() && self.common.json) {
            self.outcome.json["predictions"] = json::vector(&predictions);
        }
        match &self.args.output {
            Some(path) if is_json || has_extension(path, "npy") => {
                self.outcome.save_vector(path, "", &predictions)?
            }
            Some(path) => {
                output::check_is_text(path)?;
                let header = asked.header.as_ref().or(pairs.header.as_ref());
                let name = |side: usize| {
                    header.map_or(["row", "column"][side].into(), |names| names[side].clone())
                };
                let cells = asked.places.iter().zip(predictions).flat_map(|(place, value)| {
                    let [row, column] =
                        [0, 1].map(|side| as_text_cell(&asked.labels[side][place[side] as usize]));
                    [row, column, if value.is_missing() { String::new() } else { value.text() }]
                });
                let text = as_csv(&[name(0), name(1), "prediction".into()], cells);
                self.outcome.files.push((path.clone(), text.into_bytes()));
            }
            None => {}
        }
        Ok(())
    }
}
