//! What a fit says, to people and to programs.

use serde_json::{Value, json};
use sr3::regression::{Selection, Tuning};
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
    } else if model.is_refit() {
        facts.push(("selection", "refitted with no penalty".into()));
    }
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
            "no small set of terms stands out, so none is pruned and there is no refit".into()
        }
        _ if is_refit => "the best point of the cross-validation curve, refitted".into(),
        _ => "the best point of the cross-validation curve, not refitted".into(),
    }
}

fn term_table(fit: &Fit, has_intercept: bool) -> String {
    let model = &fit.model;
    let terms = ranked_terms(fit);
    let mut rows = vec![["term", "coefficient", "standardised", ""].map(String::from)];
    for &j in terms.iter().take(LISTED) {
        let share = (fit.standardized[j] / fit.standardized[terms[0]]).abs();
        rows.push([
            printable(&model.features()[j]),
            significant(model.coefficients()[j], 5),
            significant(fit.standardized[j], 3),
            "■".repeat((20.0 * share).ceil() as usize),
        ]);
    }
    if terms.len() > LISTED {
        rows.push([
            format!("… {} more", terms.len() - LISTED),
            String::new(),
            String::new(),
            "(--json lists all)".into(),
        ]);
    }
    if has_intercept {
        rows.push([
            "(intercept)".into(),
            significant(model.intercept(), 5),
            String::new(),
            String::new(),
        ]);
    }
    text::columns(&rows, [false, true, true, false])
}

pub fn cross_validation_as_json(tuning: &Tuning) -> Value {
    json!({
        "folds": tuning.folds,
        "error": tuning.score.error,
        "standard_error": tuning.score.standard_error,
        "selection": tuning.selection.name(),
        "unconverged": tuning.unconverged,
    })
}

pub fn as_json(fit: &Fit, rows: usize) -> Value {
    let model = &fit.model;
    json!({
        "target": model.target(),
        "rows": rows,
        "features": model.features(),
        "coefficients": model.coefficients(),
        "intercept": model.intercept(),
        "support": model.support(),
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
