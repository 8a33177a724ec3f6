//! Discovering equations from 1000 samples with 5% noise, beside PySINDy's weak form at one threshold.

use anyhow::Result;
use serde_json::json;
use sr3::Discovery;
use sr3::discover::Trajectory;

use super::{Against, Args, Row, our_timing, timing};
use crate::designs::Draws;
use crate::discovery::is_exact;
use crate::flows::{Flow, noisy};
use crate::peers::Peers;

const SAMPLES: usize = 1000;

pub(super) fn rows(args: &Args, mut peers: Option<&mut Peers>) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (name, flow) in
        [("equations/lorenz", Flow::lorenz()), ("equations/six-states", Flow::lorenz_96(6, 2))]
    {
        if !args.wants(name) {
            continue;
        }
        eprintln!("{name}");
        let states = noisy(&flow.solution(SAMPLES, 8), 0.05, &mut Draws::new(0));
        let trajectories = [Trajectory::new(flow.times(SAMPLES), states.clone())?];
        let ours = our_timing(
            || Ok(Discovery::new().degree(flow.degree).fit(&trajectories)?),
            |found| Ok(if is_exact(&flow, &found) { "exact terms" } else { "other terms" }.into()),
        )?;
        let mut against = None;
        if let Some(peers) = &mut peers {
            peers.share("x", states.view())?;
            let settings = json!({ "dt": flow.dt, "degree": flow.degree, "thresholds": [0.2] });
            let answer = peers.call("with_pysindy.weak", &["x"], &settings, true)?;
            let extra = answer.values.iter().filter(|&&it| it != 0.0).count() as isize
                - flow.equations.concat().len() as isize;
            against = Some(Against::new(
                timing("PySINDy, weak form", answer.seconds, format!("{extra:+} terms")),
                1.0,
            ));
        }
        rows.push(Row { name: name.into(), ours, against });
    }
    Ok(rows)
}
