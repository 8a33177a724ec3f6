//! The best support along the path as the noise grows: 20 coefficients of ±2 among 500, from 200 rows.

use anyhow::Result;
use sr3::prox::L1;
use sr3::solve::{Problem, Sr3};
use sr3_cli::plot::{Axis, Panel, Stroke};

use super::{FORMULATIONS, Findings, each_draw, geometric, line, mean, recovered};
use crate::selection::f1;

pub(super) fn run(draws: u64) -> Result<Findings> {
    let mut rows = Vec::new();
    let mut series = Vec::new();
    for (colour, ((name, kappa), paper)) in
        FORMULATIONS.into_iter().zip(["higher at every σ", "lower at every σ"]).enumerate()
    {
        let at_noise = |noise: f64| -> Result<(f64, f64)> {
            let scores = each_draw(draws, |mut draws| {
                let a = draws.gaussian(200, 500);
                let design = draws.observe(a, 20, 2.0, noise);
                let problem = Problem::new(&design.a, &design.b)?;
                let mut solver = Sr3::new().kappa(kappa).solver(&problem, &L1)?;
                let path = solver.path(&geometric(
                    solver.lambda_max(),
                    0.01 * solver.lambda_max(),
                    100,
                ))?;
                Ok(path
                    .iter()
                    .map(|point| f1(&recovered(&point.to_dense(500)), &design.strong))
                    .fold(0.0, f64::max))
            })?;
            Ok((noise, mean(scores.into_iter())))
        };
        let curve =
            (0..=8).map(|step| at_noise(0.5 * f64::from(step))).collect::<Result<Vec<_>>>()?;
        let figures: Vec<_> =
            curve.iter().skip(2).step_by(2).map(|point| format!("{:.2}", point.1)).collect();
        rows.push((format!("{name}: best F1 at σ = 1, 2, 3, 4"), figures.join(", "), paper));
        series.push(line(name, curve, Stroke::Solid(colour)));
    }
    let x = Axis::linear("noise σ");
    let y = Axis::linear("best F1 along the path");
    Ok(Findings {
        rows,
        panels: vec![Panel {
            title: "Support recovery in noise".into(),
            x,
            y,
            series,
            marker: None,
        }],
    })
}
