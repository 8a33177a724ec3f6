//! What a fit says to people.

use sr3::regression::{Selection, Stability, Tuning};
use sr3::{Fit, Loss};

use crate::text::{self, LISTED, counted, printable, significant};

/// The name of coefficient j. There may be one of each feature for each of some `classes`.
pub fn coefficient_name(features: &[String], classes: &[String], j: usize) -> String {
    match classes {
        [] => features[j].clone(),
        _ => format!("{}: {}", classes[j / features.len()], features[j % features.len()]),
    }
}

/// The coefficients that are not zero, the strongest first.
pub fn ranked_terms(fit: &Fit) -> Vec<usize> {
    let coefficients = fit.model.coefficients();
    let mut terms = Vec::from_iter((0..coefficients.len()).filter(|&j| coefficients[j] != 0.0));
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
        if kappa_was_free && tuning.curves.len() > 1 && model.kappa().is_infinite() {
            weights += " (the classic problem won)";
        }
        facts.push(("selection", selection(tuning, ranked_terms(fit).len(), model.is_refit())));
        facts.push(error_fact(tuning, model.loss()));
        let shares = [
            ("accuracy", tuning.accuracy, ""),
            (
                "AUC",
                tuning.auc,
                if model.classes().is_some() {
                    ""
                } else {
                    ", the mean of each class against the rest"
                },
            ),
            ("concordance", tuning.concordance, ""),
        ];
        for (name, share, remark) in shares {
            facts.extend(share.map(|share| (name, format!("{share:.3}, cross-validated{remark}"))));
        }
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
            let detail = match (classes, fit.scale) {
                (Some([no, yes]), _) => format!(", for the odds of {yes} against {no}"),
                (_, Some(scale)) => format!(", with noise of scale {}", significant(scale, 4)),
                _ if loss == Loss::Multinomial => {
                    ", for the odds of a class against any that lacks the term".into()
                }
                _ => String::new(),
            };
            facts.push(("loss", printable(&format!("{loss}{detail}"))));
            facts
                .push(("explained", format!("{:.4} of the deviance on these rows", fit.r_squared)));
        }
    }
    facts.extend(model.offset().map(|column| ("offset", printable(column))));
    facts.extend(model.exposure().map(|column| ("exposure", printable(column))));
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
            format!("pruning would predict worse, so every term is kept; {blend}")
        }
        _ if is_refit => "the best point of the cross-validation curve, refitted".into(),
        _ => "the best point of the cross-validation curve, not refitted".into(),
    }
}

/// The chosen terms, class by class if each has its own.
fn term_table(fit: &Fit, has_intercept: bool) -> String {
    let model = &fit.model;
    let width = model.features().len();
    let classes = model.intercepts().len();
    let all = ranked_terms(fit);
    let frequencies = fit.stability.as_ref().map(|stability| &stability.frequencies);
    let ratio = match model.loss() {
        Loss::Cox => "hazard ratio",
        loss if loss.has_classes() => "odds ratio",
        _ => "",
    };
    let class = if classes > 1 { "class" } else { "" };
    let heading = [
        class,
        "term",
        "coefficient",
        ratio,
        "standardised",
        frequencies.map_or("", |_| "stability"),
        " ",
    ];
    let mut rows = vec![heading.map(String::from)];
    let is_marked = |j: usize| fit.stands_out.as_ref().is_some_and(|terms| terms.contains(&j));
    let listed = (2 * LISTED / classes).clamp(3, LISTED);
    for (k, &intercept) in model.intercepts().iter().enumerate() {
        let first = rows.len();
        let terms = Vec::from_iter(all.iter().copied().filter(|j| j / width == k));
        for &j in terms.iter().take(listed) {
            let share = (fit.standardized[j] / fit.standardized[all[0]]).abs();
            let bar = "■".repeat((20.0 * share).ceil() as usize);
            rows.push([
                String::new(),
                printable(&model.features()[j % width]),
                significant(model.coefficients()[j], 5),
                significant(model.coefficients()[j].exp(), 4),
                significant(fit.standardized[j], 3),
                frequencies.map_or(String::new(), |all| format!("{:.0}%", 100.0 * all[j % width])),
                if is_marked(j) { bar + " *" } else { bar },
            ]);
        }
        if terms.len() > listed {
            let more = format!("… {} more", terms.len() - listed);
            rows.push(["", &more, "", "", "", "", "(--json lists all)"].map(String::from));
        }
        if has_intercept && model.loss() != Loss::Cox {
            rows.push(
                ["", "(intercept)", &significant(intercept, 5), "", "", "", ""].map(String::from),
            );
        }
        if let Some((row, name)) = rows.get_mut(first).zip(model.class_names().get(k)) {
            row[0] = printable(name);
        }
    }
    text::headed_columns(&rows, [false, false, true, true, true, true, false])
}
