//! Which columns are the time, the states and the inputs, and which rows belong together.

use std::path::Path;

use sr3::Discovery;
use sr3::discover::Trajectory;
use sr3::ndarray::Axis;
use sr3_io::{Kind, Table};

use crate::failure::Failure;
use crate::options::{Common, SetIf, listed};
use crate::output::Outcome;
use crate::text::some_of;

#[derive(clap::Args)]
#[command(next_help_heading = "Columns (by name, or by index from 0)")]
pub struct Roles {
    /// The time: numbers or dates [default: the column named t or time]
    #[arg(long, value_name = "COL", conflicts_with = "dt")]
    time: Option<String>,
    /// The time between two rows, if no column has the time
    #[arg(long, value_name = "H", allow_hyphen_values = true, value_parser = positive)]
    dt: Option<f64>,
    /// The states, each of which gets an equation [default: every other numeric column]
    #[arg(long, value_name = "COLS")]
    states: Vec<String>,
    /// Control inputs, which take part in terms but get no equation
    #[arg(long, value_name = "COLS")]
    inputs: Vec<String>,
    /// Rows with the same value in this column are one run of the system
    #[arg(long, value_name = "COL")]
    trajectory: Option<String>,
}

/// The data, and the settings that name its columns.
pub struct Measured {
    pub settings: Discovery,
    pub trajectories: Vec<Trajectory>,
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value > 0.0 && value.is_finite())
        .ok_or("expected a positive number")
}

/// The column with one of the time's usual names. `T` is none, since it is more often a temperature.
pub fn usual_time(table: &Table) -> Option<usize> {
    let names = table.names();
    names
        .iter()
        .position(|name| name == "t")
        .or_else(|| names.iter().position(|name| name.eq_ignore_ascii_case("time")))
}

impl Roles {
    pub fn read(
        &self,
        path: &Path,
        common: &Common,
        outcome: &mut Outcome,
    ) -> Result<Measured, Failure> {
        let table = self
            .trajectory
            .iter()
            .fold(common.reading_series(), |reading, name| reading.as_text(name))
            .table(path)?;
        table.notes().for_each(|note| outcome.note(note));
        let names = table.names();
        let find = |key: &str| table.find_name_or_index(key.trim());
        let time = self.time.as_deref().map(find).transpose()?;
        let run = self.trajectory.as_deref().map(find).transpose()?;
        let inputs = listed(&self.inputs).map(find).collect::<Result<Vec<_>, _>>()?;
        let mut states = listed(&self.states).map(find).collect::<Result<Vec<_>, _>>()?;
        let mut taken = [&states[..], &inputs, time.as_slice(), run.as_slice()].concat();
        if let Some(place) = (0..taken.len()).find(|&place| taken[..place].contains(&taken[place]))
        {
            return Err(Failure::Usage(format!(
                "the column '{}' is given twice",
                names[taken[place]]
            )));
        }
        let time = time.or_else(|| usual_time(&table).filter(|column| !taken.contains(column)));
        taken.extend(time);
        if states.is_empty() {
            let rest = (0..names.len()).filter(|column| !taken.contains(column));
            let others: Vec<usize>;
            (states, others) = rest.partition(|&column| table.kind(column) == Kind::Numbers);
            if !others.is_empty() {
                let others = some_of(others.iter().map(|&column| names[column].clone()), 8);
                outcome.note(format!("left out, as text, identifiers or empty: {others}"));
            }
        }

        let clock = match (time, self.dt) {
            (Some(column), None) => {
                let times = table.times(column)?;
                times.unit.inspect(|unit| {
                    outcome.note(format!("'{}' is counted in {unit}s", names[column]))
                });
                Some(times.values)
            }
            (Some(column), Some(_)) => {
                outcome.note(format!("left out '{}', since --dt gives the time", names[column]));
                None
            }
            (None, Some(_)) => None,
            (None, None) => {
                return Err(Failure::Usage(format!(
                    "{} has no column named t or time, only {}; name the time with --time, or give the step with --dt",
                    path.display(),
                    some_of(names.iter().cloned(), 8)
                )));
            }
        };
        let columns = [&states[..], &inputs].concat();
        table.check_numbers(&columns)?;
        let values = table.select_with_gaps(&columns)?;
        let trajectory = |rows: Vec<usize>| {
            let time = |(k, &row): (usize, &usize)| {
                clock.as_ref().map_or(k as f64 * self.dt.unwrap_or(1.0), |times| times[row])
            };
            let times = rows.iter().enumerate().map(time).collect();
            Ok(Trajectory::new(times, values.select(Axis(0), &rows))?.at_rows(rows))
        };
        let named =
            |columns: &[usize]| Vec::from_iter(columns.iter().map(|&column| &names[column]));
        let settings = Discovery::new().states(named(&states)).inputs(named(&inputs));
        Ok(Measured {
            settings: settings.set_if(time.map(|column| &names[column]), Discovery::time),
            trajectories: runs(&table, run)?
                .into_iter()
                .map(trajectory)
                .collect::<Result<_, Failure>>()?,
        })
    }
}

/// The rows with each label in a `column`, or else all rows as one run.
fn runs(table: &Table, column: Option<usize>) -> Result<Vec<Vec<usize>>, Failure> {
    let Some(column) = column else { return Ok(vec![(0..table.rows()).collect()]) };
    let labels = table.labels(column)?;
    let mut runs = vec![Vec::new(); labels.texts.len()];
    for (row, &code) in labels.codes.iter().enumerate() {
        if labels.get(row).is_none() {
            let name = &table.names()[column];
            return Err(table
                .error(format!("data row {}, column '{name}': the trajectory is missing", row + 1))
                .into());
        }
        runs[code as usize].push(row);
    }
    runs.retain(|rows| !rows.is_empty());
    Ok(runs)
}
