//! Linear and logarithmic axes as one type, so that one chart serves both.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::Ranged;

use crate::text::significant;

const DAY: f64 = 86_400.0;
const YEAR: f64 = 365.2425 * DAY;

pub struct Axis {
    pub label: &'static str,
    logarithmic: bool,
    /// On an axis of dates, the seconds in its unit.
    seconds: Option<f64>,
}

/// An axis fitted to its data. On a logarithmic one, positions are powers of ten.
pub struct Scale {
    positions: RangedCoordf64,
    logarithmic: bool,
    seconds: Option<f64>,
}

impl Axis {
    pub fn linear(label: &'static str) -> Self {
        Self { label, logarithmic: false, seconds: None }
    }

    pub fn logarithmic(label: &'static str) -> Self {
        Self { label, logarithmic: true, seconds: None }
    }

    /// Of days, or else seconds, since the start of 1970.
    pub fn calendar(is_in_days: bool) -> Self {
        Self { seconds: Some(if is_in_days { DAY } else { 1.0 }), ..Self::linear("") }
    }

    /// The position of a value, if it has one.
    pub fn place(&self, value: f64) -> Option<f64> {
        Some(if self.logarithmic { value.log10() } else { value })
            .filter(|position| position.is_finite())
    }

    pub fn scale(&self, positions: impl Iterator<Item = f64>) -> Scale {
        let extremes = positions.map(|at| (at, at)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = extremes.unwrap_or((0.0, 1.0));
        let least_span = self.seconds.map_or(1e-6, |_| 0.0) * low.abs().max(high.abs());
        let margin =
            if high - low > least_span { 0.03 * (high - low) } else { 0.5 * low.abs().max(1.0) };
        Scale {
            positions: (low - margin..high + margin).into(),
            logarithmic: self.logarithmic,
            seconds: self.seconds,
        }
    }
}

impl Scale {
    /// On an axis of dates: the seconds in its unit, and in the longest period of which it spans several.
    fn calendar(&self) -> Option<[f64; 2]> {
        let Range { start, end } = self.range();
        let unit = self.seconds?;
        let period = [YEAR, DAY, 3600.0, 60.0]
            .into_iter()
            .find(|period| (end - start) * unit > 3.0 * period);
        Some([unit, period.unwrap_or(1.0)])
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, position: &f64, limit: (i32, i32)) -> i32 {
        self.positions.map(position, limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        let Range { start, end } = self.range();
        if let Some([unit, period]) = self.calendar() {
            let origin = if period == YEAR { 1970.0 } else { 0.0 };
            let counts =
                RangedCoordf64::from(origin + start * unit / period..origin + end * unit / period)
                    .key_points(6usize);
            let whole = counts.into_iter().filter(|count| (count - count.round()).abs() < 1e-3);
            return whole.map(|count| (count.round() - origin) * period / unit).collect();
        }
        let multiples: &[f64] = match end - start {
            _ if !self.logarithmic => return self.positions.key_points(8usize),
            ..0.9 => {
                let values =
                    RangedCoordf64::from(10f64.powf(start)..10f64.powf(end)).key_points(8usize);
                return values.into_iter().map(f64::log10).collect();
            }
            ..3.2 => &[1.0, 2.0, 5.0],
            _ => &[1.0],
        };
        let decades =
            (start.floor() as i32..=end as i32).step_by(((end - start) / 9.0).ceil() as usize);
        let ticks = decades.flat_map(|decade| {
            multiples.iter().map(move |multiple| f64::from(decade) + multiple.log10())
        });
        ticks.filter(|tick| (start..end).contains(tick)).collect()
    }

    fn range(&self) -> Range<f64> {
        self.positions.range()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, &position: &f64) -> String {
        let Range { start, end } = self.range();
        if let Some([unit, period]) = self.calendar() {
            let moment = sr3_io::since_1970((position * unit).round() as i128 * 1_000_000_000);
            return match period {
                YEAR => format!("{:.0}", 1970.0 + position * unit / YEAR),
                DAY => moment,
                _ => moment.split_once(' ').map_or("00:00:00", |(_, clock)| clock).into(),
            };
        }
        // Far from zero, as years are, ticks need more digits to differ.
        let digits = 4 + (position.abs() / (end - start)).log10().clamp(0.0, 10.0) as usize;
        match self.logarithmic {
            true => significant(10f64.powf(position), 4),
            false if position.abs() < 1e-9 * (end - start) => "0".into(),
            false => significant(position, digits),
        }
    }
}
