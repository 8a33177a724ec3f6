//! The analysis form: 15 coefficients of ±1 in a random tight frame of 1024 × 512, from 128 rows.

use anyhow::Result;
use sr3::ops::TightFrame;
use sr3::prox::L1;
use sr3::solve::{Method, Problem, Sr3};
use sr3_cli::plot::{Axis, Panel, Stroke};

use super::{Findings, each_draw, hits_and_false, line, spread};
use crate::designs::Draws;

/// The true support, and w by SR3 or Cx by analysis IRLS.
fn solve(mut draws: Draws, by_irls: bool) -> Result<(Vec<usize>, Vec<f64>)> {
    let a = draws.gaussian(128, 512);
    let c = draws.orthonormal(1024, 512);
    let synthesis = draws.observe(a.dot(&c.t()), 15, 1.0, 0.1);
    let frame = TightFrame::new(&c)?;
    let problem = Problem::new(&a, &synthesis.b)?;
    let classic = Sr3::new().kappa(f64::INFINITY);
    let largest_correlation = classic.solver(&problem, &L1)?.lambda_max();
    let problem = problem.with_c(&frame)?;
    let solution = if by_irls {
        classic.method(Method::Irl).tol(1e-3).max_iter(40).solve(
            &problem,
            &L1,
            largest_correlation / 10.0,
        )?
    } else {
        let mut solver = Sr3::new().kappa(5.0).solver(&problem, &L1)?;
        solver.solve(solver.lambda_max() / 2.0)?
    };
    Ok((synthesis.strong, solution.w))
}

pub(super) fn run(draws: u64) -> Result<Findings> {
    let solutions = each_draw(draws, |draws| solve(draws, false))?;
    let (truth, cx) = solve(Draws::new(0), true)?;
    let count = |truth: &[usize], w: &[f64], floor: f64| {
        hits_and_false(&(0..w.len()).filter(|&j| w[j].abs() > floor).collect::<Vec<_>>(), truth)
    };
    let counts: Vec<_> = solutions.iter().map(|(truth, w)| count(truth, w, 0.0)).collect();
    let (hits, wrong) = count(&truth, &cx, 1e-3);
    let rows = vec![
        (
            "SR3: true terms found, of 15".into(),
            spread(counts.iter().map(|count| count.0)),
            "the support, cleanly",
        ),
        (
            "SR3: false terms".into(),
            spread(counts.iter().map(|count| count.1)),
            "the support, cleanly",
        ),
        (
            "analysis IRLS, one draw: entries of Cx above 0.001".into(),
            format!("{hits} true, {wrong} false"),
            "not sparse",
        ),
    ];
    let panel = |title: &str, w: &[f64]| Panel {
        title: title.into(),
        x: Axis::linear("index"),
        y: Axis::linear("coefficient"),
        series: vec![
            line("at the true support", truth.iter().map(|&j| (j as f64, w[j])), Stroke::Dots),
            line("estimate", w.iter().enumerate().map(|(j, &w)| (j as f64, w)), Stroke::Solid(0)),
        ],
        marker: None,
    };
    Ok(Findings {
        rows,
        panels: vec![panel("w by SR3", &solutions[0].1), panel("Cx by analysis IRLS", &cx)],
    })
}
