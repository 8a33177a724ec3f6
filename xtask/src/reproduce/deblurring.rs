//! Total-variation deblurring: the images, how fast each method gets there, and the spectrum of F.

use std::path::Path;

use anyhow::{Context, Result};
use ndarray::Array2;
use sr3::Restoration;
use sr3::ops::{Boundary, Difference, Operator, Spectrum};
use sr3::solve::Method;
use sr3_cli::plot::{self, Axis, Panel, Stroke};
use sr3_io::Image;

use super::{Findings, line, save};
use crate::pictures::{self, KAPPA, LAMBDA};

const ITERATIONS: usize = 700;

pub(super) fn run(_: u64) -> Result<Findings> {
    let (truth, name) = pictures::picture()?;
    let observed = pictures::with_noise(&pictures::blurred(&truth)?, 2.0);
    let snr = |x: &Array2<f64>| 10.0 * (truth.pow2().sum() / (x - &truth).pow2().sum()).log10();
    let settings = Restoration::new().kernel(pictures::kernel()).boundary(Boundary::Periodic);
    let solve = |kappa, method| {
        let settings = settings.clone().lambda(LAMBDA).kappa(kappa).method(method);
        settings.tol(0.0).max_iter(ITERATIONS).check_every(1).restore(observed.view())
    };
    let runs = [
        ("SR3, Algorithm 4", solve(KAPPA, Method::Accelerated)?, "much faster"),
        ("SR3, Algorithm 2", solve(KAPPA, Method::Alternating)?, "as the primal-dual method"),
        ("exact TV, ADMM", solve(f64::INFINITY, Method::Admm)?, "not compared"),
    ];
    let tuned = settings.restore(observed.view())?;
    let mut rows = vec![
        (format!("SNR of the blurred {name}"), format!("{:.1} dB", snr(&observed)), ""),
        (
            "SNR of SR3".into(),
            format!("{:.1} dB", snr(&runs[0].1.image)),
            "26.10 dB, on another photograph",
        ),
        ("SNR of exact TV".into(), format!("{:.1} dB", snr(&runs[2].1.image)), "26.03 dB"),
        (
            "SNR with λ tuned".into(),
            format!("{:.1} dB at λ = {:.3}", snr(&tuned.image), tuned.lambda),
            "λ = 0.075, by hand",
        ),
    ];
    let mut series = Vec::new();
    for (colour, (method, run, paper)) in runs.iter().enumerate() {
        let least = if run.kappa.is_finite() { runs[0].1.objective } else { run.objective };
        let excess: Vec<_> = run
            .history
            .iter()
            .map(|at| (at.iteration as f64, at.objective / least - 1.0))
            .collect();
        let reached =
            excess.iter().position(|point| point.1 <= 1e-3).context("too few iterations")?;
        rows.push((format!("{method}: iterations to within 1e-3"), reached.to_string(), paper));
        series.push(line(
            method,
            excess.into_iter().take_while(|point| point.1 > 1e-6),
            Stroke::Solid(colour),
        ));
    }
    let strip = ndarray::concatenate![ndarray::Axis(1), truth, observed, runs[0].1.image];
    save("deblurring.png", &Image::grey(strip).encode(Path::new("deblurring.png"))?)?;

    // Half the singular values of F are √κ. The others are √(κa/(a + κd)), by frequency.
    let blur = pictures::convolution(&truth)?.gram_spectrum().context("no spectrum")?;
    let gradient =
        Operator::<f64>::gram_spectrum(&Difference::new(truth.shape(), 1, Boundary::Periodic)?);
    let reduced = gradient
        .and_then(|d| blur.clone().zip(d, |a, d| KAPPA * a / (a + KAPPA * d)))
        .context("no spectrum")?;
    let falling = |spectrum: Spectrum, more: &[f64]| {
        let Spectrum::Diagonal(_, squares) = spectrum else { return Vec::new() };
        let mut values: Vec<f64> = squares.iter().chain(more).map(|square| square.sqrt()).collect();
        values.sort_by(|a, b| b.total_cmp(a));
        plot::outline(&values)
    };
    let spectra = vec![
        line("F", falling(reduced, &vec![KAPPA; truth.len()]), Stroke::Solid(0)),
        line("A", falling(blur, &[]), Stroke::Solid(1)),
    ];
    let panel = |title: &str, x, y, series| Panel {
        title: title.into(),
        x: Axis::linear(x),
        y,
        series,
        marker: None,
    };
    let panels = vec![
        panel("Convergence", "iteration", Axis::logarithmic("objective above its minimum"), series),
        panel("Singular values", "rank", Axis::linear("singular value"), spectra),
    ];
    Ok(Findings { rows, panels })
}
