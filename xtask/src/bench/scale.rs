//! Time and peak memory as a job grows tenfold.

use std::time::Instant;

use anyhow::{Result, ensure};
use ndarray::{Array2, Array3};
use sr3::ops::{FromFn, Operator};
use sr3::prox::L1;
use sr3::solve::{Problem, Sr3};
use sr3::{Restoration, Steps};

use super::milliseconds;
use crate::designs::Draws;
use crate::pictures;

/// The process's peak resident memory in bytes, where the system tells it.
fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
}

/// Spikes seen through a blur that is known only by its product, so the x-step is conjugate
/// gradients. It must run before anything else has raised the process's peak.
pub(super) fn matrix_free() -> Result<()> {
    println!("\n| matrix-free unknowns | iterations | time | peak memory |\n|--:|--:|--:|--:|");
    for d in [100_000, 1_000_000] {
        let blur = |x: &[f64], out: &mut [f64]| {
            (0..d).for_each(|j| out[j] = x[j] + 0.4 * (x[(j + 1) % d] + x[(j + d - 1) % d]));
        };
        let (a, mut b) = (FromFn::new(d, d, blur, blur), vec![0.0; d]);
        a.apply(&(0..d).map(|j| f64::from(j % 100 == 0)).collect::<Vec<_>>(), &mut b);
        let start = Instant::now();
        let solution = Sr3::new().tol(1e-6).solve(&Problem::new(&a, &b)?, &L1, 0.05)?;
        ensure!(solution.status.is_converged(), "the matrix-free solve {}", solution.status);
        let time = milliseconds(start.elapsed().as_secs_f64());
        let memory =
            peak_memory().map_or("unknown".into(), |bytes| format!("{:.0} MB", bytes / 1e6));
        println!("| {d} | {} | {time} | {memory} |", solution.iterations);
    }
    Ok(())
}

/// `steps` and `restore` with no options, at full size and at about a tenth of it.
pub(super) fn tuned_jobs() -> Result<()> {
    println!("\n| job | a tenth | full size |\n|---|--:|--:|");
    let row = |name: &str, sizes: [usize; 2], seconds: &dyn Fn(usize) -> Result<f64>| {
        let [small, large] = sizes.map(seconds);
        println!("| {name} | {:.2} s | {:.2} s |", small?, large?);
        anyhow::Ok(())
    };
    let timed = |job: &dyn Fn() -> Result<(), sr3::Error>| {
        let start = Instant::now();
        job()?;
        Ok(start.elapsed().as_secs_f64())
    };
    for (order, pieces) in [(1, 1), (1, 100), (2, 1), (2, 100)] {
        let name = format!("steps of 10⁶ samples at order {order}, with {} breaks", pieces - 1);
        row(&name, [100_000, 1_000_000], &|len| {
            let (mut draws, piece) = (Draws::new(0), len / pieces);
            let saw = |i: usize| (i % (2 * piece)).abs_diff(piece) as f64 / piece as f64;
            let signal = |i: usize| if order == 1 { (i / piece % 2) as f64 } else { saw(i) };
            let series: Vec<f64> = (0..len).map(|i| 5.0 * signal(i) + draws.normal()).collect();
            timed(&|| Steps::new().order(order).of_series(&series).map(drop))
        })?;
    }
    let (picture, _) = pictures::picture()?;
    for (name, is_blurred) in [("denoising", false), ("deblurring", true)] {
        row(&format!("{name} 2048 × 2048 in colour"), [640, 2048], &|side| {
            let mut grey =
                Array2::from_shape_fn((side, side), |(i, j)| picture[(i % 512, j % 512)]);
            let (mut settings, mut noise, mut draws) = (Restoration::new(), 20.0, Draws::new(0));
            if is_blurred {
                (grey, settings, noise) =
                    (pictures::blurred(&grey)?, settings.kernel(pictures::kernel()), 2.0);
            }
            let image = Array3::from_shape_fn((side, side, 3), |(i, j, channel)| {
                grey[(i, j)] * (1.0 - 0.2 * channel as f64) + noise * draws.normal()
            });
            timed(&|| settings.restore(image.view()).map(drop))
        })?;
    }
    Ok(())
}
