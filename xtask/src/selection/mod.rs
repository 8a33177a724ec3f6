//! How well the default fit chooses terms and predicts, beside the lasso, the relaxed lasso and abess.

mod designs;
mod glmnet;
mod noise;
mod published;
mod real;
mod solvers;

use anyhow::{Result, ensure};

use solvers::Solvers;

/// Score the untuned fit beside the lasso, the relaxed lasso and abess
#[derive(clap::Args)]
pub struct Args {
    /// Run only these parts: published, designs, noise, real or glmnet
    parts: Vec<String>,
    /// The draws of each design. A published cell gets half as many, and pure noise ten times as many
    #[arg(long, default_value_t = 12)]
    draws: u64,
    /// Measure only sr3
    #[arg(long)]
    no_peers: bool,
}

type Part = fn(&mut Solvers, u64) -> Result<()>;

const PARTS: [(&str, Part); 5] = [
    ("published", published::run),
    ("designs", designs::run),
    ("noise", noise::run),
    ("real", real::run),
    ("glmnet", glmnet::run),
];

pub fn run(args: &Args) -> Result<()> {
    for name in &args.parts {
        ensure!(PARTS.iter().any(|part| part.0 == name), "no part is named {name}");
    }
    let mut solvers = Solvers::new(!args.no_peers)?;
    let is_wanted =
        |name: &str| args.parts.is_empty() || args.parts.iter().any(|part| part == name);
    PARTS
        .iter()
        .filter(|part| is_wanted(part.0))
        .try_for_each(|part| part.1(&mut solvers, args.draws))
}

/// The harmonic mean of precision and recall.
pub fn f1(found: &[usize], truth: &[usize]) -> f64 {
    2.0 * found.iter().filter(|j| truth.contains(j)).count() as f64
        / (found.len() + truth.len()).max(1) as f64
}

/// The share of what was `found` that is false.
fn false_share(found: &[usize], truth: &[usize]) -> f64 {
    found.iter().filter(|j| !truth.contains(j)).count() as f64 / found.len().max(1) as f64
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
