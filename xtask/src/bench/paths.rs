//! The lasso path of sparse text, and the path of MCP.

use std::ops::ControlFlow;

use anyhow::Result;
use ndarray::{Array2, ArrayView1, Axis, aview1};
use serde_json::json;
use sr3::path::{Grid, Path};
use sr3::prox::L1;
use sr3::solve::{Problem, Sr3};
use sr3::{Loss, Regression};

use super::simulated::Simulation;
use super::{Against, Args, Row, our_timing, timing};
use crate::peers::Peers;
use crate::task::{Task, has_glmnet};

/// MCP's.
const GAMMA: f64 = 3.0;

pub(super) fn rows(args: &Args, mut peers: Option<&mut Peers>) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    if args.wants("lasso-path/text") {
        rows.push(text(args, peers.as_deref_mut())?);
    }
    if args.wants("mcp-path/wide") {
        rows.push(mcp(args, peers)?);
    }
    Ok(rows)
}

/// Half the squared residual of `w`, and its correlations.
fn misfit(task: &Task, w: ArrayView1<f64>) -> (f64, Vec<f64>) {
    let mut residual = vec![0.0; task.y.len()];
    task.operator().apply(&w.to_vec(), &mut residual);
    residual.iter_mut().zip(&task.y).for_each(|(fitted, y)| *fitted = y - *fitted);
    let mut c = vec![0.0; w.len()];
    task.operator().apply_adjoint(&residual, &mut c);
    (0.5 * aview1(&residual).pow2().sum(), c)
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// A hundred, from λmax down by this `ratio`.
fn lambdas(task: &Task, ratio: f64) -> Vec<f64> {
    let first = largest(&misfit(task, aview1(&vec![0.0; task.operator().ncols()])).1);
    (0..100).map(|k| first * ratio.powf(-f64::from(k) / 99.0)).collect()
}

fn as_rows(path: &Path) -> Result<Array2<f64>> {
    let entries = path.knots().iter().flat_map(|knot| path.to_dense(&knot.terms));
    Ok(Array2::from_shape_vec((path.knots().len(), path.unknowns()), entries.collect())?)
}

fn text(args: &Args, peers: Option<&mut Peers>) -> Result<Row> {
    eprintln!("lasso-path/text");
    let task = Simulation::text(Loss::Squared).resized(args).draw(0);
    let lambdas = lambdas(&task, 100.0);
    let at_zero = 0.5 * aview1(&task.y).pow2().sum();
    let gap = |(w, &lambda): (ArrayView1<f64>, &f64)| {
        let (smooth, c) = misfit(&task, w);
        let scale = (lambda / largest(&c)).min(1.0);
        ((1.0 - scale).powi(2) * smooth + lambda * w.abs().sum() - scale * w.dot(&aview1(&c)))
            / at_zero
    };
    let judge = |rows: &Array2<f64>| {
        format!("gap {:.0e}", rows.rows().into_iter().zip(&lambdas).map(gap).fold(0.0, f64::max))
    };
    let solve = || {
        let problem = Problem::new(task.operator(), &task.y)?;
        Ok(Grid::new()
            .lambdas(lambdas.clone())
            .run(&mut Sr3::new().kappa(f64::INFINITY).solver(&problem, &L1)?)?)
    };
    let ours = our_timing(solve, |path| Ok(judge(&as_rows(&path)?)))?;
    let mut against = None;
    if let Some(peers) = peers
        && has_glmnet(peers)?
    {
        peers.share("lambdas", aview1(&lambdas).insert_axis(Axis(0)))?;
        let answer = peers.call(
            "with_glmnet.path",
            &["a", "b", "lambdas"],
            &json!({ "shape": task.share(peers)? }),
            false,
        )?;
        against = Some(Against::new(timing("glmnet", answer.seconds, judge(&answer.values)), 2.0));
    }
    Ok(Row { name: "lasso-path/text".into(), ours, against })
}

/// Its accuracy is the mean of the objective along the path, for each row.
fn mcp(args: &Args, peers: Option<&mut Peers>) -> Result<Row> {
    eprintln!("mcp-path/wide");
    let task = Simulation::dense(Loss::Squared, 500, 5000, 30).resized(args).draw(0);
    let lambdas = lambdas(&task, 20.0);
    let m = task.y.len() as f64;
    let objective = |(w, lambda): (ArrayView1<f64>, &f64)| {
        let sizes = w.iter().map(|w| w.abs().min(GAMMA * lambda / m));
        misfit(&task, w).0 / m + sizes.map(|t| lambda / m * t - 0.5 * t * t / GAMMA).sum::<f64>()
    };
    let judge = |rows: &Array2<f64>| {
        format!(
            "objective {:.4}",
            rows.rows().into_iter().zip(&lambdas).map(objective).sum::<f64>() / 100.0
        )
    };
    let settings = Regression::new()
        .penalty(format!("mcp:{GAMMA}").parse()?)
        .intercept(false)
        .standardize(false);
    let solve = || {
        Ok(settings.path(&task.dataset()?, &Grid::new().lambdas(lambdas.clone()), |_| {
            ControlFlow::Continue(())
        })?)
    };
    let ours = our_timing(solve, |found| Ok(judge(&as_rows(&found.path)?)))?;
    let mut against = None;
    if let Some(peers) = peers {
        task.share(peers)?;
        peers.share("lambdas", aview1(&lambdas).insert_axis(Axis(0)))?;
        let answer = peers.call("with_skglm.mcp_path", &["a", "b", "lambdas"], &json!({}), true)?;
        against = Some(Against::new(timing("skglm", answer.seconds, judge(&answer.values)), 2.0));
    }
    Ok(Row { name: "mcp-path/wide".into(), ours, against })
}
