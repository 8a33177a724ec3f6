//! Matrices side by side as colours, above line charts.

use std::path::Path;

use plotters::prelude::*;
use sr3::ndarray::Array2;

use super::page::Shape;
use super::{FONT, PANEL, Panel, encode, render, shortened};
use crate::text::significant;

/// The side of a picture, and the room above and beside it, in pixels.
const SIDE: i32 = 350;
const TOP: i32 = 48;
const MARGIN: i32 = 30;
const MISSING: [u8; 3] = [70, 70, 70];

/// Two matrices of one shape on one scale, each with its title. NaN is a missing entry.
pub struct Pictures {
    pub matrices: [(String, Array2<f64>); 2],
    pub caption: String,
}

/// From blue at 0 through white to red at 1.
fn colour(share: f64) -> [u8; 3] {
    let end = if share < 0.5 { [33.0, 102.0, 172.0] } else { [178.0, 24.0, 43.0] };
    end.map(|end: f64| (247.0 + (2.0 * share - 1.0).abs().min(1.0) * (end - 247.0)) as u8)
}

impl Pictures {
    /// The most entries along a side that are worth drawing.
    pub const MOST: usize = 400;

    /// The range of the colours, which leaves out a few extremes and is centred on zero if it can be.
    fn range(&self) -> (f64, f64) {
        let all = self.matrices.iter().flat_map(|matrix| &matrix.1);
        let mut values: Vec<f64> = all.copied().filter(|value| value.is_finite()).collect();
        values.sort_unstable_by(f64::total_cmp);
        let skipped = values.len() / 100;
        match values[skipped..values.len() - skipped] {
            [low, .., high] if low < 0.0 && high > 0.0 => (low.min(-high), high.max(-low)),
            [low, .., high] if low < high => (low, high),
            ref rest => rest.first().map_or((-1.0, 1.0), |only| (only - 1.0, only + 1.0)),
        }
    }

    pub fn draw(&self, panels: &[Panel], path: &Path) -> Result<Vec<u8>, sr3_io::Error> {
        let (low, high) = self.range();
        let height = (TOP + SIDE + 50) as u32;
        let left = |k: usize| MARGIN + k as i32 * (SIDE + MARGIN);
        let mut page = render((PANEL.0, height + PANEL.1 * panels.len() as u32), |page| {
            for (k, (title, _)) in self.matrices.iter().enumerate() {
                page.draw(&Text::new(shortened(title, 34), (left(k), 18), (FONT, 21)))?;
            }
            page.draw(&Text::new(
                shortened(&self.caption, 110),
                (MARGIN, TOP + SIDE + 12),
                (FONT, 15),
            ))?;
            for step in 0..SIDE / 5 {
                let y = TOP + SIDE - 5 * step;
                let [red, green, blue] = colour(f64::from(5 * step) / f64::from(SIDE));
                page.draw(&Rectangle::new(
                    [(left(2), y - 5), (left(2) + 18, y)],
                    RGBColor(red, green, blue).filled(),
                ))?;
            }
            for (half, value) in [(0, low), (1, low.midpoint(high)), (2, high)] {
                let corner = (left(2) + 24, TOP + SIDE - half * SIDE / 2 - 6);
                page.draw(&Text::new(significant(value, 3), corner, (FONT, 15)))?;
            }
            let areas = page.split_vertically(height).1.split_evenly((panels.len().max(1), 1));
            areas.iter().zip(panels).try_for_each(|(area, panel)| panel.draw(area))
        })?;

        for (k, (_, values)) in self.matrices.iter().enumerate() {
            let pixels = values.mapv(|value| match value.is_nan() {
                true => MISSING,
                false => colour((value - low) / (high - low)),
            });
            page.shapes.push(Shape::Picture { corner: (left(k), TOP), side: SIDE, pixels });
        }
        encode(&page, path)
    }
}
