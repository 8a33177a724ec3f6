//! The plot of a path.

use std::collections::BTreeMap;

use sr3::NamedPenalty;
use sr3::path::{Method, Path, Scale};
use sr3::solve::Scalar;

use crate::plot::{Axis, COLOURS, Panel, Series, Stroke};
use crate::text::significant;

/// The most unlabelled terms whose paths are drawn, which bounds the size of the file.
const BACKGROUND: usize = 300;
/// The ratio of λ between the points of a line, which bends on a logarithmic axis.
const SPACING: f64 = 0.93;

pub fn title(
    method: Option<Method>,
    penalty: &NamedPenalty,
    subject: Option<&str>,
    kappa: f64,
) -> String {
    let kind = match method {
        None => format!("Path of {penalty}"),
        Some(Method::Lars) if kappa.is_finite() => "Exact SR3 path".into(),
        Some(Method::Lars) => "Lasso path".into(),
        Some(Method::Sgmc) => "sGMC path".into(),
        Some(Method::Iss) => "Inverse scale space".into(),
        Some(Method::Omp) => "Orthogonal matching pursuit".into(),
        Some(Method::Bregman) => "Bregman iteration".into(),
        Some(_) => "Linearized Bregman".into(),
    };
    let subject = subject.map_or(String::new(), |subject| format!(" for {subject}"));
    format!("{kind}{subject} at κ = {}", significant(kappa, 4))
}

/// Where on `path` the fit at `lambda` lies.
pub fn position<T: Scalar>(path: &Path<T>, lambda: f64) -> Option<f64> {
    if path.scale() == Scale::Lambda {
        return Some(lambda);
    }
    path.knots().iter().rfind(|knot| knot.lambda > lambda).map(|knot| knot.position)
}

/// Draws `path`, with the first of the `labelled` terms in colour and a mark at the `chosen` λ.
pub fn panel<T: Scalar>(
    path: &Path<T>,
    title: String,
    is_standardised: bool,
    labelled: impl Iterator<Item = (usize, String)>,
    chosen: Option<f64>,
) -> Panel {
    let places = places(path);
    let mut lines = BTreeMap::new();
    for (k, &(_, position)) in places.iter().enumerate() {
        for (j, w) in path.at(position).into_iter().enumerate().filter(|term| term.1 != T::ZERO) {
            let flat = || places.iter().map(|place| (place.0, 0.0)).collect::<Vec<_>>();
            lines.entry(j).or_insert_with(flat)[k].1 =
                if T::IS_REAL { w.re() } else { w.modulus() };
        }
    }
    let named = labelled.filter_map(|(j, name)| Some((name, lines.remove(&j)?)));
    let coloured =
        |(rank, (name, points))| Series { label: Some(name), points, stroke: Stroke::Solid(rank) };
    let mut series: Vec<_> = named.take(COLOURS.len()).enumerate().map(coloured).collect();
    let height =
        |points: &[(f64, f64)]| points.iter().fold(0.0, |top, point| point.1.abs().max(top));
    let mut others: Vec<_> = lines.into_values().map(|points| (height(&points), points)).collect();
    others.sort_by(|a, b| b.0.total_cmp(&a.0));
    for (k, (_, points)) in others.into_iter().take(BACKGROUND).enumerate() {
        series.push(Series {
            label: (k == 0).then(|| "other terms".into()),
            points,
            stroke: Stroke::Faint,
        });
    }
    let x = match path.scale() {
        Scale::Time => Axis::logarithmic("time t"),
        Scale::Steps => Axis::linear("step"),
        _ => Axis::logarithmic("λ"),
    };
    let y = Axis::linear(match (is_standardised, T::IS_REAL) {
        (true, _) => "standardised coefficient",
        (false, true) => "coefficient",
        (false, false) => "modulus of the coefficient",
    });
    let marker = chosen.and_then(|lambda| position(path, lambda)).map(|at| (at, "chosen"));
    Panel { title, x, y, series, marker }
}

/// Where to draw each point of a line, and the position whose coefficients it shows.
fn places<T: Scalar>(path: &Path<T>) -> Vec<(f64, f64)> {
    let knots: Vec<f64> = path.knots().iter().map(|knot| knot.position).collect();
    let first = knots[0];
    let last = knots[knots.len() - 1];
    let beyond = if path.scale() == Scale::Time { 1.5 * last } else { last + 1.0 };
    if path.scale() != Scale::Lambda {
        let before = [-1.0].into_iter().chain(knots.iter().copied());
        let jumps = knots.iter().zip(before).flat_map(|(&at, before)| [(at, before), (at, at)]);
        return jumps.chain([(beyond, last)]).collect();
    }
    // λ = 0 is off the axis, so the lines go on until they have all but reached it.
    let least = knots.iter().rfind(|&&knot| knot > 0.0).map_or(1.0, |&knot| knot);
    let least = if last == 0.0 { (least / 10.0).max(1e-8 * first) } else { least };
    let between = (1..1000).map(|k| first * SPACING.powi(k)).filter(|_| path.method().is_some());
    let mut places: Vec<f64> = knots.into_iter().chain(between).filter(|&at| at >= least).collect();
    places.sort_by(f64::total_cmp);
    places.into_iter().map(|at| (at, at)).collect()
}
