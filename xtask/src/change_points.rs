//! How well `steps` finds breaks: in real series that people have marked, and in simulated staircases.

use std::collections::BTreeSet;

use anyhow::Result;
use serde::Deserialize;
use sr3::Steps;
use sr3::steps::Noise;

use crate::designs::{Draws, real_data};
use crate::selection::mean;

/// A break matches a mark within so many samples.
const MARGIN: usize = 5;
const DRAWS: u64 = 100;

#[derive(Deserialize)]
struct Marked {
    series: Vec<Vec<Option<f64>>>,
    /// The breaks that each person marked.
    annotations: Vec<Vec<usize>>,
}

pub fn run() -> Result<()> {
    match real_data("change_points.json") {
        Some(path) => real(&serde_json::from_slice::<Vec<Marked>>(&std::fs::read(path)?)?)?,
        None => {
            eprintln!("skipping change_points.json: SR3_DATA does not name a folder that holds it")
        }
    }
    simulated()
}

/// How many `marks` have a break of their own among those `found`.
fn matched(marks: &BTreeSet<usize>, found: &BTreeSet<usize>) -> f64 {
    let mut left = found.clone();
    let takes_one = |&&mark: &&usize| {
        let near = left
            .range(mark.saturating_sub(MARGIN)..=mark + MARGIN)
            .min_by_key(|at| at.abs_diff(mark));
        near.copied().is_some_and(|at| left.remove(&at))
    };
    marks.iter().filter(takes_one).count() as f64
}

/// Precision is against all people together, and recall is a mean over them.
fn f1(marks: &[BTreeSet<usize>], found: &BTreeSet<usize>) -> f64 {
    let precision =
        matched(&marks.iter().flatten().copied().collect(), found) / found.len().max(1) as f64;
    let recall = mean(marks.iter().map(|marks| matched(marks, found) / marks.len() as f64));
    if recall > 0.0 { 2.0 * precision * recall / (precision + recall) } else { 0.0 }
}

/// The mean over samples of the best overlap that their marked piece has with one that was found.
fn covering(marks: &BTreeSet<usize>, found: &BTreeSet<usize>, len: usize) -> f64 {
    let pieces = |starts: &BTreeSet<usize>| {
        Vec::from_iter(
            starts.iter().zip(starts.iter().skip(1).chain([&len])).map(|(&start, &end)| start..end),
        )
    };
    let weighted = pieces(marks).into_iter().map(|piece| {
        let overlaps = pieces(found).into_iter().map(|other| {
            let common = piece.end.min(other.end).saturating_sub(piece.start.max(other.start));
            common as f64 / (piece.len() + other.len() - common) as f64
        });
        piece.len() as f64 * overlaps.fold(0.0, f64::max)
    });
    weighted.sum::<f64>() / len as f64
}

fn real(all: &[Marked]) -> Result<()> {
    let complete =
        all.iter().filter(|it| it.series.len() == 1 && it.series[0].iter().all(Option::is_some));
    let complete = Vec::from_iter(complete);
    println!(
        "| F1, covering | first half | second half | all {} |\n|---|--:|--:|--:|",
        complete.len()
    );
    for (name, noise) in [
        ("`steps`", Some(Noise::Auto)),
        ("`--noise white`", Some(Noise::White)),
        ("no break at all", None),
    ] {
        let score = |Marked { series, annotations }: &Marked| {
            let values = Vec::from_iter(series[0].iter().flatten().copied());
            let breaks =
                noise.map(|noise| Steps::new().noise(noise).of_series(&values)).transpose()?;
            // The first sample counts as a break.
            let starts = |breaks: &[usize]| BTreeSet::from_iter(breaks.iter().copied().chain([0]));
            let found = starts(&breaks.map(|it| it.breaks).unwrap_or_default());
            let marks = Vec::from_iter(annotations.iter().map(|marks| starts(marks)));
            Ok([
                f1(&marks, &found),
                mean(marks.iter().map(|marks| covering(marks, &found, values.len()))),
            ])
        };
        let scores = complete.iter().map(|marked| score(marked)).collect::<Result<Vec<_>>>()?;
        let cells = [(0, 2), (1, 2), (0, 1)].map(|(first, step)| {
            let [f1, covering] =
                [0, 1].map(|k| mean(scores[first..].iter().step_by(step).map(|it| it[k])));
            format!("{f1:.3}, {covering:.3}")
        });
        println!("| {name} | {} |", cells.join(" | "));
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum Disturbance {
    White,
    Correlated,
    Spikes,
    Counts,
}

impl Disturbance {
    /// The `levels` with noise of deviation 1, or as counts whose roots, doubled, have them.
    fn apply(self, levels: &[f64], draws: &mut Draws) -> Vec<f64> {
        let least = levels.iter().copied().fold(0.0, f64::min);
        let mut last = draws.normal();
        let noisy = |&level: &f64| match self {
            Self::White => level + draws.normal(),
            Self::Correlated => {
                last = 0.9 * last + 0.19_f64.sqrt() * draws.normal();
                level + last
            }
            Self::Spikes => {
                level
                    + draws.normal()
                    + if draws.chance(0.02) { draws.sign() * draws.between(5.0, 20.0) } else { 0.0 }
            }
            Self::Counts => draws.poisson((1.0 + 0.5 * (level - least)).powi(2)),
        };
        levels.iter().map(noisy).collect()
    }
}

fn simulated() -> Result<()> {
    const LEN: usize = 1000;
    println!("\n| {LEN} samples | `steps` | `--noise white` |\n|---|--:|--:|");
    for (name, disturbance, count, least_jump) in [
        ("9 breaks, white noise", Disturbance::White, 9, 2.0),
        ("49 breaks", Disturbance::White, 49, 2.0),
        ("49 breaks of 1.5 to 3", Disturbance::White, 49, 1.5),
        ("9 breaks, AR(0.9) noise", Disturbance::Correlated, 9, 2.0),
        ("9 breaks, 2% spikes", Disturbance::Spikes, 9, 2.0),
        ("9 breaks, counts", Disturbance::Counts, 9, 2.0),
        ("AR(0.9) noise alone: share without a break", Disturbance::Correlated, 0, 0.0),
    ] {
        let score = |noise: Noise| {
            let mut sum = 0.0;
            for seed in 0..DRAWS {
                let mut draws = Draws::new(seed);
                let place = |k: usize| {
                    ((k as f64 + draws.between(-0.25, 0.25)) * LEN as f64 / (count + 1) as f64)
                        as usize
                };
                let breaks = BTreeSet::from_iter((1..=count).map(place));
                let mut level = 0.0;
                let levels = Vec::from_iter((0..LEN).map(|i| {
                    level += if breaks.contains(&i) {
                        draws.sign() * least_jump * draws.between(1.0, 2.0)
                    } else {
                        0.0
                    };
                    level
                }));
                let found = Steps::new()
                    .noise(noise)
                    .of_series(&disturbance.apply(&levels, &mut draws))?
                    .breaks;
                sum += if count == 0 {
                    f64::from(found.is_empty())
                } else {
                    f1(&[breaks], &BTreeSet::from_iter(found))
                };
            }
            anyhow::Ok(sum / DRAWS as f64)
        };
        println!("| {name} | {:.2} | {:.2} |", score(Noise::Auto)?, score(Noise::White)?);
    }
    Ok(())
}
