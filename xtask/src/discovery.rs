//! How often `discover` finds exactly the right terms, beside PySINDy.

use std::time::Instant;

use anyhow::{Context, Result};
use ndarray::{Array2, ArrayView2};
use serde_json::json;
use sr3::discover::Trajectory;
use sr3::{Discovered, Discovery};

use crate::designs::{Draws, real_data};
use crate::flows::{Flow, noisy};
use crate::peers::Peers;

/// Ten periods.
const SAMPLES: usize = 1000;
/// Runge-Kutta steps between two samples, which leave an error of about 1e-10.
const STEPS: usize = 40;

/// Score the discovery of equations on `flows.json` in SR3_DATA, beside PySINDy
#[derive(clap::Args)]
pub struct Args {
    /// The draws of noise for each system. The peers get the first
    #[arg(long, default_value_t = 5)]
    draws: u64,
    /// The seed of the first draw
    #[arg(long, default_value_t = 100)]
    seed: u64,
    /// Measure only sr3, and leave out the rows that need SciPy
    #[arg(long)]
    no_peers: bool,
}

struct Row {
    name: &'static str,
    noise: f64,
    is_from_scipy: bool,
}

const ROWS: [Row; 6] = [
    Row { name: "no noise", noise: 0.0, is_from_scipy: false },
    Row { name: "1% noise", noise: 0.01, is_from_scipy: false },
    Row { name: "5% noise", noise: 0.05, is_from_scipy: false },
    Row { name: "20% noise", noise: 0.2, is_from_scipy: false },
    Row { name: "default `solve_ivp`", noise: 0.0, is_from_scipy: true },
    Row { name: "the same, 1% noise", noise: 0.01, is_from_scipy: true },
];

/// How many of some trials went well.
#[derive(Clone, Copy, Default)]
struct Tally {
    hits: usize,
    trials: usize,
}

impl Tally {
    fn count(&mut self, is_hit: bool) {
        self.hits += usize::from(is_hit);
        self.trials += 1;
    }

    fn percent(self) -> String {
        if self.trials == 0 {
            String::new()
        } else {
            format!("{:.0}%", 100.0 * self.hits as f64 / self.trials as f64)
        }
    }
}

#[derive(Default)]
struct Scores {
    given_degree: Tally,
    chosen_degree: Tally,
    covered: Tally,
    /// PySINDy's SR3 and STLSQ, and its weak form at the default threshold and at the best.
    peers: [Tally; 4],
    seconds: Vec<f64>,
    weak_seconds: Vec<f64>,
}

pub fn run(args: &Args) -> Result<()> {
    let path =
        real_data("flows.json").context("SR3_DATA does not name a folder that holds flows.json")?;
    let flows: Vec<Flow> = serde_json::from_slice(&std::fs::read(path)?)?;
    let mut peers = if args.no_peers { None } else { Some(Peers::new()?) };
    println!(
        "| data | sr3 | no degree given | intervals cover | time | PySINDy's SR3 | STLSQ | weak form | at its best threshold | its time |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    for row in ROWS.iter().filter(|row| !(row.is_from_scipy && args.no_peers)) {
        let mut scores = Scores::default();
        for (index, flow) in (0..).zip(&flows) {
            let states = match peers.as_mut().filter(|_| row.is_from_scipy) {
                Some(peers) => {
                    let settings = json!({ "flow": flow, "samples": SAMPLES });
                    peers.call("with_scipy.trajectory", &[], &settings, false)?.values
                }
                None => flow.solution(SAMPLES, STEPS),
            };
            for draw in 0..if row.noise > 0.0 { args.draws } else { 1 } {
                let data =
                    noisy(&states, row.noise, &mut Draws::new(1000 * (args.seed + draw) + index));
                scores.add(flow, &data, peers.as_mut().filter(|_| draw == 0))?;
            }
        }
        // Without noise there is no error for an interval to cover.
        let covered = if row.noise > 0.0 { scores.covered.percent() } else { String::new() };
        println!(
            "| {} | {} | {} | {covered} | {} | {} | {} |",
            row.name,
            scores.given_degree.percent(),
            scores.chosen_degree.percent(),
            median_time(scores.seconds),
            scores.peers.map(Tally::percent).join(" | "),
            median_time(scores.weak_seconds)
        );
    }
    Ok(())
}

fn median_time(mut seconds: Vec<f64>) -> String {
    seconds.sort_by(f64::total_cmp);
    seconds.get(seconds.len() / 2).map_or(String::new(), |it| format!("{:.0} ms", 1e3 * it))
}

/// The true coefficients, over the terms of the library that was `found`. None if it lacks one.
fn truth(flow: &Flow, found: &Discovered) -> Option<Array2<f64>> {
    let powers = found.model.powers();
    let mut truth = Array2::zeros(found.model.coefficients().dim());
    for (i, terms) in flow.equations.iter().enumerate() {
        for (own, coefficient) in terms {
            truth[(i, powers.iter().position(|it| it.as_ref() == Some(own))?)] = *coefficient;
        }
    }
    Some(truth)
}

fn same_terms<'a>(found: impl IntoIterator<Item = &'a f64>, truth: ArrayView2<f64>) -> bool {
    found.into_iter().map(|value| *value != 0.0).eq(truth.iter().map(|value| *value != 0.0))
}

pub fn is_exact(flow: &Flow, found: &Discovered) -> bool {
    truth(flow, found).is_some_and(|truth| same_terms(found.model.coefficients(), truth.view()))
}

impl Scores {
    fn add(&mut self, flow: &Flow, data: &Array2<f64>, peers: Option<&mut Peers>) -> Result<()> {
        let trajectories = [Trajectory::new(flow.times(SAMPLES), data.clone())?];
        self.chosen_degree.count(is_exact(flow, &Discovery::new().fit(&trajectories)?));
        let start = Instant::now();
        let found = Discovery::new().degree(flow.degree).fit(&trajectories)?;
        self.seconds.push(start.elapsed().as_secs_f64());
        self.given_degree.count(is_exact(flow, &found));

        let truth = truth(flow, &found).context("a system is above its own degree")?;
        let model = &found.model;
        for (at, value) in truth.indexed_iter().filter(|(_, value)| **value != 0.0) {
            if model.coefficients()[at] != 0.0 {
                self.covered.count(
                    (model.coefficients()[at] - value).abs() <= 1.96 * model.standard_errors()[at],
                );
            }
        }

        let Some(peers) = peers else { return Ok(()) };
        peers.share("x", data.view())?;
        let thresholds = Vec::from_iter((-16..=4).map(|k| 10_f64.powf(f64::from(k) / 4.0)));
        let calls = [
            ("ordinary", json!({ "optimizer": "SR3" })),
            ("ordinary", json!({ "optimizer": "STLSQ" })),
            ("weak", json!({ "thresholds": [0.1] })),
            ("weak", json!({ "thresholds": thresholds })),
        ];
        for (place, (function, mut settings)) in calls.into_iter().enumerate() {
            settings["dt"] = flow.dt.into();
            settings["degree"] = flow.degree.into();
            let answer =
                peers.call(&format!("with_pysindy.{function}"), &["x"], &settings, false)?;
            self.peers[place]
                .count(answer.values.rows().into_iter().any(|it| same_terms(it, truth.view())));
            self.weak_seconds.extend((place == 2).then_some(answer.seconds));
        }
        Ok(())
    }
}
