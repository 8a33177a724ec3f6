//! A page as PNG. The font is built in, so that a machine with none draws the same picture.

use std::path::Path;

use plotters_backend::text_anchor::HPos;
use plotters_backend::{BackendColor, BackendCoord};
use sr3::ndarray::Array2;
use sr3_io::{Error, Image};
use tiny_skia::{Color, FillRule, LineJoin, Paint, PathBuilder, Pixmap, Stroke, Transform};
use ttf_parser::{Face, OutlineBuilder};

use super::page::{Label, Page, Shape};

/// The pixels to a unit of the page. Small text is then sharp on a dense screen and in print.
const DENSITY: u32 = 2;

pub fn encode(page: &Page, path: &Path) -> Result<Vec<u8>, Error> {
    let face = Face::parse(dejavu::sans::regular(), 0).expect("the font is sound");
    let [width, height] = [page.size.0, page.size.1].map(|side| DENSITY * side);
    let mut canvas = Pixmap::new(width, height)
        .ok_or_else(|| Error::new(path.display(), "the plot has no area"))?;
    canvas.fill(Color::WHITE);
    for shape in &page.shapes {
        // A shape with no extent has no path, and nothing to show.
        let _ = draw(shape, &face, &mut canvas);
    }
    let pixels = Array2::from_shape_fn((height as usize, width as usize), |(i, j)| {
        let pixel = canvas.pixels()[i * width as usize + j];
        [pixel.red(), pixel.green(), pixel.blue()]
    });
    Image::from_rgb(pixels.view()).encode(path)
}

fn draw(shape: &Shape, face: &Face, canvas: &mut Pixmap) -> Option<()> {
    let scale = Transform::from_scale(DENSITY as f32, DENSITY as f32);
    let mut fill =
        |path, paint, place| canvas.fill_path(&path, &paint, FillRule::Winding, place, None);
    match shape {
        Shape::Polygon { corners, colour } => fill(through(corners)?, paint(colour), scale),
        Shape::Dot { centre: (x, y), radius, colour } => fill(
            PathBuilder::from_circle(*x as f32, *y as f32, *radius as f32)?,
            paint(colour),
            scale,
        ),
        Shape::Text(label) => {
            let (outlines, place) = set(label, face);
            fill(outlines.finish()?, Paint::default(), scale.pre_concat(place));
        }
        Shape::Line { points, width, colour } => {
            let stroke =
                Stroke { width: *width as f32, line_join: LineJoin::Round, ..Stroke::default() };
            canvas.stroke_path(&through(points)?, &paint(colour), &stroke, scale, None);
        }
        Shape::Picture { corner, side, pixels } => {
            let [left, top, side] =
                [corner.0, corner.1, *side].map(|it| DENSITY as usize * it as usize);
            let width = canvas.width() as usize;
            let data = canvas.data_mut();
            for (i, j) in (0..side).flat_map(|i| (0..side).map(move |j| (i, j))) {
                let pixel = &pixels[(i * pixels.nrows() / side, j * pixels.ncols() / side)];
                data[4 * ((top + i) * width + left + j)..][..3].copy_from_slice(pixel);
            }
        }
    }
    Some(())
}

fn paint(&BackendColor { alpha, rgb: (red, green, blue) }: &BackendColor) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (255.0 * alpha).round() as u8);
    paint
}

fn through(points: &[BackendCoord]) -> Option<tiny_skia::Path> {
    let mut path = PathBuilder::new();
    let &(x, y) = points.first()?;
    path.move_to(x as f32, y as f32);
    points[1..].iter().for_each(|&(x, y)| path.line_to(x as f32, y as f32));
    path.finish()
}

/// The outlines of a `label` in the font's units, and what takes them to the page.
fn set(label: &Label, face: &Face) -> (PathBuilder, Transform) {
    let mut pen = Pen { path: PathBuilder::new(), left: 0.0 };
    for glyph in label.text.chars().map(|it| face.glyph_index(it).unwrap_or_default()) {
        face.outline_glyph(glyph, &mut pen);
        pen.left += f32::from(face.glyph_hor_advance(glyph).unwrap_or(0));
    }
    let unit = label.size / f32::from(face.units_per_em());
    let share_before = match label.anchor {
        HPos::Left => 0.0,
        HPos::Center => 0.5,
        HPos::Right => 1.0,
    };
    let place = Transform::from_translate(label.at.0 as f32, label.at.1 as f32)
        .pre_rotate(label.degrees)
        .pre_translate(-share_before * pen.left * unit, label.drop)
        .pre_scale(unit, -unit);
    (pen.path, place)
}

/// Traces each glyph from `left`.
struct Pen {
    path: PathBuilder,
    left: f32,
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.left + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.left + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.left + x1, y1, self.left + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.left + x1, y1, self.left + x2, y2, self.left + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
