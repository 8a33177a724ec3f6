//! Putting rows in the order of a column of times.

use sr3_io::{Labels, Table};

use crate::failure::Failure;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// Where the year, the month and the day stand in a date.
type Order = [usize; 3];
const YEAR_FIRST: Order = [0, 1, 2];
const DAY_FIRST: Order = [2, 1, 0];
const MONTH_FIRST: Order = [2, 0, 1];

/// For each row a number that rises with its time, or NaN if that is missing. The column holds numbers,
/// dates or times of day.
pub fn times(table: &Table, column: usize) -> Result<Vec<f64>, Failure> {
    if table.check_numbers(&[column]).is_ok() {
        return Ok(table.select_with_gaps(&[column])?.into_iter().collect());
    }
    let Labels { texts, is_missing, codes, .. } = table.labels(column)?;
    let name = &table.names()[column];
    let stamps: Vec<Option<Stamp>> = texts.iter().map(|text| Stamp::new(text)).collect();
    let read = |order: Order| {
        let time = |code: usize| {
            if is_missing[code] { Some(f64::NAN) } else { stamps[code].as_ref()?.time(order) }
        };
        let times: Vec<Option<f64>> = (0..texts.len()).map(time).collect();
        let of_row = |(row, &code): (usize, &u32)| times[code as usize].ok_or(row);
        codes.iter().enumerate().map(of_row).collect::<Result<Vec<f64>, usize>>()
    };
    let readings = [YEAR_FIRST, DAY_FIRST, MONTH_FIRST].map(read);
    let mut valid: Vec<&Vec<f64>> = readings.iter().flatten().collect();
    valid.dedup_by(|a, b| {
        a.iter().map(|time| time.to_bits()).eq(b.iter().map(|time| time.to_bits()))
    });
    // 01/02/2024 is read in the way that leaves the rows in order, either up or down.
    let is_in_order = |times: &&&Vec<f64>| {
        let known = || times.iter().filter(|time| !time.is_nan());
        known().is_sorted() || known().rev().is_sorted()
    };
    let cause = match (&valid[..], valid.iter().find(is_in_order)) {
        ([times], _) | (_, Some(times)) => return Ok(times.to_vec()),
        ([], _) => {
            let row = readings
                .iter()
                .filter_map(|reading| reading.as_ref().err().copied())
                .max()
                .unwrap_or(0);
            let text = &texts[codes[row] as usize];
            format!(
                "data row {}, column '{name}': '{text}' is not a number or a date like the others",
                table.first_row() + row + 1
            )
        }
        _ => format!(
            "column '{name}' may have its days or its months first; write the dates as 2024-01-31, or sort the rows and give --time rows"
        ),
    };
    Err(table.error(cause).into())
}

/// A date, a time of day, or both.
struct Stamp {
    /// The numbers of the date, as they are written.
    date: Vec<f64>,
    /// Which of them was the name of a month.
    month: Option<usize>,
    seconds: f64,
}

impl Stamp {
    fn new(text: &str) -> Option<Self> {
        let text = text.to_lowercase();
        let clock_start = text.find(':').map_or(text.len(), |colon| {
            text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()
        });
        let (date, clock) = text.split_at(clock_start);
        let mut own = Self { date: Vec::new(), month: None, seconds: seconds(clock)? };
        for part in date.split(|c: char| !c.is_alphanumeric()) {
            if let Some(month) = MONTHS.iter().position(|month| part.starts_with(month)) {
                own.month = Some(own.date.len());
                own.date.push(month as f64 + 1.0);
                continue;
            }
            // A letter may part two numbers, as in 2024Q1 and 2024M01.
            for digits in
                part.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty())
            {
                own.date.push(digits.parse().ok()?);
            }
        }
        (!(own.date.is_empty() && clock.is_empty())).then_some(own)
    }

    /// In seconds, as if every month had 32 days. None if the date cannot be in this `order`.
    fn time(&self, order: Order) -> Option<f64> {
        let [year, month, day] = match self.date[..] {
            [] => return Some(self.seconds),
            [year, period] | [period, year] if year > 1000.0 && period <= 53.0 => {
                return Some(100.0 * year + period);
            }
            [_, _, _] => order.map(|place| self.date[place]),
            _ => return None,
        };
        let is_valid = (1.0..=12.0).contains(&month)
            && (1.0..=31.0).contains(&day)
            && self.month.is_none_or(|place| place == order[1])
            && (order != YEAR_FIRST || year > 1000.0);
        // Two digits are a year from 1969 to 2068, as in POSIX.
        let year = if year < 69.0 {
            year + 2000.0
        } else if year < 100.0 {
            year + 1900.0
        } else {
            year
        };
        is_valid.then_some(((13.0 * year + month) * 32.0 + day) * 86_400.0 + self.seconds)
    }
}

/// Since midnight, for a `clock` such as 9:05, 21:05:30.5Z or 9:05 pm. A zone is ignored.
fn seconds(clock: &str) -> Option<f64> {
    let digits = clock.split(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').next()?;
    let mut parts =
        digits.split_terminator(':').map(|part| part.parse().ok()).collect::<Option<Vec<f64>>>()?;
    if clock.ends_with("am") || clock.ends_with("pm") {
        parts[0] = parts[0] % 12.0 + if clock.ends_with("pm") { 12.0 } else { 0.0 };
    }
    Some(parts.into_iter().zip([3600.0, 60.0, 1.0]).map(|(count, unit)| count * unit).sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn order(cells: &[&str]) -> Result<Vec<usize>, Failure> {
        let text = cells.iter().fold("when;y\n".to_string(), |text, cell| text + cell + ";1\n");
        let times = times(&Table::parse("t", text.as_bytes())?, 0)?;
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
