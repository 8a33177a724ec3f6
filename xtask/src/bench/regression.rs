//! The regression rows: one SR3 solve, three paths and the tuned fit, each on four designs.

use anyhow::{Context, Result, ensure};
use ndarray::{Array2, ArrayView2, Axis, aview1};
use serde_json::{Value, json};
use sr3::path::{Method, Trace};
use sr3::prox::L1;
use sr3::solve::{Problem, Sr3};
use sr3::{Dataset, Regression};

use super::gap::{Judge, largest};
use super::{Against, Args, Row, Timing, fastest, our_timing, timing};
use crate::designs::{self, Design, Recipe};
use crate::peers::Peers;
use crate::selection::f1;

const DESIGNS: [(&str, Option<Recipe>); 4] = [
    ("square", Some(Recipe::sparse(1010, 1000, 0.0, 1.0, 200))),
    ("wide", Some(Recipe::sparse(500, 5000, 0.6, 1.0, 30))),
    ("tall", Some(Recipe::sparse(20_000, 500, 0.6, 1.0, 30))),
    ("ribo", None),
];
const TASKS: [&str; 5] = ["sr3", "sr3-path", "lasso-path", "lars-path", "tuned-fit"];
const KAPPA: f64 = 100.0;
/// The duality gap that every answer must reach, relative to the objective at zero.
const GAP: f64 = 1e-6;
/// PySINDy would need thousands of iterations on wide data, each with a d × d solve.
const PYSINDY_CAP: usize = 400;

/// One design, as sr3 and the peers get it.
struct Bench<'b> {
    design: &'b Design,
    a: ArrayView2<'b, f64>,
    peers: Option<&'b mut Peers>,
}

type Contest = (Timing, Option<Timing>);

pub(super) fn rows(args: &Args, mut peers: Option<&mut Peers>) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (label, recipe) in DESIGNS {
        let tasks: Vec<_> =
            TASKS.into_iter().filter(|task| args.wants(&format!("{task}/{label}"))).collect();
        let design = match recipe {
            _ if tasks.is_empty() => None,
            Some(recipe) => Some(args.resized(recipe).draw(0)),
            None => designs::riboflavin()?,
        };
        let Some(design) = &design else { continue };
        let by_columns = design.a.t().as_standard_layout().into_owned().reversed_axes();
        if let Some(peers) = &peers {
            peers.share("a", by_columns.view())?;
            peers.share("b", aview1(&design.b).insert_axis(Axis(1)))?;
        }
        let a = if args.column_major { by_columns.view() } else { design.a.view() };
        let mut bench = Bench { design, a, peers: peers.as_deref_mut() };
        for task in tasks {
            let name = format!("{task}/{label}");
            eprintln!("{name}");
            let ((ours, peer), target) = match task {
                "sr3" => (bench.single()?, if a.nrows() < a.ncols() { 100.0 } else { 5.0 }),
                "sr3-path" => (bench.path(KAPPA, false)?, if label == "tall" { 1.5 } else { 3.0 }),
                "lasso-path" => (bench.path(f64::INFINITY, false)?, 2.0),
                "lars-path" => (bench.path(f64::INFINITY, true)?, 2.0),
                _ => (bench.tuned()?, 1.5),
            };
            let limit = bench.limit(if task.starts_with("la") { "pass" } else { "gram" })?;
            rows.push(Row {
                name,
                ours,
                against: peer.map(|peer| Against { peer, target, limit }),
            });
        }
    }
    Ok(rows)
}

fn gap_text(gap: f64) -> String {
    format!("gap {gap:.0e}")
}

fn judged(judge: &Judge, lambdas: &[f64], answers: Vec<Vec<f64>>) -> Result<String> {
    let answers = Array2::from_shape_vec((lambdas.len(), answers[0].len()), answers.concat())?;
    let gap = largest(&judge.gaps(answers.view(), lambdas.iter().copied()));
    ensure!(gap <= GAP, "sr3 left a gap of {gap:e}");
    Ok(gap_text(gap))
}

impl Bench<'_> {
    /// NumPy's time for the operation that bounds a row from below.
    fn limit(&mut self, operation: &'static str) -> Result<Option<(&'static str, f64)>> {
        let Some(peers) = &mut self.peers else { return Ok(None) };
        let answer =
            peers.call(&format!("limits.one_{operation}"), &["a", "b"], &json!({}), true)?;
        Ok(Some((operation, answer.seconds)))
    }

    fn our_path(&self, judge: &Judge, kappa: f64, lambdas: &[f64]) -> Result<Timing> {
        let a = self.a;
        let b = &self.design.b;
        let settings = Sr3::new().kappa(kappa).tol(GAP);
        our_timing(
            || Ok(settings.solver(&Problem::new(&a, b)?, &L1)?.path(lambdas)?),
            |points| {
                judged(judge, lambdas, points.iter().map(|at| at.to_dense(a.ncols())).collect())
            },
        )
    }

    /// Every knot down to the last of `lambdas`, and the coefficients at each of those.
    fn our_exact_path(&self, judge: &Judge, lambdas: &[f64]) -> Result<Timing> {
        let a = self.a;
        let b = &self.design.b;
        let settings = Trace::new(Method::Lars).lambda_min(lambdas[lambdas.len() - 1]);
        let work = || {
            let path = settings.run(&Problem::new(&a, b)?)?;
            Ok(lambdas.iter().map(|&lambda| path.at(lambda)).collect())
        };
        our_timing(work, |answers| judged(judge, lambdas, answers))
    }

    fn single(&mut self) -> Result<Contest> {
        let judge = Judge::new(self.design, KAPPA);
        let lambda = judge.lambda_max / 10.0;
        let a = self.a;
        let b = &self.design.b;
        let settings = Sr3::new().kappa(KAPPA).tol(GAP);
        let ours = our_timing(
            || Ok(settings.solve(&Problem::new(&a, b)?, &L1, lambda)?),
            |solution| judged(&judge, &[lambda], vec![solution.w]),
        )?;
        let Some(peers) = &mut self.peers else { return Ok((ours, None)) };
        let mut timings = Vec::new();
        for start in ["zero", "least squares"] {
            // It is stopped at the very iteration that reaches the gap.
            let mut run = |iterations: usize, timed| {
                let settings = json!({ "lam": lambda, "kappa": KAPPA, "iterations": iterations, "start": start });
                peers.call("with_pysindy.iterates", &["a", "b"], &settings, timed)
            };
            let gaps =
                judge.gaps(run(PYSINDY_CAP, false)?.values.view(), std::iter::repeat(lambda));
            let reached = gaps.iter().position(|&gap| gap <= GAP);
            let iterations = reached.map_or(PYSINDY_CAP, |last| last + 1);
            let capped = if reached.is_none() {
                format!(", capped at {PYSINDY_CAP} iterations")
            } else {
                String::new()
            };
            let accuracy =
                gap_text(*gaps.get(iterations - 1).context("PySINDy stopped early")?) + &capped;
            timings.push(timing(
                &format!("PySINDy from {start}"),
                run(iterations, true)?.seconds,
                accuracy,
            ));
        }
        Ok((ours, fastest(timings)))
    }

    fn path(&mut self, kappa: f64, is_exact: bool) -> Result<Contest> {
        let judge = Judge::new(self.design, kappa);
        let lambdas: Vec<f64> =
            (0..100).map(|i| judge.lambda_max * 0.01f64.powf(f64::from(i) / 99.0)).collect();
        let ours = match is_exact {
            true => self.our_exact_path(&judge, &lambdas)?,
            false => self.our_path(&judge, kappa, &lambdas)?,
        };
        let mut variants = path_variants(self.a.dim(), kappa);
        variants.retain(|variant| !is_exact || variant.1 == "with_sklearn.lars");
        let Some(peers) = &mut self.peers else { return Ok((ours, None)) };
        peers.share("lambdas", aview1(&lambdas).insert_axis(Axis(1)))?;

        let mut timings: Vec<Timing> = Vec::new();
        for (name, function, mut settings) in variants {
            let to_beat = timings.iter().map(|timing| timing.seconds).fold(f64::INFINITY, f64::min);
            // Each gets the loosest tolerance that reaches the gap. Exact methods have none.
            let ladder = if settings.get("tol").is_some() { 6..48 } else { 0..1 };
            for rung in ladder {
                if let Some(tol) = settings.get_mut("tol") {
                    *tol = 10f64.powf(-0.5 * f64::from(rung)).into();
                }
                let mut run =
                    |timed| peers.call(function, &["a", "b", "lambdas"], &settings, timed);
                let answer = run(false)?;
                let gap = largest(&judge.gaps(answer.values.view(), lambdas.iter().copied()));
                if gap <= GAP {
                    timings.push(timing(&name, run(true)?.seconds, gap_text(gap)));
                    break;
                }
                // The first call may have compiled, so only a second one can rule a peer out.
                if answer.seconds > 5.0 * to_beat && run(false)?.seconds > 5.0 * to_beat {
                    timing(
                        &format!("{name}, which is out of the running"),
                        answer.seconds,
                        gap_text(gap),
                    );
                    break;
                }
            }
        }
        Ok((ours, fastest(timings)))
    }

    fn tuned(&mut self) -> Result<Contest> {
        let describe = |support: Vec<usize>| match &self.design.strong[..] {
            [] => format!("{} terms", support.len()),
            strong => format!("F1 {:.2}", f1(&support, strong)),
        };
        let a = self.a;
        let b = &self.design.b;
        let work = || Ok(Regression::new().fit(&Dataset::new(a, b)?)?);
        let ours = our_timing(work, |fit| Ok(describe(fit.model.support())))?;
        let Some(peers) = &mut self.peers else { return Ok((ours, None)) };
        let mut timings = Vec::new();
        for jobs in [1, rayon::current_num_threads()] {
            let answer =
                peers.call("with_sklearn.lasso_cv", &["a", "b"], &json!({ "jobs": jobs }), true)?;
            let support = (0..self.a.ncols()).filter(|&j| answer.values[(0, j)] != 0.0).collect();
            timings.push(timing(
                &format!("LassoCV, n_jobs={jobs}"),
                answer.seconds,
                describe(support),
            ));
        }
        Ok((ours, fastest(timings)))
    }
}

/// Each way that a peer can compute the path: its name, its function and its settings.
fn path_variants((m, d): (usize, usize), kappa: f64) -> Vec<(String, &'static str, Value)> {
    let mut variants = Vec::new();
    let whitened = if kappa.is_finite() { "whitening + " } else { "" };
    let kappa = kappa.is_finite().then_some(kappa);
    for gram in [true, false] {
        // A d × d matrix is hopeless for wide data, and so is an m × m one for tall.
        if (gram && d > 2 * m) || (!gram && m > 2 * d && kappa.is_some()) {
            continue;
        }
        let name = |function| {
            format!("{whitened}{function}{}", if gram { " on the Gram matrix" } else { "" })
        };
        variants.push((
            name("lars_path"),
            "with_sklearn.lars",
            json!({ "kappa": kappa, "gram": gram }),
        ));
        variants.push((
            name("lasso_path"),
            "with_sklearn.descent",
            json!({ "kappa": kappa, "gram": gram, "tol": 0 }),
        ));
        if kappa.is_none() {
            variants.push((
                name("adelie"),
                "with_adelie.path",
                json!({ "gram": gram, "tol": 0, "threads": 1 }),
            ));
            let threads = rayon::current_num_threads();
            variants.push((
                name("adelie, threaded"),
                "with_adelie.path",
                json!({ "gram": gram, "tol": 0, "threads": threads }),
            ));
        }
    }
    if kappa.is_none() {
        for prune in [true, false] {
            variants.push((
                format!("celer, prune={prune}"),
                "with_celer.path",
                json!({ "prune": prune, "tol": 0 }),
            ));
        }
        variants.push(("skglm".into(), "with_skglm.path", json!({ "tol": 0 })));
    }
    variants
}
