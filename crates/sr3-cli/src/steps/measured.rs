//! Reading a series, with its times.

use std::path::Path;

use sr3::ndarray::{Array2, s};
use sr3_io::{Kind, Labels, Table, Times};

use crate::failure::Failure;
use crate::options::Common;
use crate::output::Outcome;
use crate::text::{counted, some_of};

pub struct Measured {
    pub names: Vec<String>,
    /// A column for each channel, with NaN in each gap.
    pub values: Array2<f64>,
    pub clock: Option<Clock>,
}

pub struct Clock {
    pub name: String,
    pub times: Times,
    /// The dates as they were written.
    labels: Option<Labels>,
}

impl Clock {
    pub fn text(&self, row: usize) -> String {
        let label = self.labels.as_ref().and_then(|labels| labels.get(row));
        label.map_or_else(|| self.times.values[row].to_string(), String::from)
    }
}

impl Measured {
    pub fn read(
        common: &Common,
        path: &Path,
        wanted: &[String],
        time: Option<&str>,
        outcome: &mut Outcome,
    ) -> Result<Self, Failure> {
        let table = common.reading_series().table(path)?;
        table.notes().for_each(|note| outcome.note(note));
        let names = table.names();
        let time = time.map(|key| table.find_name_or_index(key)).transpose()?;
        let others = Vec::from_iter((0..names.len()).filter(|&j| Some(j) != time));
        let numeric =
            Vec::from_iter(others.iter().copied().filter(|&j| table.kind(j) == Kind::Numbers));
        let columns = match (wanted, &others[..], &numeric[..]) {
            ([_, ..], ..) => find_all(&table, wanted)?,
            (_, &[only], _) | (_, _, &[only]) => vec![only],
            _ if table.rows() == 1 && time.is_none() => {
                let values = table.select(&others)?.reversed_axes();
                return Ok(Self { names: vec!["signal".into()], values, clock: None });
            }
            _ => {
                return Err(Failure::Usage(format!(
                    "{} has the columns {}; name the series with --column",
                    path.display(),
                    some_of(names.iter().cloned(), 8)
                )));
            }
        };
        table.check_numbers(&columns)?;
        let values = table.select_with_gaps(&columns)?;
        // Gaps at the end move no break, and a spreadsheet leaves them below its shorter columns.
        let has_value = |&row: &usize| values.row(row).iter().any(|value| !value.is_nan());
        let rows = (0..table.rows()).rfind(has_value).map_or(table.rows(), |last| last + 1);
        let values = values.slice_move(s![..rows, ..]);
        if rows < table.rows() {
            outcome.note(format!(
                "the series ends in {}, left out",
                counted(table.rows() - rows, "gap")
            ));
        }
        if let gaps @ 1.. = values.iter().filter(|value| value.is_nan()).count() {
            outcome.note(format!("the signal is carried through {}", counted(gaps, "gap")));
        }
        let clock = |column: usize| {
            let mut times = table.times(column)?;
            times.values.truncate(rows);
            let labels = times.unit.map(|_| table.labels(column)).transpose()?;
            Ok::<_, Failure>(Clock { name: names[column].clone(), times, labels })
        };
        Ok(Self {
            names: columns.iter().map(|&j| names[j].clone()).collect(),
            values,
            clock: time.map(clock).transpose()?,
        })
    }
}

/// The columns in some `lists`. A list that is itself a column's name is not split at its commas.
fn find_all(table: &Table, lists: &[String]) -> Result<Vec<usize>, Failure> {
    let mut columns = Vec::new();
    for list in lists {
        let keys = if table.find(list).is_ok() {
            vec![&list[..]]
        } else {
            list.split(',').map(str::trim).collect()
        };
        for key in keys {
            let column = table.find_name_or_index(key)?;
            if columns.contains(&column) {
                return Err(Failure::Usage(format!("the column '{key}' is given twice")));
            }
            columns.push(column);
        }
    }
    Ok(columns)
}
