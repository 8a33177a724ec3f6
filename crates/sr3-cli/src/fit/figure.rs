//! The plot of a fit: its path, its cross-validation curves and its stability.

use sr3::Fit;
use sr3::regression::{Score, Stability, Tuning};

use super::report::{coefficient_name, ranked_by_frequency, ranked_terms};
use crate::path::figure;
use crate::plot::{Axis, COLOURS, Panel, Series, Stroke};
use crate::text::significant;

pub fn panels(fit: &Fit, is_standardised: bool) -> Vec<Panel> {
    let model = &fit.model;
    let path = fit.path.iter().map(|path| {
        let title =
            figure::title(path.method(), model.penalty(), Some(model.target()), model.kappa());
        let classes = if model.intercepts().len() > 1 { model.class_names() } else { &[] };
        let labelled = ranked_terms(fit)
            .into_iter()
            .map(|j| (j, coefficient_name(model.features(), classes, j)));
        figure::panel(path, title, is_standardised, labelled, Some(model.lambda()))
    });
    let stability = fit.stability.as_ref().map(|it| stability_panel(it, model.features()));
    path.chain(fit.tuning.as_ref().map(cross_validation_panel)).chain(stability).collect()
}

/// A stem for each feature that some half chose.
fn stability_panel(stability: &Stability, names: &[String]) -> Panel {
    /// More stems than this would merge.
    const MOST_STEMS: usize = 100;
    let ranked = ranked_by_frequency(stability).into_iter().take(MOST_STEMS).enumerate();
    let stem = |(place, j): (usize, usize)| Series {
        label: (place < COLOURS.len()).then(|| names[j].clone()),
        points: [0.0, stability.frequencies[j]].map(|height| (place as f64 + 1.0, height)).into(),
        stroke: if place < COLOURS.len() { Stroke::Solid(place) } else { Stroke::Faint },
    };
    let mut series: Vec<Series> = ranked.map(stem).collect();
    let points = [0.0, series.len() as f64 + 1.0].map(|place| (place, Stability::THRESHOLD)).into();
    series.push(Series { label: Some("stable above".into()), points, stroke: Stroke::Marker });
    Panel {
        title: format!("Stability over {} halves of the rows", stability.halves),
        x: Axis::linear("terms, the most frequent first"),
        y: Axis::linear("share of the halves that chose it"),
        series,
        marker: None,
    }
}

pub fn cross_validation_panel(tuning: &Tuning) -> Panel {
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
    // The curves of whitened rows are on another scale than the model's error.
    let chosen = Vec::from_iter(
        tuning.noise_correlation.is_none().then_some((tuning.ratio, tuning.score.error)),
    );
    series.push(Series { label: Some("the model".into()), points: chosen, stroke: Stroke::Dots });
    Panel {
        title: format!("Cross-validation over {} folds", tuning.folds),
        x: Axis::logarithmic("threshold, as a share of the largest"),
        y: Axis::logarithmic("held-out mean deviance or squared error"),
        series,
        marker: Some((tuning.ratio, "chosen")),
    }
}
