//! The plot of a fit: its path, its cross-validation curves and its stability.

use sr3::Fit;
use sr3::regression::{Loss, Score, Stability};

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
    path.chain(cross_validation_panel(fit)).chain(stability).collect()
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

/// The held-out error along λ at the model's κ, unless nothing was tuned.
pub fn cross_validation_panel(fit: &Fit) -> Option<Panel> {
    let (model, tuning) = (&fit.model, fit.tuning.as_ref()?);
    let curve = tuning.curves.iter().find(|curve| curve.kappa == model.kappa())?;
    let along = |scores: &[Score], errors: f64| -> Vec<(f64, f64)> {
        let point =
            |(&ratio, score): (&f64, &Score)| (ratio, score.error + errors * score.standard_error);
        curve.ratios.iter().zip(scores).map(point).collect()
    };
    let band = along(&curve.shrunken, 1.0)
        .into_iter()
        .chain(along(&curve.shrunken, -1.0).into_iter().rev());
    // The curves of whitened rows are on another scale than the model's error.
    let chosen = tuning.noise_correlation.is_none().then_some((tuning.ratio, tuning.score.error));
    let series = [
        ("the chosen model", Vec::from_iter(chosen), Stroke::Dots),
        ("terms refitted", along(&curve.refitted, 0.0), Stroke::Solid(1)),
        ("terms penalised", along(&curve.shrunken, 0.0), Stroke::Solid(0)),
        ("± standard error", band.collect(), Stroke::Band(0)),
    ];
    let kappa = significant(curve.kappa, 3);
    Some(Panel {
        title: format!("Cross-validation over {} folds, at κ = {kappa}", tuning.folds),
        x: Axis::logarithmic(match model.penalty().to_string().as_str() {
            "l1" => "λ / λmax",
            _ => "threshold / largest threshold",
        }),
        y: Axis::logarithmic(match model.loss() {
            Loss::Squared => "held-out mean squared error",
            _ => "held-out mean deviance",
        }),
        series: series
            .map(|(label, points, stroke)| Series { label: Some(label.into()), points, stroke })
            .into(),
        marker: Some((tuning.ratio, "chosen λ")),
    })
}
