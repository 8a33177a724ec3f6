//! Four fits of the prostate data, as on Yin's slides: 67 training rows and 30 for testing.

use anyhow::Result;
use ndarray::{Array2, Axis as Along};
use sr3::path::{Method, Trace};
use sr3::solve::Problem;
use sr3::{Dataset, Regression};
use sr3_cli::plot::{Axis, Panel, Stroke};
use sr3_io::Table;

use super::{Findings, line, mean};
use crate::designs::real_data;

const SLIDES: [&str; 4] = [
    "2.452; 0.716, 0.293, −0.143, 0.212, 0.310, −0.289, −0.021, 0.277; 0.586",
    "2.466; 0.667, 0.366, 0, 0, 0.268, −0.291, 0, 0.227; 0.587",
    "2.481; 0.622, 0.289, −0.096, 0.188, 0.262, −0.164, 0, 0.187; 0.543",
    "2.476; 0.554, 0.279, 0, 0.198, 0.238, 0, 0, 0.122; 0.541",
];

pub(super) fn run(_: u64) -> Result<Findings> {
    let Some(file) = real_data("prostate.data") else {
        eprintln!("skipping prostate.data: SR3_DATA does not name a folder that holds it");
        return Ok(Findings::default());
    };
    let table = Table::read(&file)?;
    let features: Vec<usize> = (table.find("lcavol")?..=table.find("pgg45")?).collect();
    let x = table.select(&features)?;
    let y = table.column(table.find("lpsa")?)?;
    let is_training = table.column(table.find("train")?)?;
    let (training, testing): (Vec<usize>, _) = (0..y.len()).partition(|&i| is_training[i] == 1.0);
    let known = x.select(Along(0), &training);
    let x = (x - known.mean_axis(Along(0)).unwrap_or_default()) / known.std_axis(Along(0), 1.0);
    let (a, b): (Array2<f64>, Vec<f64>) =
        (x.select(Along(0), &training), training.iter().map(|&i| y[i]).collect());

    // The columns are centred, so every fit has the same intercept.
    let intercept = mean(b.iter().copied());
    let error = |w: &[f64], rows: &[usize]| {
        mean(rows.iter().map(|&i| (y[i] - intercept - x.row(i).dot(&ndarray::aview1(w))).powi(2)))
    };
    let describe = |w: &[f64]| {
        let terms: Vec<_> =
            w.iter().map(|&w| if w == 0.0 { "0".into() } else { format!("{w:.3}") }).collect();
        format!("{intercept:.3}; {}; {:.3}", terms.join(", ").replace('-', "−"), error(w, &testing))
    };
    let subsets = (0..1u32 << a.ncols()).map(|subset| {
        let kept = Array2::from_shape_fn(a.dim(), |(i, j)| a[(i, j)] * f64::from(subset >> j & 1));
        Ok(Trace::new(Method::Lars).run(&Problem::new(&kept, &b)?)?.at(0.0))
    });
    let subsets = subsets.collect::<Result<Vec<_>>>()?;
    let bic = |w: &[f64]| {
        let m = b.len() as f64;
        let terms = w.iter().filter(|&&w| w != 0.0).count() as f64;
        m * error(w, &training).ln() + terms * m.ln()
    };
    let best = subsets.iter().min_by(|v, w| bic(v).total_cmp(&bic(w))).unwrap_or(&subsets[0]);
    let validated = |method| {
        let settings = Regression::new().method(Trace::new(method)).standardize(false).folds(10);
        anyhow::Ok(describe(settings.fit(&Dataset::new(a.view(), &b)?)?.model.coefficients()))
    };
    let iss = Trace::new(Method::Iss).run(&Problem::new(&a, &b)?)?;
    let times: Vec<f64> = iss.knots().iter().map(|knot| knot.position).collect();
    let listed: Vec<_> = times.iter().map(|t| format!("{t:.2}")).collect();
    let rows = vec![
        (
            "least squares: intercept; coefficients; test error".into(),
            describe(&subsets[subsets.len() - 1]),
            SLIDES[0],
        ),
        ("best subset, by BIC".into(), describe(best), SLIDES[1]),
        ("lasso, by 10 folds".into(), validated(Method::Lars)?, SLIDES[2]),
        ("ISS, by 10 folds".into(), validated(Method::Iss)?, SLIDES[3]),
        ("ISS, at its fifth knot".into(), describe(&iss.at(times[4])), "the same support"),
        ("ISS knots t".into(), listed.join(", "), ""),
    ];

    let lasso = Trace::new(Method::Lars).run(&Problem::new(&a, &b)?)?;
    let times = || super::geometric(1.0, 300.0, 400).into_iter();
    let series = vec![
        line("ISS", times().map(|t| (t, error(&iss.at(t), &testing))), Stroke::Solid(0)),
        line(
            "lasso at λ = m/t",
            times().map(|t| (t, error(&lasso.at(b.len() as f64 / t), &testing))),
            Stroke::Solid(1),
        ),
    ];
    let x = Axis::logarithmic("time t");
    let y = Axis::linear("test error");
    Ok(Findings {
        rows,
        panels: vec![Panel { title: "Prostate data".into(), x, y, series, marker: None }],
    })
}
