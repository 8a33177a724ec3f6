//! Time and peak memory as a job grows tenfold.

use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use ndarray::{Array2, Array3};
use sr3::ops::{FromFn, Operator};
use sr3::prox::L1;
use sr3::solve::{Problem, Sr3};
use sr3::{Restoration, Steps};

use super::milliseconds;
use crate::designs::Draws;
use crate::pictures;

/// A process's peak resident memory in bytes, where the system tells it.
fn peak_memory(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
}

fn megabytes(bytes: Option<f64>) -> String {
    bytes.map_or("unknown".into(), |bytes| format!("{:.0} MB", bytes / 1e6))
}

/// `sr3 fit` with no options, on a file of 50 features and a target.
pub(super) fn long_csv() -> Result<()> {
    crate::run(
        Command::new(env!("CARGO"))
            .args(["build", "--release", "--workspace", "--quiet"])
            .current_dir(crate::root()),
    )?;
    let file = crate::root().join("target/long.csv");
    println!("\n| rows | file | time | peak memory |\n|--:|--:|--:|--:|");
    for rows in [500_000, 5_000_000] {
        let (mut out, mut draws) = (BufWriter::new(std::fs::File::create(&file)?), Draws::new(0));
        writeln!(out, "{}y", (0..50).map(|j| format!("x{j},")).collect::<String>())?;
        for _ in 0..rows {
            let x: [f64; 50] = std::array::from_fn(|_| (1e5 * draws.normal()).round() / 1e5);
            x.iter().try_for_each(|x| write!(out, "{x},"))?;
            writeln!(out, "{:.5}", 2.0 * x[3] - x[20] + draws.normal())?;
        }
        out.into_inner()?.sync_all()?;
        let (mut fit, start, mut peak) =
            (Command::new(crate::root().join("target/release/sr3")), Instant::now(), None);
        let threads = rayon::current_num_threads().to_string();
        let mut child = fit
            .arg("fit")
            .arg(&file)
            .args(["--target", "y", "--quiet", "--threads", &threads])
            .stdout(Stdio::null())
            .spawn()?;
        while child.try_wait()?.is_none() {
            peak = peak_memory(child.id()).or(peak);
            std::thread::sleep(Duration::from_millis(5));
        }
        ensure!(child.wait()?.success(), "the fit failed");
        let (seconds, size) =
            (start.elapsed().as_secs_f64(), megabytes(Some(file.metadata()?.len() as f64)));
        println!("| {rows} | {size} | {seconds:.1} s | {} |", megabytes(peak));
    }
    Ok(std::fs::remove_file(file)?)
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
        let memory = megabytes(peak_memory(std::process::id()));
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
