//! sr3 and its peers on the same arrays, in one run, to the same accuracy.

mod completion;
mod cost;
mod discovery;
mod gap;
mod images;
mod jobs;
mod logistic;
mod methods;
mod paths;
mod regression;
mod scale;
mod simulated;
mod tuned;

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::designs::Recipe;
use crate::peers::Peers;

/// Time sr3 beside its peers, and print the ratios
#[derive(clap::Args)]
pub struct Args {
    /// Run only the rows whose names contain one of these, such as "lasso", "wide" or "methods"
    names: Vec<String>,
    /// Time only our own solvers
    #[arg(long)]
    no_peers: bool,
    /// The threads for every solver
    #[arg(long, default_value_t = 2)]
    threads: usize,
    /// Give sr3 column-major arrays, as the peers get, rather than row-major ones
    #[arg(long)]
    column_major: bool,
    /// Multiply the rows of the simulated designs by this
    #[arg(long, default_value_t = 1.0)]
    rows: f64,
    /// Multiply their columns by this
    #[arg(long, default_value_t = 1.0)]
    columns: f64,
    /// Run one scale job at this share of its size, as the process that is measured
    #[arg(long, hide = true)]
    share: Option<f64>,
}

impl Args {
    fn resized(&self, recipe: Recipe) -> Recipe {
        let times = |count: usize, factor: f64| (count as f64 * factor).round() as usize;
        Recipe {
            rows: times(recipe.rows, self.rows),
            columns: times(recipe.columns, self.columns),
            ..recipe
        }
    }

    fn wants(&self, row: &str) -> bool {
        self.names.is_empty() || self.names.iter().any(|name| row.contains(name))
    }
}

/// One solver's best time.
struct Timing {
    solver: String,
    seconds: f64,
    /// Ours on one thread.
    alone: Option<f64>,
    /// How accurate its answer was.
    accuracy: String,
}

/// A line of the table.
struct Row {
    name: String,
    ours: Timing,
    against: Option<Against>,
}

/// The fastest peer, and the ratio that must be reached.
struct Against {
    peer: Timing,
    target: f64,
    /// An operation that no solver can avoid, and NumPy's time for it.
    limit: Option<(&'static str, f64)>,
}

impl Against {
    fn new(peer: Timing, target: f64) -> Self {
        Self { peer, target, limit: None }
    }
}

pub fn run(args: &Args) -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(args.threads).build_global()?;
    if let Some(share) = args.share {
        return jobs::run(&args.names.concat(), share);
    }
    let measures_scale = scale::table(args)?;
    let mut peers = if args.no_peers { None } else { Some(Peers::new()?) };
    let mut rows = regression::rows(args, peers.as_mut())?;
    rows.extend(images::rows(args, peers.as_mut())?);
    rows.extend(logistic::row(args, peers.as_mut())?);
    rows.extend(completion::row(args, peers.as_mut())?);
    rows.extend(tuned::rows(args, peers.as_mut())?);
    rows.extend(paths::rows(args, peers.as_mut())?);
    rows.extend(discovery::rows(args, peers.as_mut())?);
    let compares_methods = args.wants("methods");
    ensure!(
        !rows.is_empty() || compares_methods || measures_scale,
        "no row is named like {:?}",
        args.names
    );
    rows.sort_by_key(|row| row.name.split('/').next().map(String::from));
    if !rows.is_empty() {
        print_rows(rows);
    }
    if compares_methods { methods::compare() } else { Ok(()) }
}

fn print_rows(rows: Vec<Row>) {
    println!(
        "\n| row | ratio | one thread | all | fastest peer | its time | our accuracy | its accuracy | × limit |"
    );
    println!("|---|--:|--:|--:|---|--:|---|---|---|");
    for Row { name, ours, against } in rows {
        let [ratio, solver, theirs, accuracy, limit] =
            against.map_or_else(Default::default, |Against { peer, target, limit }| {
                let ratio = peer.seconds / ours.seconds;
                let missed =
                    if ratio < target { format!(", short of {target}×") } else { String::new() };
                [
                    format!("**{ratio:.1}×**{missed}"),
                    peer.solver,
                    milliseconds(peer.seconds),
                    peer.accuracy,
                    limit.map_or(String::new(), |(operation, time)| {
                        format!("{:.1} × {operation}", ours.seconds / time)
                    }),
                ]
            });
        let [alone, time] = [ours.alone.unwrap_or(ours.seconds), ours.seconds].map(milliseconds);
        println!(
            "| {name} | {ratio} | {alone} | {time} | {solver} | {theirs} | {} | {accuracy} | {limit} |",
            ours.accuracy
        );
    }
}

fn timing(solver: &str, seconds: f64, accuracy: String) -> Timing {
    eprintln!("  {:>10}  {accuracy:14} {solver}", milliseconds(seconds));
    Timing { solver: solver.into(), seconds, alone: None, accuracy }
}

/// Our time for `work`, on all threads and on one. `judge` says how accurate its answer is.
fn our_timing<T: Send>(
    work: impl Fn() -> Result<T> + Sync,
    judge: impl FnOnce(T) -> Result<String>,
) -> Result<Timing> {
    let (answer, seconds) = best_time(&work)?;
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let alone = Some(one_thread.install(|| best_time(&work))?.1);
    Ok(Timing { alone, ..timing("sr3", seconds, judge(answer)?) })
}

fn fastest(timings: Vec<Timing>) -> Option<Timing> {
    timings.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds))
}

fn milliseconds(seconds: f64) -> String {
    format!("{:.*} ms", if seconds < 0.1 { 1 } else { 0 }, 1e3 * seconds)
}

/// The result of `work` and its best time. The peers are timed by the same rule.
fn best_time<T>(mut work: impl FnMut() -> Result<T>) -> Result<(T, f64)> {
    // A peer's threads spin for a moment after their last call.
    std::thread::sleep(Duration::from_millis(300));
    let start = Instant::now();
    let result = work()?;
    let mut best = start.elapsed();
    for _ in (0..15).take_while(|_| start.elapsed() < Duration::from_secs(3)) {
        let lap = Instant::now();
        work()?;
        best = best.min(lap.elapsed());
    }
    Ok((result, best.as_secs_f64()))
}
