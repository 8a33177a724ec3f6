//! The report and the plot of a solution.

use sr3::solve::{Scalar, Solution};

use super::Args;
use crate::plot::{Axis, Panel, Series, Stroke};
use crate::text::{self, LISTED, significant};

pub fn for_people<T: Scalar>(args: &Args, solution: &Solution<T>, lambda_max: f64) -> String {
    let number = |value: T| match (significant(value.re(), 6), significant(value.im().abs(), 6)) {
        (re, _) if T::IS_REAL => re,
        (re, im) => format!("{re} {} {im}i", if value.im() < 0.0 { '-' } else { '+' }),
    };
    // At κ = ∞ with a general C, the entries that should be zero are so only up to the tolerance.
    let largest = solution.w.iter().chain(&solution.x).fold(0.0, |top, w| w.modulus().max(top));
    let is_rough = args.kappa.is_infinite() && args.c.is_some();
    let mut listed = solution.support();
    listed.retain(|&j| !is_rough || solution.w[j].modulus() > 1e-6 * largest);
    let what = if is_rough { "clearly not zero" } else { "not zero" };
    let heading = format!("w: {} of {} entries are {what}", listed.len(), solution.w.len());
    let unlisted = listed.len().saturating_sub(LISTED);
    listed.sort_by(|&i, &j| solution.w[j].modulus().total_cmp(&solution.w[i].modulus()));
    listed.truncate(LISTED);
    listed.sort_unstable();

    let mut rows = vec![["index", "w"].map(String::from)];
    rows.extend(listed.iter().map(|&j| [j.to_string(), number(solution.w[j])]));
    let mut table =
        if listed.is_empty() { String::new() } else { text::columns(&rows, [true; 2]) + "\n" };
    if unlisted > 0 {
        table.insert_str(
            table.len() - 1,
            &format!("  … and {unlisted} smaller (--json lists all)\n"),
        );
    }
    let facts = text::facts([
        ("objective", significant(solution.objective, 10)),
        ("penalty", text::weights(&args.solver.penalty, args.lambda, lambda_max, args.kappa)),
        (
            "certificate",
            text::certificate(solution.status, solution.certificate, solution.iterations),
        ),
    ]);
    format!("{heading}\n\n{table}{facts}")
}

pub fn panels<T: Scalar>(solution: &Solution<T>, history: Vec<(f64, f64)>) -> [Panel; 2] {
    let series = |label: &str, values: &[T], stroke| {
        let height = |value: T| if T::IS_REAL { value.re() } else { value.modulus() };
        let points =
            values.iter().enumerate().map(|(j, &value)| (j as f64, height(value))).collect();
        Series { label: Some(label.into()), points, stroke }
    };
    let answer = Panel {
        title: "The answer".into(),
        x: Axis::linear("index"),
        y: Axis::linear(if T::IS_REAL { "value" } else { "modulus" }),
        series: vec![
            series("w", &solution.w, Stroke::Solid(0)),
            series("x", &solution.x, Stroke::Solid(4)),
        ],
        marker: None,
    };
    let last = Series {
        label: None,
        points: history.last().copied().into_iter().collect(),
        stroke: Stroke::Dots,
    };
    let convergence = Panel {
        title: "Convergence".into(),
        x: Axis::linear("iteration"),
        y: Axis::logarithmic("certificate"),
        series: vec![last, Series { label: None, points: history, stroke: Stroke::Solid(1) }],
        marker: None,
    };
    [answer, convergence]
}
