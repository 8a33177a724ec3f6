//! The 96 designs of Hastie, Tibshirani and Tibshirani (2020).

use anyhow::Result;
use ndarray::aview1;

use super::solvers::{Answer, RELAXED_LASSO, Solvers};
use super::{f1, false_share, mean};
use crate::designs::Draws;

const SHAPES: [(usize, usize); 3] = [(100, 10), (500, 100), (100, 1000)];
const CORRELATIONS: [f64; 2] = [0.35, 0.7];
const SIGNAL_TO_NOISE: [f64; 4] = [0.25, 0.7, 2.0, 6.0];

#[derive(Clone, Copy)]
struct Scores {
    risk: f64,
    f1: f64,
    false_share: f64,
}

/// Five ones spread evenly; five ones; five from 10 down to 0.5; and five ones that go on 0.5, 0.25, ….
fn patterns(columns: usize) -> [Vec<f64>; 4] {
    let spread = Vec::from_iter((0..5).map(|k| (k * (columns - 1) + 2) / 4));
    let effects = |effect: &dyn Fn(usize) -> f64| (0..columns).map(effect).collect();
    [
        effects(&|j| f64::from(spread.contains(&j))),
        effects(&|j| f64::from(j < 5)),
        effects(&|j| if j < 5 { 10.0 - 2.375 * j as f64 } else { 0.0 }),
        effects(&|j| 0.5f64.powi(j.saturating_sub(4) as i32)),
    ]
}

/// vᵀΣv, for columns with this AR(1) correlation.
fn variance(v: impl Iterator<Item = f64>, correlation: f64) -> f64 {
    let mut earlier = 0.0;
    v.map(|v| {
        let term = v * (v + 2.0 * earlier);
        earlier = correlation * (earlier + v);
        term
    })
    .sum()
}

pub fn run(solvers: &mut Solvers, draws: u64) -> Result<()> {
    // For each cell, for each draw, the scores of each solver.
    let mut cells: Vec<Vec<Vec<Scores>>> = Vec::new();
    for (rows, columns) in SHAPES {
        for (correlation, ratio) in
            CORRELATIONS.into_iter().flat_map(|rho| SIGNAL_TO_NOISE.map(|ratio| (rho, ratio)))
        {
            for effects in patterns(columns) {
                let noise = (variance(effects.iter().copied(), correlation) / ratio).sqrt();
                // The five largest count as the true terms.
                let least = if effects[2] > 1.0 { 0.5 } else { 1.0 };
                let truth = Vec::from_iter((0..columns).filter(|&j| effects[j] >= least));
                let score = |answer: &Answer| Scores {
                    risk: variance(
                        answer.coefficients.iter().zip(&effects).map(|(a, b)| a - b),
                        correlation,
                    ),
                    f1: f1(&answer.support(), &truth),
                    false_share: false_share(&answer.support(), &truth),
                };
                let cell = cells.len() as u64;
                let draw = |seed: u64| {
                    let mut draws = Draws::new(cell << 32 | seed);
                    let x = draws.correlated(rows, columns, correlation);
                    let y = x
                        .dot(&aview1(&effects))
                        .mapv(|signal| signal + noise * draws.normal())
                        .to_vec();
                    Ok(solvers.fit(x.view(), &y)?.iter().map(score).collect())
                };
                cells.push((0..draws.div_ceil(2)).map(draw).collect::<Result<_>>()?);
            }
        }
    }
    let of_cell = |cell: &[Vec<Scores>], solver: usize, part: fn(Scores) -> f64| {
        mean(cell.iter().map(|draw| part(draw[solver])))
    };
    let overall = |solver: usize, part| {
        format!("{:.3}", mean(cells.iter().map(|cell| of_cell(cell, solver, part))))
    };
    let risk = |solver: usize| {
        mean(cells.iter().map(|cell| of_cell(cell, solver, |it| it.risk).ln())).exp()
    };
    solvers.print_heading("96 published designs");
    match solvers.peers {
        Some(_) => solvers.print_row("risk over the relaxed lasso's", |k| {
            format!("{:.3}", risk(k) / risk(RELAXED_LASSO))
        }),
        None => solvers.print_row("risk", |k| format!("{:.3}", risk(k))),
    }
    solvers.print_row("F1", |k| overall(k, |it| it.f1));
    solvers.print_row("false share", |k| overall(k, |it| it.false_share));
    Ok(())
}
