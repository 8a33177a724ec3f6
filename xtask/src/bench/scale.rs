//! Time and peak memory as a job grows tenfold.

use std::time::Instant;

use anyhow::{Result, ensure};
use sr3::ops::{FromFn, Operator};
use sr3::prox::L1;
use sr3::solve::{Problem, Sr3};

use super::milliseconds;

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
