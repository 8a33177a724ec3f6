//! The plot of a fit: its path and its cross-validation curves.

use std::collections::BTreeMap;

use sr3::Fit;
use sr3::regression::{Score, Tuning};

use super::report::ranked_terms;
use crate::plot::{Axis, COLOURS, Panel, Series, Stroke};
use crate::text::significant;

/// The most unchosen terms whose paths are drawn, which bounds the size of the file.
const BACKGROUND: usize = 300;

pub fn panels(fit: &Fit) -> Vec<Panel> {
    let mut panels = vec![path(fit)];
    panels.extend(fit.tuning.as_ref().map(cross_validation));
    panels
}

fn path(fit: &Fit) -> Panel {
    let mut lines = BTreeMap::new();
    for (k, point) in fit.path.iter().enumerate() {
        for (&j, &value) in point.support.iter().zip(&point.values) {
            let flat = || fit.path.iter().map(|point| (point.lambda, 0.0)).collect::<Vec<_>>();
            lines.entry(j).or_insert_with(flat)[k].1 = value;
        }
    }
    let mut series = Vec::new();
    for (rank, j) in ranked_terms(fit).into_iter().take(COLOURS.len()).enumerate() {
        let label = Some(fit.model.features()[j].clone());
        series.extend(lines.remove(&j).map(|points| Series {
            label,
            points,
            stroke: Stroke::Solid(rank),
        }));
    }
    let height =
        |points: &Vec<(f64, f64)>| points.iter().fold(0.0, |top, point| point.1.abs().max(top));
    let mut others: Vec<_> = lines.into_values().collect();
    others.sort_by(|a, b| height(b).total_cmp(&height(a)));
    for (k, points) in others.into_iter().take(BACKGROUND).enumerate() {
        series.push(Series {
            label: (k == 0).then(|| "other terms".into()),
            points,
            stroke: Stroke::Faint,
        });
    }
    Panel {
        title: format!(
            "Path of {} at κ = {}",
            fit.model.target(),
            significant(fit.model.kappa(), 4)
        ),
        x: Axis::logarithmic("λ"),
        y: Axis::linear("standardised coefficient"),
        series,
        marker: Some((fit.model.lambda(), "chosen λ")),
    }
}

fn cross_validation(tuning: &Tuning) -> Panel {
    let mut series = Vec::new();
    for (colour, curve) in tuning.curves.iter().enumerate() {
        let points = |scores: &[Score]| {
            curve.ratios.iter().zip(scores).map(|(&ratio, score)| (ratio, score.error)).collect()
        };
        let kappa = format!("κ = {}", significant(curve.kappa, 3));
        let refitted = Some(format!("{kappa}, refitted"));
        series.push(Series {
            label: Some(kappa),
            points: points(&curve.shrunken),
            stroke: Stroke::Solid(colour),
        });
        series.push(Series {
            label: refitted,
            points: points(&curve.refitted),
            stroke: Stroke::Dashed(colour),
        });
    }
    let chosen = vec![(tuning.ratio, tuning.score.error)];
    series.push(Series { label: Some("the model".into()), points: chosen, stroke: Stroke::Dots });
    Panel {
        title: format!("Cross-validation over {} folds", tuning.folds),
        x: Axis::logarithmic("threshold, as a share of the largest"),
        y: Axis::logarithmic("held-out mean squared error"),
        series,
        marker: Some((tuning.ratio, "chosen λ")),
    }
}
