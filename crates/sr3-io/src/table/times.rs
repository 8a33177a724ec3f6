//! Reading a column as times.

use super::{Labels, Table};
use crate::Error;
use crate::stamp::{ORDERS, Stamp};

const SECONDS_IN_A_DAY: f64 = 86_400.0;

/// The time of each row. It is not part of the stable interface.
#[doc(hidden)]
pub struct Times {
    /// NaN where the time is missing. Dates count from the start of 1970, and times of day from midnight.
    pub values: Vec<f64>,
    /// "day" for dates, "second" if any has a time of day, and none for plain numbers.
    pub unit: Option<&'static str>,
}

impl Table {
    /// A `column` of numbers, dates or times of day. It is not part of the stable interface.
    #[doc(hidden)]
    pub fn times(&self, column: usize) -> Result<Times, Error> {
        if self.check_numbers(&[column]).is_ok() {
            return Ok(Times {
                values: self.select_with_gaps(&[column])?.into_iter().collect(),
                unit: None,
            });
        }
        let Labels { texts, is_missing, codes } = self.labels(column)?;
        let name = &self.names()[column];
        let stamps: Vec<Option<Stamp>> = texts.iter().map(|text| Stamp::new(text)).collect();
        let has_clock = stamps.iter().flatten().any(Stamp::has_clock);
        let (unit, length) = if has_clock { ("second", 1.0) } else { ("day", SECONDS_IN_A_DAY) };
        let read = |order| {
            let time = |code: usize| match is_missing[code] {
                true => Some(f64::NAN),
                false => Some(stamps[code].as_ref()?.seconds(order)? / length),
            };
            let times: Vec<Option<f64>> = (0..texts.len()).map(time).collect();
            let of_row = |(row, &code): (usize, &u32)| times[code as usize].ok_or(row);
            codes.iter().enumerate().map(of_row).collect::<Result<Vec<f64>, usize>>()
        };
        let readings = ORDERS.map(read);
        let mut valid: Vec<&Vec<f64>> = readings.iter().flatten().collect();
        valid.dedup_by(|a, b| {
            a.iter().map(|time| time.to_bits()).eq(b.iter().map(|time| time.to_bits()))
        });
        // 01/02/2024 is read in a way that leaves the rows in order, either up or down, and of two such ways
        // in that with the more even steps.
        let known =
            |times: &[f64]| Vec::from_iter(times.iter().copied().filter(|time| !time.is_nan()));
        let is_in_order =
            |times: &&&Vec<f64>| known(times).is_sorted() || known(times).iter().rev().is_sorted();
        let unevenness = |times: &[f64]| {
            let steps =
                Vec::from_iter(known(times).windows(2).map(|pair| (pair[1] - pair[0]).abs()));
            steps.iter().fold(0.0, |most: f64, &step| most.max(step)) / steps.iter().sum::<f64>()
        };
        let in_order =
            valid.iter().filter(is_in_order).min_by(|a, b| unevenness(a).total_cmp(&unevenness(b)));
        let cause = match (&valid[..], in_order) {
            ([times], _) | (_, Some(times)) => {
                return Ok(Times { values: times.to_vec(), unit: Some(unit) });
            }
            ([], _) => {
                let row = readings
                    .iter()
                    .filter_map(|reading| reading.as_ref().err().copied())
                    .max()
                    .unwrap_or(0);
                let text = &texts[codes[row] as usize];
                format!(
                    "data row {}, column '{name}': '{text}' is not a number or a date like the others",
                    self.first_row() + row + 1
                )
            }
            _ => format!(
                "column '{name}' may have its days or its months first; write the dates as 2024-01-31, or sort the rows"
            ),
        };
        Err(self.error(cause))
    }
}
