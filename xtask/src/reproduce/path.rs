//! False discoveries along the path: 200 coefficients of 4 among 1000, from 1010 rows.

use anyhow::Result;
use ndarray::{Axis as Along, s};
use sr3::prox::L1;
use sr3::solve::{Problem, Sr3};
use sr3_cli::plot::{Axis, Panel, Stroke};

use super::{FORMULATIONS, Findings, each_draw, geometric, hits_and_false, line, spread};

const TRUE: usize = 200;

pub(super) fn run(draws: u64) -> Result<Findings> {
    let truth: Vec<usize> = (0..TRUE).collect();
    let mut rows = Vec::new();
    let mut series = Vec::new();
    for (colour, ((name, kappa), paper)) in
        FORMULATIONS.into_iter().zip(["all 200", "errs early"]).enumerate()
    {
        let paths = each_draw(draws, |mut draws| {
            let a = draws.gaussian(1010, 1000);
            let b: Vec<f64> = a
                .slice(s![.., ..TRUE])
                .sum_axis(Along(1))
                .iter()
                .map(|sum| 4.0 * sum + draws.normal())
                .collect();
            let problem = Problem::new(&a, &b)?;
            let mut solver = Sr3::new().kappa(kappa).solver(&problem, &L1)?;
            let path =
                solver.path(&geometric(solver.lambda_max(), 0.01 * solver.lambda_max(), 600))?;
            Ok(path.iter().map(|point| hits_and_false(&point.support, &truth)).collect::<Vec<_>>())
        })?;
        let clean = |path: &Vec<(usize, usize)>| {
            path.iter().take_while(|point| point.1 == 0).map(|point| point.0).max().unwrap_or(0)
        };
        rows.push((
            format!("{name}: true terms before the first false one"),
            spread(paths.iter().map(clean)),
            paper,
        ));
        let shares = |&(hits, wrong): &(usize, usize)| {
            (hits as f64 / TRUE as f64, wrong as f64 / (hits + wrong).max(1) as f64)
        };
        series.push(line(name, paths[0].iter().map(shares), Stroke::Solid(colour)));
    }
    let x = Axis::linear("share of the true terms found");
    let y = Axis::linear("share of false terms");
    Ok(Findings {
        rows,
        panels: vec![Panel {
            title: "False discoveries along the path".into(),
            x,
            y,
            series,
            marker: None,
        }],
    })
}
