//! What `sr3 discover` prints.

use std::path::Path;

use serde_json::{Value, json};
use sr3::Discovered;

use crate::json;
use crate::text::{self, LISTED, counted, printable, significant, some_of};

/// The most states that one line of facts lists.
const IN_A_LINE: usize = 6;

pub fn for_people(
    path: &Path,
    found: &Discovered,
    trajectories: usize,
    is_degree_chosen: bool,
) -> String {
    let Discovered { model, degree, .. } = found;
    let states = model.states();
    let terms = model.terms();
    let coefficients = model.coefficients();
    let chosen = Vec::from_iter(coefficients.indexed_iter().filter(|(_, value)| **value != 0.0));
    let runs =
        if trajectories > 1 { format!(" of {trajectories} trajectories") } else { String::new() };
    let mut report = format!(
        "{}: {} in {}, from {}{runs}\n\n",
        printable(&path.display().to_string()),
        counted(chosen.len(), "term"),
        counted(states.len(), "equation"),
        counted(found.samples, "sample")
    );
    report.extend(model.equations().iter().map(|equation| format!("  {}\n", printable(equation))));

    let mut rows = vec![["in", "term", "coefficient", "standard error"].map(String::from)];
    rows.extend(chosen.iter().take(LISTED).map(|&((state, term), &value)| {
        let error = model.standard_errors()[(state, term)];
        [
            format!("{}'", printable(&states[state])),
            printable(&terms[term]),
            significant(value, 6),
            significant(error, 2),
        ]
    }));
    rows.extend(
        (chosen.len() > LISTED).then(|| ["…", "", "", "(--json lists all)"].map(String::from)),
    );
    if !chosen.is_empty() {
        report += &format!("\n{}", text::columns(&rows, [false, false, true, true]));
    }

    let noise = states
        .iter()
        .zip(&found.noise)
        .map(|(state, &noise)| format!("{state} {}", significant(noise, 2)));
    // A share below this prints as none.
    let shares = states.iter().zip(&found.unexplained).filter(|(_, share)| **share >= 1e-5);
    let shares = Vec::from_iter(
        shares.map(|(state, share)| format!("{}% of {state}'", significant(100.0 * share, 2))),
    );
    let own = model.powers().iter().filter(|powers| powers.is_none()).count();
    let library = format!(
        "{}: products up to degree {degree}{}{}",
        counted(terms.len(), "term"),
        if is_degree_chosen { ", which was chosen" } else { "" },
        if own > 0 { format!(", and {own} of your own") } else { String::new() }
    );
    let verdict = if found.converged { "converged" } else { "NOT converged" };
    let facts = [
        ("noise", format!("{} (standard deviations)", some_of(noise, IN_A_LINE))),
        (
            "unexplained",
            if shares.is_empty() {
                "nothing beyond the noise".into()
            } else {
                some_of(shares.into_iter(), IN_A_LINE)
            },
        ),
        ("library", library),
        ("search", format!("{verdict} after {}", counted(found.iterations, "round"))),
    ];
    format!("{report}\n{}", text::facts(facts))
}

pub fn as_json(found: &Discovered) -> Value {
    let model = &found.model;
    let said = |is_warning: bool| {
        let diagnoses = found.diagnoses.iter().filter(|it| it.is_warning() == is_warning);
        Vec::from_iter(diagnoses.map(ToString::to_string))
    };
    json!({
        "states": model.states(),
        "inputs": model.inputs(),
        "terms": model.terms(),
        "powers": model.powers(),
        "coefficients": json::rows(model.coefficients()),
        "standard_errors": json::rows(model.standard_errors()),
        "equations": model.equations(),
        "degree": found.degree,
        "noise": found.noise,
        "unexplained": found.unexplained,
        "samples": found.samples,
        "warnings": said(true),
        "notes": said(false),
        "converged": found.converged,
        "iterations": found.iterations,
    })
}
