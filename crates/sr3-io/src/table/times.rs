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

#[cfg(test)]
mod tests {
    use super::*;

    fn times(cells: &[&str]) -> Result<Times, Error> {
        let text = cells.iter().fold("when;y\n".to_string(), |text, cell| text + cell + ";1\n");
        Table::parse("t", text.as_bytes())?.times(0)
    }

    #[test]
    fn the_time_between_two_dates_is_that_of_the_calendar() {
        for (cells, unit, expected) in [
            (["1970-01-01", "2000-03-01"], "day", 11_017.0),
            (["1900-02-28", "1900-03-01"], "day", 1.0),
            (["2024Q1", "2024Q3"], "day", 182.0),
            (["2023-12", "2024-03"], "day", 91.0),
            (["2020-W53", "2021-W01"], "day", 7.0),
            (["2024-03-31T01:59:00+01:00", "2024-03-31T03:00:00+0200"], "second", 60.0),
            (["2024-01-01 23:00:00Z", "2024-01-01 19:00:00.5-05:00"], "second", 3600.5),
        ] {
            let Times { values, unit: found } = times(&cells).unwrap();
            assert_eq!((values[1] - values[0], found), (expected, Some(unit)), "{cells:?}");
        }
        let months = ["1/11/2023", "1/12/2023", "1/1/2024", "1/2/2024"];
        assert!(times(&months).unwrap().values.windows(2).all(|pair| pair[1] - pair[0] >= 30.0));
    }

    fn order(cells: &[&str]) -> Result<Vec<usize>, Error> {
        let times = times(cells)?.values;
        let mut order = Vec::from_iter(0..times.len());
        order.sort_by(|&i, &j| times[i].total_cmp(&times[j]));
        Ok(order)
    }

    #[test]
    fn dates_are_ordered_however_they_are_written() {
        for cells in [
            ["2024-02-01", "2023-12-31", "2024-01-15"],
            ["2024-01-01T10:00:00Z", "2024-01-01T09:00:00Z", "2024-01-01T09:00:00.5Z"],
            ["1/2/2024", "31/12/2023", "15/1/2024"],
            ["2/1/01", "12/31/99", "1/15/00"],
            ["1 Feb 2024", "2 Dec 2023", "3 Jan 2024"],
            ["2024Q2", "2023Q4", "2024Q1"],
            ["Mar 2024", "Dec 2023", "Jan 2024"],
            ["1:30 PM", "12:10 AM", "9:00 AM"],
        ] {
            assert_eq!(order(&cells).ok(), Some(vec![1, 2, 0]), "{cells:?}");
        }
    }

    #[test]
    fn a_date_that_can_be_read_in_two_ways_follows_the_rows_or_is_refused() {
        assert_eq!(order(&["3/1/2024", "1/2/2024", "2/2/2024"]).ok(), Some(vec![0, 1, 2]));
        assert!(order(&["3/1/2024", "1/2/2024", "2/1/2024", "1/1/2024"]).is_err());
        assert!(order(&["2024-01-01", "soon", "2024-01-03"]).is_err());
    }
}
