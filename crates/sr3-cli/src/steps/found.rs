//! The pieces of every channel, as JSON and as a file.

use std::path::Path;

use serde_json::{Value, json};
use sr3::ndarray::Array2;
use sr3::steps::Search;
use sr3::{NamedPenalty, Pieces};
use sr3_io::{Cell, as_csv, as_text_cell};

use super::measured::{Clock, Measured};
use crate::failure::Failure;
use crate::json;
use crate::output::{self, Outcome, has_extension};

pub struct Found<'a> {
    pub name: String,
    /// They have the same breaks.
    pub channels: &'a [Pieces],
    /// None if the signal was seen through a matrix.
    pub series: Option<&'a Measured>,
    pub order: usize,
    pub penalty: &'a NamedPenalty,
}

impl Found<'_> {
    pub fn clock(&self) -> Option<&Clock> {
        self.series?.clock.as_ref()
    }

    /// The name of a `channel`, if there are several.
    pub fn name_of(&self, channel: usize) -> Option<&str> {
        self.series.filter(|_| self.channels.len() > 1).map(|series| &series.names[channel][..])
    }

    /// A `value` of the one channel, or a list with that of each.
    fn each(&self, value: impl Fn(&Pieces) -> Value) -> Value {
        match self.channels {
            [only] => value(only),
            several => several.iter().map(value).collect(),
        }
    }

    pub fn as_json(&self) -> Value {
        let Pieces { signal, breaks, kappa, search, .. } = &self.channels[0];
        let by_row = |value: fn(&Pieces, usize) -> Value| {
            Value::from_iter((0..signal.len()).map(|row| self.each(|pieces| value(pieces, row))))
        };
        let mut all = json!({
            "breaks": breaks,
            "order": self.order,
            "penalty": self.penalty.to_string(),
            "lambda": self.each(|pieces| pieces.lambda.into()),
            "kappa": json::extended(*kappa),
            "noise": self.each(|pieces| pieces.noise.into()),
            "correlation": self.each(|pieces| json!(pieces.profile.map(|it| it.correlation))),
            "wanders": self.each(|pieces| json!(pieces.profile.map(|it| it.wanders))),
            "spikes": self.each(|pieces| json!(pieces.spikes)),
            "converged": true,
        });
        all["signal"] = by_row(|pieces, row| pieces.signal[row].into());
        if self.order == 2 {
            all["derivative"] =
                by_row(|pieces, row| json!(pieces.derivative.as_ref().map(|it| it[row])));
        }
        if let Some(clock) = self.clock() {
            let time = |&row: &usize| {
                clock
                    .times
                    .unit
                    .map_or(clock.times.values[row].into(), |_| Value::from(clock.text(row)))
            };
            all["break_times"] = breaks.iter().map(time).collect();
        }
        if let Search::Solver { certificate, status, iterations, .. } = *search {
            all["converged"] = status.is_converged().into();
            all["certificate"] = json::certificate(certificate);
            all["iterations"] = iterations.into();
        }
        all
    }

    /// An array has the signals alone. CSV also has the times and the derivatives.
    pub fn save(&self, path: &Path, outcome: &mut Outcome) -> Result<(), Failure> {
        let rows = self.channels[0].signal.len();
        if has_extension(path, "npy") || has_extension(path, "json") {
            let signals = Array2::from_shape_fn((rows, self.channels.len()), |(i, c)| {
                self.channels[c].signal[i]
            });
            let is_one = self.channels.len() == 1;
            return outcome.save_table(
                path,
                &[],
                if is_one { signals.column(0).into_dyn() } else { signals.view().into_dyn() },
            );
        }
        output::check_is_text(path)?;
        let mut names = Vec::from_iter(self.clock().map(|clock| clock.name.clone()));
        let mut columns: Vec<&[f64]> = Vec::new();
        for (c, Pieces { signal, derivative, .. }) in self.channels.iter().enumerate() {
            let name = self.name_of(c);
            names.push(name.unwrap_or("signal").into());
            names.extend(
                derivative
                    .as_ref()
                    .map(|_| name.map_or("derivative".into(), |name| format!("{name} derivative"))),
            );
            columns.extend([Some(&signal[..]), derivative.as_deref()].into_iter().flatten());
        }
        let line = |row: usize| {
            let time = self.clock().map(|clock| {
                clock.times.unit.map_or(clock.text(row), |_| as_text_cell(&clock.text(row)))
            });
            time.into_iter().chain(columns.iter().map(move |column| column[row].text()))
        };
        outcome.files.push((path.into(), as_csv(&names, (0..rows).flat_map(line)).into_bytes()));
        Ok(())
    }
}
