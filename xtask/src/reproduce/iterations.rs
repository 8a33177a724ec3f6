//! Iterations against the condition number. The gain of SR3 depends on κ against the squared
//! singular values, which the paper does not give, so they are run both above and below κ = 1.

use anyhow::Result;
use sr3::prox::L1;
use sr3::solve::{Method, Problem, Sr3};
use sr3_cli::plot::{Axis, Panel, Stroke};

use super::{Findings, each_draw, line, mean};

const MOST: usize = 100_000;
const CONDITIONS: [f64; 5] = [1.0, 5.0, 20.0, 50.0, 100.0];

/// The methods as the paper sets them.
pub fn rivals() -> [(&'static str, Sr3); 4] {
    let classic = Sr3::new().kappa(f64::INFINITY);
    [
        ("SR3, Algorithm 2", Sr3::new().method(Method::Alternating)),
        ("prox-gradient", classic.method(Method::ProxGradient)),
        ("ADMM, ρ = 1", classic.method(Method::Admm).rho(1.0)),
        ("IRucLq-v", classic.method(Method::Irl)),
    ]
}

/// The iterations until a step is shorter than 1e-5, which is the paper's rule.
fn count(problem: &Problem, settings: Sr3) -> Result<f64> {
    let mut solver = settings.tol(0.0).max_iter(1).solver(problem, &L1)?;
    let lambda = solver.lambda_max() / 5.0;
    let d = problem.unknowns();
    let is_short = |old: &[f64], new: &[f64]| {
        let step = new.iter().zip(old).map(|(new, old)| (new - old).powi(2)).sum::<f64>().sqrt();
        step < 1e-5 && new.iter().any(|&entry| entry != 0.0)
    };
    if settings != settings.method(Method::Irl) {
        let mut iterations = 0;
        let mut pair = [vec![0.0; d], vec![0.0; d]];
        while !is_short(&pair[0], &pair[1]) && iterations < MOST {
            pair.swap(0, 1);
            (pair[1], iterations) = (solver.path(&[lambda])?[0].to_dense(d), iterations + 1);
        }
        return Ok(iterations as f64);
    }
    // It takes no start and so cannot be stepped: its count is bracketed, and then bisected.
    let after = |iterations| settings.tol(0.0).max_iter(iterations).solve(problem, &L1, lambda);
    let mut low = 1;
    let mut high = MOST;
    while high - low > 1 {
        let trial = low.midpoint(high).min(2 * low);
        *(if is_short(&after(trial - 1)?.w, &after(trial)?.w) { &mut high } else { &mut low }) =
            trial;
    }
    Ok(high as f64)
}

pub(super) fn run(draws: u64) -> Result<Findings> {
    let mut rows = Vec::new();
    let mut panels = Vec::new();
    for (range, is_above) in [("1 to c", true), ("1/c to 1", false)] {
        let counts = each_draw(draws, |mut draws| {
            let at = |&condition: &f64| {
                let least = if is_above { 1.0 } else { 1.0 / condition };
                let design = draws.conditioned(least, if is_above { condition } else { 1.0 });
                let problem = Problem::new(&design.a, &design.b)?.with_gram_formed();
                rivals()
                    .into_iter()
                    .map(|rival| count(&problem, rival.1))
                    .collect::<Result<Vec<_>>>()
            };
            CONDITIONS.iter().map(at).collect::<Result<Vec<_>>>()
        })?;
        let mut series = Vec::new();
        for (k, ((name, _), paper)) in
            rivals().into_iter().zip(["10", "100", "almost 10,000", "about as SR3"]).enumerate()
        {
            let curve: Vec<_> = (0..CONDITIONS.len())
                .map(|at| (CONDITIONS[at], mean(counts.iter().map(|draw| draw[at][k]))))
                .collect();
            rows.push((
                format!("{name}, singular values {range}, c = 50"),
                format!("{:.0}", curve[3].1),
                if is_above { paper } else { "not run" },
            ));
            series.push(line(name, curve, Stroke::Solid(k)));
        }
        let x = Axis::linear("condition number c");
        let y = Axis::logarithmic("iterations");
        panels.push(Panel {
            title: format!("Singular values from {range}"),
            x,
            y,
            series,
            marker: None,
        });
    }
    Ok(Findings { rows, panels })
}
