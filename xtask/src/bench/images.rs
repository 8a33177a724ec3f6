//! The image rows: exact TV denoising, and the paper's deblurring.

use anyhow::{Context, Result};
use ndarray::Array2;
use serde_json::{Value, json};
use sr3::Restoration;
use sr3::ops::Boundary;

use super::{Against, Args, Row, Timing, fastest, our_timing, timing};
use crate::peers::Peers;
use crate::pictures::{self, KAPPA, LAMBDA};

/// How far above its minimum an answer's objective may be, as a share of it.
const EXCESS: f64 = 1e-4;

/// One problem, with a judge of its own.
struct Task {
    observed: Array2<f64>,
    is_blurred: bool,
    lambda: f64,
    kappa: f64,
    /// Each peer's name, function and settings.
    rivals: Vec<(String, &'static str, Value)>,
}

pub(super) fn rows(args: &Args, mut peers: Option<&mut Peers>) -> Result<Vec<Row>> {
    let (picture, label) = pictures::picture()?;
    let mut rivals = vec![("PyProximal, dual".into(), "with_pyproximal.dual", json!({}))];
    rivals.extend([0.01, 0.03].map(|tau| {
        (
            format!("PyProximal, primal-dual at τ = {tau}"),
            "with_pyproximal.primal_dual",
            json!({ "tau": tau }),
        )
    }));
    rivals.push(("scikit-image".into(), "with_skimage.chambolle", json!({})));
    let observed = pictures::with_noise(&(&picture / 255.0), 0.1);
    let denoising = Task { observed, is_blurred: false, lambda: 0.1, kappa: f64::INFINITY, rivals };
    let rivals = [1, rayon::current_num_threads()].map(|threads| {
        let name = format!("Algorithm 4 on scipy.fft, workers={threads}");
        (name, "with_scipy.deblur", json!({ "kappa": KAPPA, "threads": threads }))
    });
    let observed = pictures::with_noise(&pictures::blurred(&picture)?, 2.0);
    let deblurring =
        Task { observed, is_blurred: true, lambda: LAMBDA, kappa: KAPPA, rivals: rivals.into() };

    let mut rows = Vec::new();
    for (job, task, target) in [("denoise", denoising, 15.0), ("deblur", deblurring, 4.0)] {
        let name = format!("{job}/{label}");
        if !args.wants(&name) {
            continue;
        }
        eprintln!("{name}");
        let least = task.objective(
            &task.settings().tol(1e-8).max_iter(4000).restore(task.observed.view())?.image,
        )?;
        let ours = task.ours(least)?;
        let mut against = None;
        if let Some(peers) = &mut peers {
            let peer = task.theirs(peers, least)?.context("no peer reached the objective")?;
            let limit = peers.call("limits.one_fft", &["image"], &json!({}), true)?.seconds;
            against = Some(Against { peer, target, limit: Some(("FFT", limit)) });
        }
        rows.push(Row { name, ours, against });
    }
    Ok(rows)
}

fn accuracy(excess: f64) -> String {
    format!("objective {excess:.0e}")
}

impl Task {
    fn settings(&self) -> Restoration {
        let settings = Restoration::new().lambda(self.lambda).kappa(self.kappa);
        if self.is_blurred {
            settings.kernel(pictures::kernel()).boundary(Boundary::Periodic)
        } else {
            settings
        }
    }

    /// The objective at `x` and its best w, from its definition.
    fn objective(&self, x: &Array2<f64>) -> Result<f64> {
        let errors =
            if self.is_blurred { pictures::blurred(x)? } else { x.clone() } - &self.observed;
        let next = |at: usize, len: usize| {
            if self.is_blurred { (at + 1) % len } else { (at + 1).min(len - 1) }
        };
        let penalty = x.indexed_iter().map(|((i, j), here)| {
            let norm = (x[(next(i, x.nrows()), j)] - here).hypot(x[(i, next(j, x.ncols()))] - here);
            let slack = norm.min(self.lambda / self.kappa);
            self.lambda * (norm - slack)
                + if slack > 0.0 { 0.5 * self.kappa * slack * slack } else { 0.0 }
        });
        Ok(0.5 * errors.pow2().sum() + penalty.sum::<f64>())
    }

    /// Our time at the loosest tolerance that reaches the objective.
    fn ours(&self, least: f64) -> Result<Timing> {
        for rung in 20..100 {
            let settings = self.settings().tol(10f64.powf(-0.1 * f64::from(rung)));
            let excess =
                self.objective(&settings.restore(self.observed.view())?.image)? / least - 1.0;
            if excess <= EXCESS {
                let work = || Ok(settings.restore(self.observed.view())?);
                return our_timing(work, |_| Ok(accuracy(excess)));
            }
        }
        anyhow::bail!("sr3 did not reach the objective")
    }

    /// The best time of a peer, each at the fewest iterations that reach the objective, to 6%.
    fn theirs(&self, peers: &mut Peers, least: f64) -> Result<Option<Timing>> {
        peers.share("image", self.observed.view())?;
        peers.share("kernel", pictures::kernel().view())?;
        let arrays = &["image", "kernel"][..1 + usize::from(self.is_blurred)];
        let mut timings: Vec<Timing> = Vec::new();
        for (name, function, settings) in &self.rivals {
            let mut run = |iterations: usize, timed| {
                let mut settings = settings.clone();
                (settings["lam"], settings["iterations"]) = (self.lambda.into(), iterations.into());
                let answer = peers.call(function, arrays, &settings, timed)?;
                anyhow::Ok((self.objective(&answer.values)? / least - 1.0, answer.seconds))
            };
            let to_beat = timings.iter().map(|timing| timing.seconds).fold(60.0, f64::min);
            let mut enough = 32;
            let mut found = run(32, false)?;
            while found.0 > EXCESS && found.1 < to_beat {
                enough *= 2;
                found = run(enough, false)?;
            }
            if found.0 > EXCESS {
                timing(&format!("{name}, which is out of the running"), found.1, accuracy(found.0));
                continue;
            }
            for fewer in [4, 8, 16, 32].map(|share| enough / share) {
                enough -= if run(enough - fewer, false)?.0 <= EXCESS { fewer } else { 0 };
            }
            let (excess, seconds) = run(enough, true)?;
            timings.push(timing(name, seconds, accuracy(excess)));
        }
        Ok(fastest(timings))
    }
}
