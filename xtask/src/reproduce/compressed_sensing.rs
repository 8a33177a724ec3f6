//! How often some λ recovers the exact support of 20 coefficients of ±2 among 500, by the paper's
//! ten methods and by our default for its nonconvex penalties. Every solve starts from zero.

use anyhow::Result;
use sr3::NamedPenalty;
use sr3::prox::L1;
use sr3::solve::{Method, Problem, Sr3};
use sr3_cli::plot::{Axis, Panel, Stroke};

use super::{Findings, each_draw, geometric, hits_and_false, line, mean, recovered};
use crate::designs::Design;

const ROWS: [usize; 7] = [60, 80, 100, 120, 140, 200, 300];
const TRUE: usize = 20;
const KAPPA: f64 = 5.0;
const PENALTIES: [&str; 4] = ["cad:0.5", "lp:0.5", "l0", "l1"];

/// Each method, its penalty, its line, and what the paper says of it on each kind of matrix.
fn methods() -> Vec<(Method, &'static str, Stroke, [&'static str; 2])> {
    let sr3 = [
        ["the best", "1 by m = 200"],
        ["second to IRucLq-v", "1 by m = 200"],
        ["after lp:0.5", "1 by m = 200"],
        ["the last", "below 1 at m = 200"],
    ];
    let mut methods: Vec<_> =
        (0..4).map(|k| (Method::Alternating, PENALTIES[k], Stroke::Solid(k), sr3[k])).collect();
    methods.extend(
        (0..4).map(|k| {
            (Method::ProxGradient, PENALTIES[k], Stroke::Dashed(k), ["below SR3", "never"])
        }),
    );
    methods.push((Method::Irl, "lp:0.5", Stroke::Solid(6), ["the best for lp:0.5", "much worse"]));
    methods.push((Method::Irl, "l1", Stroke::Solid(7), ["below SR3", "much worse"]));
    methods.extend((0..3).map(|k| (Method::Auto, PENALTIES[k], Stroke::Faint, ["not run"; 2])));
    methods
}

fn recovers(design: &Design, method: Method, penalty: &str) -> Result<bool> {
    let problem = Problem::new(&design.a, &design.b)?;
    let penalty = penalty.parse::<NamedPenalty>()?.build()?;
    let (kappa, max_iter) = match method {
        Method::ProxGradient => (f64::INFINITY, 1000),
        Method::Irl => (f64::INFINITY, 60),
        _ => (KAPPA, 1000),
    };
    let settings = Sr3::new().kappa(kappa).method(method).tol(1e-5).max_iter(max_iter);
    // The grid is in the threshold of the first step, so that it suits every penalty.
    let step = 1.0 / if kappa.is_finite() { kappa } else { sr3::ops::norm(&design.a).powi(2) };
    let first = step * settings.solver(&problem, &L1)?.lambda_max();
    let lambdas = match method {
        Method::Irl => geometric(100.0, 0.1, 30),
        _ => geometric(0.9 * first, 0.005 * first, 30)
            .iter()
            .map(|&threshold| penalty.lambda_to_zero(&[threshold], step))
            .collect(),
    };
    let mut solver = settings.solver(&problem, &*penalty)?;
    for lambda in lambdas {
        solver.start_from(&[0.0; 500])?;
        match hits_and_false(&recovered(&solver.solve(lambda)?.w), &design.strong) {
            (TRUE, 0) => return Ok(true),
            // A smaller λ would only add to them.
            (_, wrong) if wrong > 2 * TRUE => break,
            _ => {}
        }
    }
    Ok(false)
}

pub(super) fn run(draws: u64) -> Result<Findings> {
    let mut rows = Vec::new();
    let mut panels = Vec::new();
    for (kind, matrix) in ["Gaussian", "uniform"].into_iter().enumerate() {
        let successes = each_draw(draws, |mut draws| {
            let at = |&m: &usize| {
                let a = if kind == 0 { draws.gaussian(m, 500) } else { draws.uniform(m, 500) };
                // Column-major, so that products with a sparse w read only its columns.
                let design = draws.observe(
                    a.t().as_standard_layout().into_owned().reversed_axes(),
                    TRUE,
                    2.0,
                    0.1,
                );
                methods()
                    .into_iter()
                    .map(|(method, penalty, ..)| recovers(&design, method, penalty))
                    .collect::<Result<Vec<_>>>()
            };
            ROWS.iter().map(at).collect::<Result<Vec<_>>>()
        })?;
        let mut series = Vec::new();
        for (k, (method, penalty, stroke, paper)) in methods().into_iter().enumerate() {
            let family = match method {
                Method::Alternating => "SR3",
                Method::ProxGradient => "prox-gradient",
                Method::Irl => "IRucLq-v",
                _ => "SR3 by default",
            };
            let rate = |at: usize| {
                (ROWS[at] as f64, mean(successes.iter().map(|draw| f64::from(draw[at][k]))))
            };
            let figures = [2, 4, 5].map(|at| format!("{:.2}", rate(at).1)).join(", ");
            rows.push((
                format!("{matrix}, {family}, {penalty}: rate at m = 100, 140, 200"),
                figures,
                paper[kind],
            ));
            if method != Method::Auto {
                series.push(line(
                    &format!("{family}, {penalty}"),
                    (0..ROWS.len()).map(rate),
                    stroke,
                ));
            }
        }
        let x = Axis::linear("measurements m");
        let y = Axis::linear("recovery rate");
        panels.push(Panel {
            title: format!("Compressed sensing, {matrix} matrix"),
            x,
            y,
            series,
            marker: None,
        });
    }
    Ok(Findings { rows, panels })
}
