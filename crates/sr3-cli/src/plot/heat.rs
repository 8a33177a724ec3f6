//! A square matrix as shades, with its blocks outlined.

use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use sr3::ndarray::Array2;

use super::{Area, COLOURS, Drawn, FONT, encode, render, shortened};
use crate::text::significant;

/// The corner and the side of the matrix, in pixels.
const CORNER: (i32, i32) = (150, 60);
const SIDE: i32 = 560;
/// The most cells along a side, and the most that are labelled. More are sampled.
const CELLS: usize = 140;
const LABELS: usize = 35;

pub struct HeatMap {
    pub title: String,
    /// The name of each row and column.
    pub labels: Vec<String>,
    /// From zero up.
    pub values: Array2<f64>,
    /// The sizes of the blocks along the diagonal.
    pub blocks: Vec<usize>,
}

/// From dark blue at 0 to all but white at 1.
fn shade(share: f64) -> RGBColor {
    let between = |dark: f64, light: f64| (dark + share * (light - dark)) as u8;
    RGBColor(between(8.0, 240.0), between(48.0, 246.0), between(107.0, 252.0))
}

impl HeatMap {
    pub fn draw(&self, path: &Path) -> Result<Vec<u8>, sr3_io::Error> {
        encode(&render((860, 770), |page| self.draw_on(page))?, path)
    }

    fn draw_on(&self, page: &Area) -> Drawn {
        let len = self.labels.len();
        let (left, top) = CORNER;
        let at = |index: f64| (index * f64::from(SIDE) / len as f64).round() as i32;
        let corner =
            |i: usize, j: usize| (left + at(j.min(len) as f64), top + at(i.min(len) as f64));
        let largest = self.values.fold(f64::MIN_POSITIVE, |top, value| value.max(top));
        page.draw(&Text::new(shortened(&self.title, 70), (left, 22), (FONT, 21)))?;

        let stride = len.div_ceil(CELLS);
        for (i, j) in
            (0..len).step_by(stride).flat_map(|i| (0..len).step_by(stride).map(move |j| (i, j)))
        {
            let fill = shade(self.values[(i, j)] / largest).filled();
            page.draw(&Rectangle::new([corner(i, j), corner(i + stride, j + stride)], fill))?;
        }
        page.draw(&Rectangle::new([corner(0, 0), corner(len, len)], BLACK.mix(0.4)))?;
        let mut first = 0;
        for size in &self.blocks {
            let corners = [corner(first, first), corner(first + size, first + size)];
            page.draw(&Rectangle::new(corners, COLOURS[4].stroke_width(3)))?;
            first += size;
        }
        let style = TextStyle::from((FONT, 15)).pos(Pos::new(HPos::Right, VPos::Center));
        for (k, label) in self.labels.iter().enumerate().step_by(len.div_ceil(LABELS)) {
            let label = shortened(label, 16);
            let middle = at(k as f64 + 0.5);
            page.draw_text(&label, &style, (left - 8, top + middle))?;
            page.draw_text(
                &label,
                &style.transform(FontTransform::Rotate270),
                (left + middle, top + SIDE + 8),
            )?;
        }

        let bar = left + SIDE + 24;
        for step in 0..SIDE / 8 {
            let y = top + SIDE - 8 * step;
            let share = f64::from(8 * step) / f64::from(SIDE);
            page.draw(&Rectangle::new([(bar, y - 8), (bar + 20, y)], shade(share).filled()))?;
        }
        (0..=2).try_for_each(|half| {
            let value = significant(largest * f64::from(half) / 2.0, 3);
            page.draw(&Text::new(value, (bar + 28, top + SIDE - half * SIDE / 2 - 6), (FONT, 15)))
        })
    }
}
