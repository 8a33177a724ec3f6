//! How far each path shrinks the true terms: 8 coefficients of ±2 among 200, from 100 rows.

use anyhow::Result;
use ndarray::Array1;
use sr3::path::{Method, Path, Trace};
use sr3::solve::Problem;
use sr3_cli::plot::{Axis, Panel, Stroke};

use super::{Findings, each_draw, geometric, line, mean};

const TERMS: usize = 8;

/// Inverse scale space against the lasso.
pub(super) fn of_iss(draws: u64) -> Result<Findings> {
    compare(draws, &[("ISS", Trace::new(Method::Iss), "unbiased")])
}

/// sGMC against the lasso.
pub(super) fn of_sgmc(draws: u64) -> Result<Findings> {
    let at = |rho| Trace::new(Method::Sgmc).rho(rho);
    compare(
        draws,
        &[("sGMC, ρ = 0.5", at(0.5), "less biased"), ("sGMC, ρ = 0.8", at(0.8), "less biased")],
    )
}

/// The fit at `lambda` on any path.
fn fit_at(path: &Path, lambda: f64) -> Array1<f64> {
    Array1::from(path.at(if path.method() == Some(Method::Iss) { 100.0 / lambda } else { lambda }))
}

fn compare(draws: u64, rivals: &[(&str, Trace, &'static str)]) -> Result<Findings> {
    let lambdas = geometric(300.0, 3.0, 80);
    let mut rows = Vec::new();
    let mut sizes = Vec::new();
    let mut errors = Vec::new();
    let lasso = [("lasso", Trace::new(Method::Lars), "biased")];
    for (colour, &(name, trace, paper)) in rivals.iter().chain(&lasso).enumerate() {
        // For each draw and λ: the mean size of the true terms, the error, and the false terms.
        let scores = each_draw(draws, |mut draws| {
            let a = draws.gaussian(100, 200);
            let truth =
                Array1::from_shape_fn(200, |j| if j < TERMS { 2.0 * draws.sign() } else { 0.0 });
            let b: Vec<f64> = a.dot(&truth).iter().map(|signal| signal + draws.normal()).collect();
            let path = trace.lambda_min(1.0).run(&Problem::new(&a, &b)?)?;
            let score = |&lambda: &f64| {
                let w = fit_at(&path, lambda);
                let miss = &w - &truth;
                let false_terms = w.iter().skip(TERMS).filter(|&&w| w != 0.0);
                [
                    w.dot(&truth) / (2.0 * TERMS as f64),
                    miss.dot(&miss).sqrt(),
                    false_terms.count() as f64,
                ]
            };
            Ok(lambdas.iter().map(score).collect::<Vec<_>>())
        })?;
        let curve = |part: usize| -> Vec<f64> {
            (0..lambdas.len()).map(|k| mean(scores.iter().map(|draw| draw[k][part]))).collect()
        };
        let [size, error, false_terms] = [0, 1, 2].map(curve);
        let best = (0..error.len()).min_by(|&i, &j| error[i].total_cmp(&error[j])).unwrap_or(0);
        let figures = format!("{:.2}, {:.2}, {:.1}", size[best], error[best], false_terms[best]);
        rows.push((
            format!("{name} at its best λ: size of a true term (2), error, false terms"),
            figures,
            paper,
        ));
        let along = |values: &[f64]| lambdas.iter().copied().zip(values.to_vec());
        sizes.push(line(name, along(&size), Stroke::Solid(colour)));
        errors.push(line(name, along(&error), Stroke::Solid(colour)));
    }
    let panel = |title: &str, y, series| Panel {
        title: title.into(),
        x: Axis::logarithmic("λ, or m/t"),
        y,
        series,
        marker: None,
    };
    let panels = vec![
        panel("Shrinkage of terms whose true size is 2", Axis::linear("mean size"), sizes),
        panel("Error in the coefficients", Axis::logarithmic("distance from the truth"), errors),
    ];
    Ok(Findings { rows, panels })
}
