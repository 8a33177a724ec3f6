//! Plots as SVG or PNG: line charts in panels one above another, heat maps and pictures of matrices.

mod axis;
mod heat;
mod page;
mod pictures;
mod png;
mod svg;

use std::convert::Infallible;
use std::path::{Path, PathBuf};

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use crate::output::has_extension;
use crate::text::printable;
pub use axis::Axis;
pub use heat::HeatMap;
use page::Page;
pub use pictures::Pictures;

/// Told apart also with the common kinds of colour blindness.
pub const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(102, 51, 153),
    RGBColor(140, 109, 49),
];
const PANEL: (u32, u32) = (900, 380);
const LEGEND_WIDTH: u32 = 210;
const FONT: &str = "sans-serif";

pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// Earlier series are drawn over later ones. Points that an axis cannot show are left out.
    pub series: Vec<Series>,
    /// A vertical line, with its label.
    pub marker: Option<(f64, &'static str)>,
}

pub struct Series {
    pub label: Option<String>,
    pub points: Vec<(f64, f64)>,
    pub stroke: Stroke,
}

/// How a series is drawn; a number is an index into [`COLOURS`].
#[derive(Clone, Copy)]
pub enum Stroke {
    Solid(usize),
    Dashed(usize),
    /// The points go round a shaded area.
    Band(usize),
    Faint,
    Marker,
    Dots,
}

type Area<'a> = DrawingArea<&'a mut Page, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<Infallible>>;

/// Checks the argument of `--plot`.
pub fn path(text: &str) -> Result<PathBuf, &'static str> {
    Some(PathBuf::from(text))
        .filter(|path| has_extension(path, "svg") || has_extension(path, "png"))
        .ok_or("the name of a plot must end in .svg or .png")
}

/// The points that a line through `values` needs to look the same: the extremes of each short run.
/// Missing values are passed over.
pub fn outline(values: &[f64]) -> Vec<(f64, f64)> {
    outline_at(values, |i| i as f64)
}

/// The same, where `place` puts an index on the horizontal axis.
pub fn outline_at(values: &[f64], place: impl Fn(usize) -> f64) -> Vec<(f64, f64)> {
    let run = values.len().div_ceil(2 * PANEL.0 as usize).max(1);
    let mut points = Vec::new();
    for first in (0..values.len()).step_by(run) {
        let places = (first..values.len().min(first + run)).filter(|&i| !values[i].is_nan());
        let order = |i: &usize, j: &usize| values[*i].total_cmp(&values[*j]);
        let mut ends: Vec<usize> =
            [places.clone().min_by(order), places.max_by(order)].into_iter().flatten().collect();
        ends.sort_unstable();
        ends.dedup();
        points.extend(ends.into_iter().map(|i| (place(i), values[i])));
    }
    points
}

/// The file of these `panels`, in the format that `path` names.
pub fn draw(panels: &[Panel], path: &Path) -> Result<Vec<u8>, sr3_io::Error> {
    let page = render((PANEL.0, PANEL.1 * panels.len() as u32), |page| {
        let areas = page.split_evenly((panels.len(), 1));
        areas.iter().zip(panels).try_for_each(|(area, panel)| panel.draw(area))
    })?;
    encode(&page, path)
}

fn render(size: (u32, u32), draw: impl FnOnce(&Area) -> Drawn) -> Result<Page, sr3_io::Error> {
    let mut page = Page { size, shapes: Vec::new() };
    draw(&(&mut page).into_drawing_area())
        .map_err(|cause| sr3_io::Error::new("the plot", cause))?;
    Ok(page)
}

fn encode(page: &Page, path: &Path) -> Result<Vec<u8>, sr3_io::Error> {
    if has_extension(path, "png") { png::encode(page, path) } else { svg::encode(page) }
}

impl Panel {
    fn draw(&self, area: &Area) -> Drawn {
        let place = |&(x, y): &(f64, f64)| Some((self.x.place(x)?, self.y.place(y)?));
        let mut lines: Vec<(Option<&str>, Vec<_>, Stroke)> = (self.series.iter())
            .map(|series| {
                (
                    series.label.as_deref(),
                    series.points.iter().filter_map(place).collect(),
                    series.stroke,
                )
            })
            .collect();
        lines.retain(|line| !line.1.is_empty());
        let marker = self.marker.and_then(|(x, label)| Some((self.x.place(x)?, label)));
        let points = || lines.iter().flat_map(|line| &line.1);
        let xs = self.x.scale(points().map(|point| point.0).chain(marker.map(|marker| marker.0)));
        let ys = self.y.scale(points().map(|point| point.1));
        lines.extend(marker.map(|(x, label)| {
            (Some(label), vec![(x, ys.range().start), (x, ys.range().end)], Stroke::Marker)
        }));

        let (plot, legend) = area.split_horizontally(PANEL.0 - LEGEND_WIDTH);
        let mut chart = ChartBuilder::on(&plot)
            .caption(shortened(&self.title, 60), (FONT, 21))
            .margin(14)
            .x_label_area_size(46)
            .y_label_area_size(76)
            .build_cartesian_2d(xs, ys)?;
        chart
            .configure_mesh()
            .bold_line_style(BLACK.mix(0.08))
            .light_line_style(TRANSPARENT)
            .label_style((FONT, 15))
            .axis_desc_style((FONT, 17))
            .x_desc(self.x.label)
            .y_desc(self.y.label)
            .draw()?;
        let canvas = chart.plotting_area();
        let (left, top) = area.get_base_pixel();
        for (_, points, stroke) in lines.iter().rev() {
            let pixels = points.iter().map(|point| canvas.map_coordinate(point));
            stroke.draw(area, pixels.map(|(x, y)| (x - left, y - top)).collect())?;
        }
        for (row, (label, stroke)) in
            lines.iter().filter_map(|line| Some((line.0?, line.2))).enumerate()
        {
            let y = 56 + 22 * row as i32;
            let sample = match stroke {
                Stroke::Dots => vec![(13, y)],
                Stroke::Band(_) => vec![(0, y - 6), (26, y - 6), (26, y + 6), (0, y + 6)],
                _ => vec![(0, y), (26, y)],
            };
            stroke.draw(&legend, sample)?;
            legend.draw(&Text::new(shortened(label, 24), (34, y - 5), (FONT, 15)))?;
        }
        Ok(())
    }
}

impl Stroke {
    fn draw(self, area: &Area, pixels: Vec<(i32, i32)>) -> Drawn {
        let colour = |index: usize| COLOURS[index % COLOURS.len()];
        match self {
            Self::Solid(index) => {
                area.draw(&PathElement::new(pixels, colour(index).stroke_width(2)))
            }
            Self::Dashed(index) => {
                area.draw(&DashedPathElement::new(pixels, 5, 4, colour(index).stroke_width(1)))
            }
            Self::Band(index) => area.draw(&Polygon::new(pixels, colour(index).mix(0.15))),
            Self::Faint => area.draw(&PathElement::new(pixels, BLACK.mix(0.2))),
            Self::Marker => area.draw(&DashedPathElement::new(pixels, 3, 3, BLACK.mix(0.7))),
            Self::Dots => pixels
                .into_iter()
                .try_for_each(|pixel| area.draw(&Circle::new(pixel, 4, BLACK.filled()))),
        }
    }
}

fn shortened(text: &str, most: usize) -> String {
    let text = printable(text);
    if text.chars().count() <= most {
        text
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
}
