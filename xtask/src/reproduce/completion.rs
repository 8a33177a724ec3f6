//! Seismic interpolation by four formulations, and their Pareto curves.

use std::time::Instant;

use anyhow::Result;
use ndarray::Array2;
use rayon::prelude::*;
use sr3::Completion;
use sr3::lowrank::{LowRank, MidpointOffset};
use sr3::ops::Complex64;
use sr3::prox::{L0, L1, Penalty};
use sr3_cli::plot::{Axis, Panel, Stroke};

use super::{Findings, line};
use crate::seismic;

/// Each formulation's name, κ and penalty, and the paper's figure.
const FORMULATIONS: [(&str, f64, &dyn Penalty, &str); 4] = [
    ("SR3 ℓ0", 0.5, &L0, "12.6 dB at best"),
    ("SR3 ℓ1", 0.5, &L1, "9.7 dB"),
    ("classic ℓ0", f64::INFINITY, &L0, ""),
    ("classic ℓ1", f64::INFINITY, &L1, "9.2 dB"),
];

/// The last threshold is a thousandth of the first, which is past the best of each formulation.
const RUNGS: usize = 32;
/// The duality gap at which ℓ1 counts as solved.
const GAP: f64 = 1e-5;
/// The steps of ℓ0 at each λ.
const STEPS: usize = 30;

/// `is_full` is 0 for a quick run.
pub(super) fn run(is_full: u64) -> Result<Findings> {
    let (truth, name) = seismic::slice(if is_full > 0 { 355 } else { 120 })?;
    let gappy = seismic::thinned(&truth);
    let transform = MidpointOffset(truth.nrows());
    let entries = seismic::turned(&gappy)?;
    let squared_norm = |x: &Array2<Complex64>| x.iter().map(Complex64::norm_sqr).sum::<f64>();
    let snr =
        |x: &Array2<Complex64>| 10.0 * (squared_norm(&truth) / squared_norm(&(x - &truth))).log10();
    let size = entries.values().iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();

    // The rank, the misfit of X and its SNR at each rung of the continuation.
    let descend = |&(_, kappa, penalty, _): &(&str, f64, &dyn Penalty, &str)| {
        // ℓ1 is solved. ℓ0 would then fit the noise, so it takes a few of the paper's own steps at each λ.
        let limits = match penalty.is_convex() {
            true => LowRank::new().tol(GAP),
            false => LowRank::new().accelerate(false).max_iter(STEPS),
        };
        let mut solver = limits.kappa(kappa).solver(&entries, penalty)?;
        let mut points = Vec::new();
        for rung in 1..RUNGS {
            solver.solve(solver.ladder()[rung])?;
            let x = solver.x();
            let misfit: f64 =
                entries.iter().map(|(i, j, value)| (x[(i, j)] - value).norm_sqr()).sum();
            let slice = Array2::from_shape_fn(truth.dim(), |(s, r)| x[transform.place(s, r)]);
            points.push([solver.w().rank() as f64, misfit.sqrt() / size, snr(&slice)]);
        }
        anyhow::Ok(points)
    };
    let curves = FORMULATIONS.par_iter().map(descend).collect::<Result<Vec<_>>>()?;

    let mut rows = Vec::new();
    for ((formulation, .., paper), points) in FORMULATIONS.iter().zip(&curves) {
        let [rank, _, best] = points
            .iter()
            .fold(points[0], |best, point| if point[2] > best[2] { *point } else { best });
        rows.push((
            format!("{name} slice, {formulation}, at its best λ"),
            format!("{best:.1} dB at rank {rank}"),
            *paper,
        ));
    }
    let jittered = seismic::jittered(&truth);
    for (penalty, case, gappy) in [
        ("lp:0.5", "85% missing", &gappy),
        ("l0", "85% missing", &gappy),
        ("l1", "85% missing", &gappy),
        ("lp:0.5", "half the sources missing", &jittered),
    ] {
        let start = Instant::now();
        let settings = Completion::new().midpoint_offset(true).penalty(penalty.parse()?);
        let tuned = settings.complete(gappy.view())?;
        let seconds = start.elapsed().as_secs_f64();
        let offsets = if tuned.has_offsets() { " with offsets" } else { "" };
        let (snr, rank) = (snr(&tuned.matrix()), tuned.rank());
        let figure = format!("{snr:.1} dB at rank {rank}{offsets}, in {seconds:.1} s");
        rows.push((format!("{penalty} with λ tuned, {case}"), figure, ""));
    }
    let panel = |title: &str, y, part: usize| {
        let series =
            FORMULATIONS.iter().zip(&curves).enumerate().map(|(k, (formulation, points))| {
                let stroke = if k < 2 { Stroke::Solid(k) } else { Stroke::Dashed(k - 2) };
                line(formulation.0, points.iter().map(|point| (point[0], point[part])), stroke)
            });
        Panel {
            title: title.into(),
            x: Axis::linear("rank"),
            y,
            series: series.collect(),
            marker: None,
        }
    };
    let panels = vec![
        panel("Pareto curves", Axis::logarithmic("relative misfit of X"), 1),
        panel("The whole slice", Axis::linear("SNR in dB"), 2),
    ];
    Ok(Findings { rows, panels })
}
