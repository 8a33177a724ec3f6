//! What a fit says to programs.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use sr3::regression::{Stability, Tuning};
use sr3::{Fit, Loss};

use crate::json;

pub fn cross_validation_as_json(tuning: &Tuning) -> Value {
    json!({
        "folds": tuning.folds,
        "error": tuning.score.error,
        "standard_error": tuning.score.standard_error,
        "accuracy": tuning.accuracy,
        "auc": tuning.auc,
        "concordance": tuning.concordance,
        "selection": tuning.selection.name(),
        "unconverged": tuning.unconverged,
        "blend": tuning.blend,
        "noise_correlation": tuning.noise_correlation,
    })
}

pub fn of_fit(fit: &Fit, rows: usize) -> Value {
    let model = &fit.model;
    let bound = |stability: &Stability| {
        let threshold = Stability::THRESHOLD;
        json!({ "halves": stability.halves, "threshold": threshold, "false_terms": stability.false_terms(threshold) })
    };
    let classes = model.intercepts().len();
    let ratios = || {
        json::by_class(
            model.coefficients().iter().map(|it| json::extended(it.exp())).collect(),
            classes,
        )
    };
    let stands_out = fit
        .stands_out
        .as_ref()
        .map(|terms| BTreeSet::from_iter(terms.iter().map(|j| j % model.features().len())));
    json!({
        "target": model.target(),
        "rows": rows,
        "features": model.features(),
        "coefficients": json::by_class(model.coefficients().to_vec(), classes),
        "intercept": json::one_or_all(model.intercepts()),
        "odds_ratios": model.loss().has_classes().then(ratios),
        "hazard_ratios": (model.loss() == Loss::Cox).then(ratios),
        "scale": fit.scale,
        "offset": model.offset(),
        "exposure": model.exposure(),
        "support": model.support(),
        "stands_out": stands_out,
        "stability": fit.stability.as_ref().map(|stability| &stability.frequencies),
        "stability_bound": fit.stability.as_ref().map(bound),
        "method": model.method().map_or("auto".into(), |method| method.to_string()),
        "loss": model.loss().to_string(),
        "classes": model.loss().has_classes().then(|| json::classes(model.class_names())),
        "trimmed_rows": fit.trimmed_rows,
        "penalty": model.penalty().to_string(),
        "lambda": model.lambda(),
        "lambda_max": json::extended(fit.lambda_max),
        "kappa": json::extended(model.kappa()),
        "refit": model.is_refit(),
        "r_squared": fit.r_squared,
        "cross_validation": fit.tuning.as_ref().map(cross_validation_as_json),
        "converged": fit.status.is_converged(),
        "certificate": json::certificate(fit.certificate),
        "iterations": fit.iterations,
    })
}
