//! A page as SVG.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use plotters_backend::text_anchor::HPos;
use plotters_backend::{BackendColor, BackendCoord};
use sr3::ndarray::Array2;
use sr3_io::{Error, Image};

use super::FONT;
use super::page::{Label, Page, Shape};

pub fn encode(page: &Page) -> Result<Vec<u8>, Error> {
    let (width, height) = page.size;
    let mut lines = vec![
        format!(
            r#"<svg width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="{FONT}" stroke-linejoin="round" xmlns="http://www.w3.org/2000/svg">"#
        ),
        format!(r#"<rect width="{width}" height="{height}" fill="white"/>"#),
    ];
    for shape in &page.shapes {
        lines.push(match shape {
            Shape::Line { points, width, colour } => format!(
                r#"<polyline fill="none" {} stroke-width="{width}" points="{}"/>"#,
                paint("stroke", colour),
                listed(points)
            ),
            Shape::Polygon { corners, colour } => {
                format!(r#"<polygon {} points="{}"/>"#, paint("fill", colour), listed(corners))
            }
            Shape::Dot { centre: (x, y), radius, colour } => {
                format!(r#"<circle {} cx="{x}" cy="{y}" r="{radius}"/>"#, paint("fill", colour))
            }
            Shape::Text(label) => text(label),
            Shape::Picture { corner, side, pixels } => picture(*corner, *side, pixels)?,
        });
    }
    Ok((lines.join("\n") + "\n</svg>\n").into_bytes())
}

fn paint(part: &str, &BackendColor { alpha, rgb: (red, green, blue) }: &BackendColor) -> String {
    let opacity = if alpha < 1.0 { format!(r#" opacity="{alpha}""#) } else { String::new() };
    format!(r##"{part}="#{red:02X}{green:02X}{blue:02X}"{opacity}"##)
}

fn listed(points: &[BackendCoord]) -> String {
    Vec::from_iter(points.iter().map(|(x, y)| format!("{x},{y}"))).join(" ")
}

fn text(Label { text, at: (x, y), size, anchor, drop, degrees }: &Label) -> String {
    let anchor = match anchor {
        HPos::Left => "start",
        HPos::Center => "middle",
        HPos::Right => "end",
    };
    let turn = match degrees {
        0.0 => String::new(),
        _ => format!(r#" transform="rotate({degrees}, {x}, {y})""#),
    };
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!(
        r#"<text x="{x}" y="{y}" dy="{drop:.1}" text-anchor="{anchor}" font-size="{size:.1}"{turn}>{text}</text>"#
    )
}

fn picture((x, y): BackendCoord, side: i32, pixels: &Array2<[u8; 3]>) -> Result<String, Error> {
    // Whole blocks of pixels stay sharp in a viewer that smooths.
    let (rows, columns) = pixels.dim();
    let [down, across] = [rows, columns].map(|len| (side as usize).div_ceil(len));
    let blocks = Array2::from_shape_fn((down * rows, across * columns), |(i, j)| {
        pixels[(i / down, j / across)]
    });
    let png =
        BASE64_STANDARD.encode(Image::from_rgb(blocks.view()).encode(Path::new("picture.png"))?);
    Ok(format!(
        r#"<image x="{x}" y="{y}" width="{side}" height="{side}" preserveAspectRatio="none" href="data:image/png;base64,{png}"/>"#
    ))
}
