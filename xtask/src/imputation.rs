//! How well `complete` fills real tables, beside scikit-learn's `IterativeImputer`.

use std::ops::Range;
use std::time::Instant;

use anyhow::Result;
use ndarray::{Array2, Axis};
use serde_json::json;
use sr3::Completion;

use crate::designs::Draws;
use crate::peers::Peers;
use crate::selection::mean;

const MISSING: f64 = 0.2;
/// The constants were set on the first tables, and the others only report.
const PARTS: [(&str, Range<u64>); 2] = [("first", 0..30), ("next", 30..90)];

/// One method on one table.
#[derive(Clone, Copy)]
struct Score {
    error: f64,
    seconds: f64,
}

struct Contest {
    ours: Score,
    peer: Score,
    by_conditional_means: bool,
}

pub fn run() -> Result<()> {
    let mut peers = Peers::new()?;
    println!(
        "| tables | error | peer's | ratio | worst ratio | ms | peer's | slower in | conditional means in |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    for (name, tables) in PARTS {
        let all = tables.map(|seed| contest(&mut peers, seed)).collect::<Result<Vec<_>>>()?;
        let average = |of: fn(&Contest) -> f64| mean(all.iter().map(of));
        let (ours, peer) = (average(|it| it.ours.error), average(|it| it.peer.error));
        println!(
            "| {name} {} | {ours:.3} | {peer:.3} | {:.3} | {:.2} | {:.0} | {:.0} | {} | {} |",
            all.len(),
            ours / peer,
            all.iter().map(|it| it.ours.error / it.peer.error).fold(0.0, f64::max),
            1e3 * average(|it| it.ours.seconds),
            1e3 * average(|it| it.peer.seconds),
            all.iter().filter(|it| it.ours.seconds > it.peer.seconds).count(),
            all.iter().filter(|it| it.by_conditional_means).count(),
        );
    }
    Ok(())
}

/// One run of both methods on the next table, with gaps drawn from the `seed`.
fn contest(peers: &mut Peers, seed: u64) -> Result<Contest> {
    let truth = peers.call("with_rdatasets.next_measurements", &[], &json!({}), false)?.values;
    let mut draws = Draws::new(seed);
    let gappy = truth.mapv(|value| if draws.chance(MISSING) { f64::NAN } else { value });
    let spreads = truth.std_axis(Axis(0), 0.0);
    // The root mean square over the gaps, in the deviations of their columns.
    let error = |filled: Array2<f64>| {
        let errors = (filled - &truth) / &spreads;
        let in_gaps = errors.iter().zip(&gappy).filter(|(_, given)| given.is_nan());
        mean(in_gaps.map(|(error, _)| error * error)).sqrt()
    };
    peers.share("a", gappy.view())?;
    let answer = peers.call("with_sklearn.iterative_imputer", &["a"], &json!({}), false)?;
    let start = Instant::now();
    let completed = Completion::new().complete(gappy.view())?;
    let filled = completed.matrix();
    Ok(Contest {
        ours: Score { seconds: start.elapsed().as_secs_f64(), error: error(filled) },
        peer: Score { seconds: answer.seconds, error: error(answer.values) },
        by_conditional_means: completed.has_conditional_means(),
    })
}
