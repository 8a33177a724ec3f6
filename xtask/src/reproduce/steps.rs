//! A step function of 500 samples, from 100 Gaussian measurements with unit noise.

use anyhow::Result;
use ndarray::{Array1, aview1};
use sr3::Steps;
use sr3::steps::Reconstruction::{Integrated, Means};
use sr3_cli::plot::{self, Axis, Panel, Stroke};

use super::{Findings, each_draw, line, range, spread};

pub(super) fn run(draws: u64) -> Result<Findings> {
    let truth = Array1::from_shape_fn(500, |i| [0.0, 2.0, -1.0, 1.0, -2.0][i / 100]);
    let l0 = Steps::new().lambda(0.007);
    let l1 = Steps::new().lambda(0.07).penalty("l1".parse()?);
    let methods = [
        ("ℓ1, integrated", l1.clone().reconstruction(Integrated), "shrinks the jumps"),
        ("ℓ0, integrated", l0.clone().reconstruction(Integrated), "more faithful"),
        ("ℓ1, means", l1.reconstruction(Means), "reasonable"),
        ("ℓ0, means", l0.reconstruction(Means), "reasonable"),
        ("tuned", Steps::new(), ""),
    ];
    let found = each_draw(draws, |mut draws| {
        let a = draws.gaussian(100, 500);
        let b: Vec<f64> = a.dot(&truth).iter().map(|signal| signal + draws.normal()).collect();
        methods.iter().map(|method| Ok(method.1.through(&a, &b)?)).collect::<Result<Vec<_>>>()
    })?;
    let row = |(k, (name, _, paper)): (usize, &(&str, Steps, &'static str))| {
        let errors = found.iter().map(|draw| {
            ((&aview1(&draw[k].signal) - &truth).pow2().sum() / truth.pow2().sum()).sqrt()
        });
        let jumps = spread(found.iter().map(|draw| draw[k].breaks.len()));
        (
            format!("{name}: relative error; jumps (4)"),
            format!("{}; {jumps}", range(errors, 3)),
            *paper,
        )
    };
    let panel = |title: &str, shown: &[usize]| {
        let lines = shown
            .iter()
            .map(|&k| line(methods[k].0, plot::outline(&found[0][k].signal), Stroke::Solid(k)));
        let series = [line("truth", plot::outline(&truth.to_vec()), Stroke::Marker)]
            .into_iter()
            .chain(lines)
            .collect();
        Panel {
            title: title.into(),
            x: Axis::linear("index"),
            y: Axis::linear("value"),
            series,
            marker: None,
        }
    };
    let panels = vec![
        panel("Integrating w", &[0, 1]),
        panel("The means of x, and the tuned search", &[2, 3, 4]),
    ];
    Ok(Findings { rows: methods.iter().enumerate().map(row).collect(), panels })
}
