//! sr3 and its peers, each tuned in its own way.

use anyhow::Result;
use ndarray::{ArrayView2, Axis, aview1};
use serde_json::json;
use sr3::{Dataset, Loss, Regression};

use crate::peers::Peers;

const PEERS: [(&str, &str); 3] = [
    ("lasso", "with_sklearn.lasso_cv"),
    ("relaxed lasso", "with_sklearn.relaxed_lasso_cv"),
    ("abess", "with_abess.best_subset"),
];
/// The places of two peers among the answers, which start with ours.
pub const LASSO: usize = 1;
pub const RELAXED_LASSO: usize = 2;

pub struct Solvers {
    pub peers: Option<Peers>,
}

pub struct Answer {
    pub coefficients: Vec<f64>,
    intercept: f64,
}

impl Answer {
    /// Ours, with no settings but the `loss`.
    pub fn of(data: &Dataset, loss: Loss) -> Result<Self> {
        let model = Regression::new().loss(loss).fit(data)?.model;
        Ok(Self { coefficients: model.coefficients().to_vec(), intercept: model.intercept() })
    }

    pub fn support(&self) -> Vec<usize> {
        (0..self.coefficients.len()).filter(|&j| self.coefficients[j] != 0.0).collect()
    }

    pub fn mean_squared_error(&self, x: ArrayView2<f64>, y: &[f64]) -> f64 {
        let residual = x.dot(&aview1(&self.coefficients)) + self.intercept - aview1(y);
        residual.dot(&residual) / y.len() as f64
    }
}

impl Solvers {
    pub fn new(with_peers: bool) -> Result<Self> {
        Ok(Self { peers: with_peers.then(Peers::new).transpose()? })
    }

    /// The answer of each solver, under the squared loss.
    pub fn fit(&mut self, x: ArrayView2<f64>, y: &[f64]) -> Result<Vec<Answer>> {
        let mut answers = vec![Answer::of(&Dataset::new(x, y)?, Loss::Squared)?];
        if let Some(peers) = &mut self.peers {
            peers.share("a", x)?;
            peers.share("b", aview1(y).insert_axis(Axis(1)))?;
            for (_, function) in PEERS {
                let mut coefficients =
                    peers.call(function, &["a", "b"], &json!({}), false)?.values.row(0).to_vec();
                answers.push(Answer { intercept: coefficients.remove(x.ncols()), coefficients });
            }
        }
        Ok(answers)
    }

    fn count(&self) -> usize {
        1 + if self.peers.is_some() { PEERS.len() } else { 0 }
    }

    /// Starts a table with a column for each solver.
    pub fn print_heading(&self, title: &str) {
        let names: String =
            PEERS[..self.count() - 1].iter().map(|(name, _)| format!(" {name} |")).collect();
        println!("\n| {title} | sr3 |{names}\n|---|{}", "--:|".repeat(self.count()));
    }

    /// Prints the `cell` of each solver, given its place.
    pub fn print_row(&self, name: &str, cell: impl Fn(usize) -> String) {
        println!("| {name} | {} |", Vec::from_iter((0..self.count()).map(cell)).join(" | "));
    }
}
