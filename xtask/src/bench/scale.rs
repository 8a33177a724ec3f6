//! Time and peak memory as a job grows tenfold. Each run is a process of its own.

use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::Args;
use super::cost::{cost, peak_memory};
use super::jobs::JOBS;
use crate::designs::Draws;

/// Prints the rows that are wanted, and says whether there were any.
pub(super) fn table(args: &Args) -> Result<bool> {
    let all = [("csv", Some(300))].into_iter().chain(JOBS.iter().map(|job| (job.name, job.limit)));
    let wanted: Vec<_> = all.filter(|job| args.wants(&format!("scale/{}", job.0))).collect();
    if !wanted.is_empty() {
        println!(
            "\n| row | a tenth | its memory | full size | its memory | limit |\n|---|--:|--:|--:|--:|--:|"
        );
    }
    for &(name, limit) in &wanted {
        let measure =
            |share| if name == "csv" { long_csv(share, args) } else { in_child(name, share, args) };
        let limit = limit.map_or(String::new(), |megabytes| format!("{megabytes} MB"));
        println!("| scale/{name} | {} | {} | {limit} |", measure(0.1)?, measure(1.0)?);
    }
    Ok(!wanted.is_empty())
}

fn in_child(name: &str, share: f64, args: &Args) -> Result<String> {
    let output = Command::new(std::env::current_exe()?)
        .args([
            "bench",
            name,
            "--share",
            &share.to_string(),
            "--threads",
            &args.threads.to_string(),
        ])
        .stderr(Stdio::inherit())
        .output()?;
    ensure!(output.status.success(), "scale/{name} failed");
    Ok(String::from_utf8(output.stdout)?.trim().into())
}

/// `sr3 fit` with no options, on a file of 50 features and a target.
fn long_csv(share: f64, args: &Args) -> Result<String> {
    let mut build = Command::new(env!("CARGO"));
    crate::run(
        build.args(["build", "--release", "--workspace", "--quiet"]).current_dir(crate::root()),
    )?;
    let file = tempfile::NamedTempFile::new_in(crate::root().join("target"))?;
    let mut out = BufWriter::new(file.as_file());
    let mut draws = Draws::new(0);
    writeln!(out, "{}y", (0..50).map(|j| format!("x{j},")).collect::<String>())?;
    for _ in 0..(5e6 * share) as usize {
        let x: [f64; 50] = std::array::from_fn(|_| (1e5 * draws.normal()).round() / 1e5);
        x.iter().try_for_each(|x| write!(out, "{x},"))?;
        writeln!(out, "{:.5}", 2.0 * x[3] - x[20] + draws.normal())?;
    }
    out.flush()?;
    file.as_file().sync_all()?;

    let start = Instant::now();
    let mut peak = None;
    let mut child = Command::new(crate::root().join("target/release/sr3"))
        .arg("fit")
        .arg(file.path())
        .args(["--target", "y", "--quiet", "--threads", &args.threads.to_string()])
        .stdout(Stdio::null())
        .spawn()?;
    while child.try_wait()?.is_none() {
        peak = peak_memory(child.id()).or(peak);
        std::thread::sleep(Duration::from_millis(5));
    }
    ensure!(child.wait()?.success(), "the fit failed");
    Ok(cost(start, peak))
}
