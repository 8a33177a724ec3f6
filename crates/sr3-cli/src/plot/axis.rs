//! Linear and logarithmic axes as one type, so that one chart serves both.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::Ranged;

use crate::text::significant;

pub struct Axis {
    pub label: &'static str,
    logarithmic: bool,
}

/// An axis fitted to its data. On a logarithmic one, positions are powers of ten.
pub struct Scale {
    positions: RangedCoordf64,
    logarithmic: bool,
}

impl Axis {
    pub fn linear(label: &'static str) -> Self {
        Self { label, logarithmic: false }
    }

    pub fn logarithmic(label: &'static str) -> Self {
        Self { label, logarithmic: true }
    }

    /// The position of a value, if it has one.
    pub fn place(&self, value: f64) -> Option<f64> {
        Some(if self.logarithmic { value.log10() } else { value })
            .filter(|position| position.is_finite())
    }

    pub fn scale(&self, positions: impl Iterator<Item = f64>) -> Scale {
        let extremes = positions.map(|at| (at, at)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = extremes.unwrap_or((0.0, 1.0));
        let least_span = 1e-6 * low.abs().max(high.abs());
        let margin =
            if high - low > least_span { 0.03 * (high - low) } else { 0.5 * low.abs().max(1.0) };
        Scale { positions: (low - margin..high + margin).into(), logarithmic: self.logarithmic }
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
        match self.logarithmic {
            true => significant(10f64.powf(position), 4),
            false if position.abs() < 1e-9 * (end - start) => "0".into(),
            false => significant(position, 4),
        }
    }
}
