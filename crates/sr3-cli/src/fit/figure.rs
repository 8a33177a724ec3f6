//! The plot of a fit: its path and its cross-validation curves.

use sr3::Fit;
use sr3::regression::{Score, Tuning};

use super::report::ranked_terms;
use crate::path::figure;
use crate::plot::{Axis, Panel, Series, Stroke};
use crate::text::significant;

pub fn panels(fit: &Fit, is_standardised: bool) -> Vec<Panel> {
    let model = &fit.model;
    let path = fit.path.iter().map(|path| {
        let title =
            figure::title(path.method(), model.penalty(), Some(model.target()), model.kappa());
        let labelled = ranked_terms(fit).into_iter().map(|j| (j, model.features()[j].clone()));
        figure::panel(path, title, is_standardised, labelled, Some(model.lambda()))
    });
    path.chain(fit.tuning.as_ref().map(cross_validation_panel)).collect()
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
    let chosen = vec![(tuning.ratio, tuning.score.error)];
    series.push(Series { label: Some("the model".into()), points: chosen, stroke: Stroke::Dots });
    Panel {
        title: format!("Cross-validation over {} folds", tuning.folds),
        x: Axis::logarithmic("threshold, as a share of the largest"),
        y: Axis::logarithmic("held-out mean deviance or squared error"),
        series,
        marker: Some((tuning.ratio, "chosen")),
    }
}
