//! What a fit says, to people and to programs.

use serde_json::{Value, json};
use sr3::regression::{Selection, Stability, Tuning};
use sr3::{Fit, Loss};

use crate::json;
use crate::text::{self, LISTED, counted, printable, significant};

/// The chosen terms, the strongest first.
pub fn ranked_terms(fit: &Fit) -> Vec<usize> {
    let mut terms = fit.model.support();
    terms.sort_by(|&i, &j| fit.standardized[j].abs().total_cmp(&fit.standardized[i].abs()));
    terms
}

pub fn for_people(fit: &Fit, rows: usize, has_intercept: bool, kappa_was_free: bool) -> String {
    let model = &fit.model;
    let chosen = model.support().len();
    let candidates = counted(model.features().len(), "term");
    let heading = format!(
        "{}: {chosen} of {candidates}, from {}",
        printable(model.target()),
        counted(rows, "row")
    );

    let mut weights = text::weights(model.penalty(), model.lambda(), fit.lambda_max, model.kappa());
    let mut facts = Vec::new();
    if let Some(tuning) = &fit.tuning {
        if kappa_was_free && model.kappa().is_infinite() {
            weights += " (the classic problem won)";
        }
        facts.push(("selection", selection(tuning, chosen, model.is_refit())));
        facts.push(error_fact(tuning, model.loss()));
        let noise = |correlation| {
            format!("correlation {correlation:.2} between related rows, which the fit allows for")
        };
        facts.extend(tuning.noise_correlation.map(|correlation| ("noise", noise(correlation))));
    } else if model.is_refit() {
        facts.push(("selection", "refitted with no penalty".into()));
    }
    facts.extend(fit.stands_out.as_ref().filter(|_| chosen > 0).map(|terms| match terms.len() {
        0 => ("evidence", "no term stands out from the noise by itself".into()),
        _ => ("evidence", "* marks the terms that stand out from the noise".into()),
    }));
    facts.extend(fit.stability.as_ref().map(|stability| stability_fact(stability, fit)));
    if !fit.trimmed_rows.is_empty() {
        let rows = text::some_of(fit.trimmed_rows.iter().map(usize::to_string), 10);
        facts.push((
            "trimmed",
            format!("{}, counting from 0: {rows}", counted(fit.trimmed_rows.len(), "row")),
        ));
    }
    match (model.loss(), model.classes()) {
        (Loss::Squared, _) => facts.push(("R²", format!("{:.4} on these rows", fit.r_squared))),
        (loss, classes) => {
            let odds = classes.map_or(String::new(), |[no, yes]| {
                printable(&format!(", for the odds of {yes} against {no}"))
            });
            facts.push(("loss", format!("{loss}{odds}")));
            facts
                .push(("explained", format!("{:.4} of the deviance on these rows", fit.r_squared)));
        }
    }
    facts.extend(model.method().map(|method| ("method", method.to_string())));
    facts.push(("penalty", weights));
    facts.push(("certificate", text::certificate(fit.status, fit.certificate, fit.iterations)));
    format!("{heading}\n\n{}\n{}", term_table(fit, has_intercept), text::facts(facts))
}

pub fn error_fact(Tuning { score, folds, .. }: &Tuning, loss: Loss) -> (&'static str, String) {
    let error = significant(score.error, 3);
    let spread = significant(score.standard_error, 2);
    let measure = if loss == Loss::Squared { "mean square" } else { "mean deviance" };
    ("error", format!("{error} ± {spread}, cross-validated {measure} over {folds} folds"))
}

/// The features that some half chose, the most frequent first.
pub fn ranked_by_frequency(stability: &Stability) -> Vec<usize> {
    let frequencies = &stability.frequencies;
    let mut features: Vec<usize> =
        (0..frequencies.len()).filter(|&j| frequencies[j] > 0.0).collect();
    features.sort_by(|&i, &j| frequencies[j].total_cmp(&frequencies[i]));
    features
}

fn stability_fact(stability: &Stability, fit: &Fit) -> (&'static str, String) {
    let mut stable = ranked_by_frequency(stability);
    stable.retain(|&j| stability.frequencies[j] >= Stability::THRESHOLD);
    let often = format!(
        "chosen in {:.0}% or more of {} halves",
        100.0 * Stability::THRESHOLD,
        stability.halves
    );
    if stable.is_empty() {
        return ("stability", format!("no term is {often}"));
    }
    let names = text::some_of(stable.iter().map(|&j| printable(&fit.model.features()[j])), 8);
    let bound = match stability.false_terms(Stability::THRESHOLD) {
        bound if bound >= stable.len() as f64 => {
            "the halves choose too many terms to bound the false ones".into()
        }
        bound => format!("at most {} of these are expected to be false", significant(bound, 2)),
    };
    ("stability", format!("{often}: {names}; {bound}"))
}

fn selection(tuning: &Tuning, chosen: usize, is_refit: bool) -> String {
    match tuning.selection {
        Selection::Pruned { .. } if chosen == 0 => "no term stands out from the noise".into(),
        Selection::Pruned { dropped, added } => {
            let changes = [(dropped, "dropped as weak"), (added, "added")];
            let changes = changes
                .iter()
                .filter(|change| change.0 > 0)
                .map(|(count, what)| format!(", {count} {what}"));
            let found = counted(chosen + dropped - added, "term");
            format!("{found} from SR3{}; refitted with no penalty", changes.collect::<String>())
        }
        Selection::Diffuse => {
            let blend = match tuning.blend {
                0.0 => "shrunken".into(),
                1.0 => "refitted with no penalty".into(),
                blend => format!("{:.0}% of the way from shrunken to refitted", 100.0 * blend),
            };
            format!("weak terms help the prediction, so none is pruned; {blend}")
        }
        _ if is_refit => "the best point of the cross-validation curve, refitted".into(),
        _ => "the best point of the cross-validation curve, not refitted".into(),
    }
}

fn term_table(fit: &Fit, has_intercept: bool) -> String {
    let model = &fit.model;
    let terms = ranked_terms(fit);
    let frequencies = fit.stability.as_ref().map(|stability| &stability.frequencies);
    let heading =
        ["term", "coefficient", "standardised", frequencies.map_or("", |_| "stability"), ""];
    let mut rows = vec![heading.map(String::from)];
    let is_marked = |j: usize| fit.stands_out.as_ref().is_some_and(|terms| terms.contains(&j));
    for &j in terms.iter().take(LISTED) {
        let share = (fit.standardized[j] / fit.standardized[terms[0]]).abs();
        let bar = "■".repeat((20.0 * share).ceil() as usize);
        rows.push([
            printable(&model.features()[j]),
            significant(model.coefficients()[j], 5),
            significant(fit.standardized[j], 3),
            frequencies.map_or(String::new(), |all| format!("{:.0}%", 100.0 * all[j])),
            if is_marked(j) { bar + " *" } else { bar },
        ]);
    }
    if terms.len() > LISTED {
        let more = format!("… {} more", terms.len() - LISTED);
        rows.push([&more, "", "", "", "(--json lists all)"].map(String::from));
    }
    if has_intercept {
        rows.push(
            ["(intercept)", &significant(model.intercept(), 5), "", "", ""].map(String::from),
        );
    }
    if frequencies.is_some() {
        return text::columns(&rows, [false, true, true, true, false]);
    }
    let rows = rows
        .into_iter()
        .map(|[term, value, standardised, _, bar]| [term, value, standardised, bar]);
    text::columns(&Vec::from_iter(rows), [false, true, true, false])
}

pub fn cross_validation_as_json(tuning: &Tuning) -> Value {
    json!({
        "folds": tuning.folds,
        "error": tuning.score.error,
        "standard_error": tuning.score.standard_error,
        "selection": tuning.selection.name(),
        "unconverged": tuning.unconverged,
        "blend": tuning.blend,
        "noise_correlation": tuning.noise_correlation,
    })
}

pub fn as_json(fit: &Fit, rows: usize) -> Value {
    let model = &fit.model;
    let bound = |stability: &Stability| {
        let threshold = Stability::THRESHOLD;
        json!({ "halves": stability.halves, "threshold": threshold, "false_terms": stability.false_terms(threshold) })
    };
    json!({
        "target": model.target(),
        "rows": rows,
        "features": model.features(),
        "coefficients": model.coefficients(),
        "intercept": model.intercept(),
        "support": model.support(),
        "stands_out": fit.stands_out,
        "stability": fit.stability.as_ref().map(|stability| &stability.frequencies),
        "stability_bound": fit.stability.as_ref().map(bound),
        "method": model.method().map_or("auto".into(), |method| method.to_string()),
        "loss": model.loss().to_string(),
        "classes": model.classes().map(json::classes),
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
