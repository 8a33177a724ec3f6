//! Exact recovery without noise, by inverse scale space and by OMP: 100 rows and 300 columns.

use anyhow::Result;
use sr3::path::{Method, Trace};
use sr3::solve::Problem;
use sr3_cli::plot::{Axis, Panel, Stroke};

use super::{Findings, each_draw, hits_and_false, line, mean, recovered};

pub(super) fn run(draws: u64) -> Result<Findings> {
    let mut rows = Vec::new();
    let mut series = Vec::new();
    let methods = [("ISS", Method::Iss, "more powerful"), ("OMP", Method::Omp, "less powerful")];
    for (colour, (name, method, paper)) in methods.into_iter().enumerate() {
        let with_terms = |terms: usize| -> Result<(f64, f64)> {
            let successes = each_draw(draws, |mut draws| {
                let mut a = draws.gaussian(100, 300);
                a.columns_mut()
                    .into_iter()
                    .for_each(|mut column| column /= column.dot(&column).sqrt());
                let design = draws.observe(a, terms, 2.0, 0.0);
                let path = Trace::new(method).run(&Problem::new(&design.a, &design.b)?)?;
                let found = recovered(&path.at(f64::INFINITY));
                Ok(f64::from(hits_and_false(&found, &design.strong) == (terms, 0)))
            })?;
            Ok((terms as f64, mean(successes.into_iter())))
        };
        let curve = (5..=45).step_by(5).map(with_terms).collect::<Result<Vec<_>>>()?;
        let figures: Vec<_> = curve[2..7].iter().map(|point| format!("{:.2}", point.1)).collect();
        rows.push((
            format!("{name}: recovers 15, 20, 25, 30, 35 terms"),
            figures.join(", "),
            paper,
        ));
        series.push(line(name, curve, Stroke::Solid(colour)));
    }
    let x = Axis::linear("true terms");
    let y = Axis::linear("share of draws recovered");
    Ok(Findings {
        rows,
        panels: vec![Panel { title: "Recovery from 100 rows".into(), x, y, series, marker: None }],
    })
}
