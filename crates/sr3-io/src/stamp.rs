//! Dates and times of day, as people write them.

use crate::calendar::days_since_1970;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// Where the year, the month and the day stand in a date.
type Order = [usize; 3];
const YEAR_FIRST: Order = [0, 1, 2];
/// The year first, the day first, and the month first.
pub(crate) const ORDERS: [Order; 3] = [YEAR_FIRST, [2, 1, 0], [2, 0, 1]];

/// The month, from 1, whose name a lower-case `word` starts with.
pub(crate) fn month_of(word: &str) -> Option<i64> {
    MONTHS.iter().zip(1..).find(|(name, _)| word.starts_with(*name)).map(|(_, month)| month)
}

/// A date, a time of day, or both.
pub(crate) struct Stamp {
    /// The numbers of the date, as they are written.
    date: Vec<i64>,
    /// Which of them was the name of a month.
    month: Option<usize>,
    /// What a year is divided into, if no day is given.
    period: Period,
    /// The seconds since midnight, in UTC if a zone is given.
    clock: f64,
}

#[derive(Clone, Copy)]
enum Period {
    Quarter,
    Month,
    Week,
}

impl Stamp {
    pub fn new(text: &str) -> Option<Self> {
        let text = text.to_lowercase();
        let clock_start = text.find(':').map_or(text.len(), |colon| {
            text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()
        });
        let (date, clock) = text.split_at(clock_start);
        let period = match date {
            _ if date.contains('q') => Period::Quarter,
            _ if date.contains('w') => Period::Week,
            _ => Period::Month,
        };
        let mut own = Self { date: Vec::new(), month: None, period, clock: seconds(clock)? };
        for part in date.split(|c: char| !c.is_alphanumeric()) {
            if let Some(month) = month_of(part) {
                own.month = Some(own.date.len());
                own.date.push(month);
                continue;
            }
            // A letter may part two numbers, as in 2024Q1 and 2024M01.
            for digits in
                part.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty())
            {
                own.date.push(digits.parse::<i32>().ok()?.into());
            }
        }
        (!(own.date.is_empty() && clock.is_empty())).then_some(own)
    }

    pub fn has_clock(&self) -> bool {
        self.date.is_empty() || self.clock != 0.0
    }

    /// Since the start of 1970. None if the date cannot be in this `order`.
    pub fn seconds(&self, order: Order) -> Option<f64> {
        let days = match self.date[..] {
            [] => 0,
            [year, count] | [count, year] if year > 1000 && count <= 53 => {
                self.start_of(year, count)?
            }
            [_, _, _] => {
                let [year, month, day] = order.map(|place| self.date[place]);
                let is_valid = (1..=12).contains(&month)
                    && (1..=31).contains(&day)
                    && self.month.is_none_or(|place| place == order[1])
                    && (order != YEAR_FIRST || year > 1000);
                // Two digits are a year from 1969 to 2068, as in POSIX.
                let year = if year < 100 { 1969 + (year + 31) % 100 } else { year };
                is_valid.then(|| days_since_1970(year, month, day))?
            }
            _ => return None,
        };
        Some(days as f64 * 86_400.0 + self.clock)
    }

    /// The first day of the period with this `count` in a `year`.
    fn start_of(&self, year: i64, count: i64) -> Option<i64> {
        match (self.period, count) {
            (Period::Quarter, 1..=4) => Some(days_since_1970(year, 3 * count - 2, 1)),
            (Period::Month, 1..=12) => Some(days_since_1970(year, count, 1)),
            (Period::Week, _) => {
                // Week 1 has the 4th of January and starts on a Monday, as 5 January 1970 was.
                let fourth = days_since_1970(year, 1, 4);
                Some(fourth - (fourth - 4).rem_euclid(7) + 7 * (count - 1))
            }
            _ => None,
        }
    }
}

/// Since midnight, for a `clock` such as 9:05, 21:05:30.5+02:00 or 9:05 pm. The name of a zone is ignored.
fn seconds(clock: &str) -> Option<f64> {
    let digits = clock.split(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').next()?;
    let mut parts =
        digits.split_terminator(':').map(|part| part.parse().ok()).collect::<Option<Vec<f64>>>()?;
    if clock.ends_with("am") || clock.ends_with("pm") {
        parts[0] = parts[0] % 12.0 + if clock.ends_with("pm") { 12.0 } else { 0.0 };
    }
    let local: f64 =
        parts.into_iter().zip([3600.0, 60.0, 1.0]).map(|(count, unit)| count * unit).sum();
    let Some(sign) = clock.find(['+', '-']) else { return Some(local) };
    let zone = clock[sign..].split(' ').next()?.replace(':', "");
    let offset: i32 = zone.parse().ok()?;
    let minutes = if zone.len() > 3 { offset / 100 * 60 + offset % 100 } else { offset * 60 };
    Some(local - 60.0 * f64::from(minutes))
}
