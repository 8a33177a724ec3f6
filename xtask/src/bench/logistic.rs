//! The logistic row: ℓ1 at λmax/20 on 2000 × 5000, with no intercept, which liblinear would penalise.

use anyhow::{Context, Result};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use serde_json::json;
use sr3::{Dataset, Loss, Regression};

use super::{Against, Args, Row, fastest, our_timing, timing};
use crate::designs::Recipe;
use crate::peers::Peers;

/// The duality gap to reach, as a share of the objective at zero.
const GAP: f64 = 1e-6;

/// That share at `w`, from its definition.
fn gap(a: &Array2<f64>, signs: &Array1<f64>, w: ArrayView1<f64>, lambda: f64) -> f64 {
    let margins = a.dot(&w) * signs;
    let loss: f64 = margins.iter().map(|u| (-u).max(0.0) + (-u.abs()).exp().ln_1p()).sum();
    let chances = margins.mapv(|u| 1.0 / (1.0 + u.exp()));
    let largest = a.t().dot(&(&chances * signs)).fold(lambda, |top, c| c.abs().max(top));
    let entropy = |p: f64| if p > 0.0 { -p * p.ln() } else { 0.0 };
    let dual: f64 =
        chances.iter().map(|p| p * lambda / largest).map(|p| entropy(p) + entropy(1.0 - p)).sum();
    (loss + lambda * w.abs().sum() - dual) / (signs.len() as f64 * 2f64.ln())
}

pub(super) fn row(args: &Args, peers: Option<&mut Peers>) -> Result<Option<Row>> {
    let name = String::from("logistic/wide");
    if !args.wants(&name) {
        return Ok(None);
    }
    eprintln!("{name}");
    let design = args.resized(Recipe::sparse(2000, 5000, 0.0, 1.0, 30)).draw(0);
    let a = design.a;
    let signs = Array1::from(design.b).mapv(f64::signum);
    let lambda = a.t().dot(&signs).fold(0.0, |top, c| c.abs().max(top)) / 40.0;
    let labels = signs.to_vec();
    let settings = Regression::new().loss(Loss::Logistic).intercept(false).standardize(false);
    let settings = settings.lambda(lambda).kappa(f64::INFINITY);
    let by_columns = a.t().as_standard_layout().into_owned().reversed_axes();
    let ours = if args.column_major { by_columns.view() } else { a.view() };
    let solve = |tol: f64| {
        anyhow::Ok(settings.clone().tol(tol).fit(&Dataset::new(ours, &labels)?)?.standardized)
    };
    let judge = |w: &[f64]| gap(&a, &signs, w.into(), lambda);
    let tols = || (2..24).map(|rung| 10f64.powf(-0.5 * f64::from(rung)));
    let tol = tols()
        .find(|&tol| solve(tol).is_ok_and(|w| judge(&w) <= GAP))
        .context("sr3 did not reach the gap")?;
    let ours = our_timing(|| solve(tol), |w| Ok(format!("gap {:.0e}", judge(&w))))?;
    let Some(peers) = peers else { return Ok(Some(Row { name, ours, against: None })) };

    peers.share("a", a.view())?;
    peers.share("b", signs.view().insert_axis(Axis(0)))?;
    let mut timings = Vec::new();
    for (solver, function) in
        [("liblinear", "with_sklearn.liblinear"), ("skglm", "with_skglm.logistic")]
    {
        for tol in tols() {
            let mut call = |timed| {
                peers.call(function, &["a", "b"], &json!({ "lam": lambda, "tol": tol }), timed)
            };
            let reached = gap(&a, &signs, call(false)?.values.row(0), lambda);
            if reached <= GAP {
                timings.push(timing(solver, call(true)?.seconds, format!("gap {reached:.0e}")));
                break;
            }
        }
    }
    let limit = peers.call("limits.one_pass", &["a", "b"], &json!({}), true)?.seconds;
    Ok(Some(Row {
        name,
        ours,
        against: fastest(timings).map(|peer| Against {
            peer,
            target: 2.0,
            limit: Some(("pass", limit)),
        }),
    }))
}
