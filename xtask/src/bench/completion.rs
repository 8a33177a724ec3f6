//! The completion row: the nuclear norm on the seismic slice with 85% of its entries missing.

use anyhow::{Context, Result};
use ndarray::{Array2, s};
use serde_json::json;
use sr3::lowrank::{Entries, LowRank};
use sr3::ops::Complex64;
use sr3::prox::{L1, Penalty, Spectral};

use super::{Against, Args, Row, our_timing, timing};
use crate::peers::Peers;
use crate::seismic;

/// How far above its minimum an answer's objective may be, as a share of it.
const EXCESS: f64 = 1e-4;

/// The objective from its definition, with a full SVD.
fn objective(entries: &Entries<Complex64>, w: &Array2<Complex64>, lambda: f64) -> f64 {
    let misfit: f64 =
        entries.iter().map(|(i, j, value)| 0.5 * (w[(i, j)] - value).norm_sqr()).sum();
    misfit
        + Spectral::new(L1, w.nrows(), w.ncols())
            .value(&w.iter().copied().collect::<Vec<_>>(), lambda)
}

pub(super) fn row(args: &Args, peers: Option<&mut Peers>) -> Result<Option<Row>> {
    let (slice, label) = seismic::slice(355)?;
    let name = format!("complete/{label}");
    if !args.wants(&name) {
        return Ok(None);
    }
    eprintln!("{name}");
    let entries = seismic::turned(&seismic::thinned(&slice))?;
    let classic = LowRank::new().kappa(f64::INFINITY);
    let lambda = classic.solver(&entries, &L1)?.lambda_max() / 50.0;
    let solve =
        |tol: f64| anyhow::Ok(classic.tol(tol).solver(&entries, &L1)?.solve(lambda)?.w.to_dense());
    let least = objective(&entries, &solve(1e-8)?, lambda);
    let excess = |w: &Array2<Complex64>| objective(&entries, w, lambda) / least - 1.0;
    let accuracy = |excess: f64| format!("objective {excess:.0e}");

    let mut tols = (20..80).map(|rung| 10f64.powf(-0.1 * f64::from(rung)));
    let tol = tols.find(|&tol| solve(tol).is_ok_and(|w| excess(&w) <= EXCESS));
    let tol = tol.context("sr3 did not reach the objective")?;
    let ours = our_timing(|| solve(tol), |w| Ok(accuracy(excess(&w))))?;
    let Some(peers) = peers else { return Ok(Some(Row { name, ours, against: None })) };

    // The arrays are real, so the two parts go one above the other.
    let (rows, columns) = entries.shape();
    let part = |(i, j): (usize, usize)| {
        entries.get(i % rows, j).map_or(f64::NAN, |z| if i < rows { z.re } else { z.im })
    };
    peers.share("parts", Array2::from_shape_fn((2 * rows, columns), part).view())?;
    let mut timings = Vec::new();
    for (solver, fall) in [
        ("accelerated thresholding on NumPy's SVD", 0.0),
        ("accelerated thresholding on NumPy's SVD, with continuation", 0.8),
    ] {
        // The peer stops at the iteration that reaches the objective, which costs it next to nothing.
        let settings = json!({ "lam": lambda, "fall": fall, "goal": least * (1.0 + EXCESS) });
        let answer = peers.call("with_numpy.complete", &["parts"], &settings, true)?;
        let real = answer.values.slice(s![..rows, ..]);
        let imaginary = answer.values.slice(s![rows.., ..]);
        let w =
            ndarray::Zip::from(real).and(imaginary).map_collect(|&re, &im| Complex64::new(re, im));
        timings.push(timing(solver, answer.seconds, accuracy(excess(&w))));
    }
    let limit = peers.call("limits.one_svd", &["parts"], &json!({}), true)?.seconds;
    let against = super::fastest(timings).map(|peer| Against {
        peer,
        target: 15.0,
        limit: Some(("SVD", limit)),
    });
    Ok(Some(Row { name, ours, against }))
}
