//! Rows to fit under any loss, by sr3 and by R's glmnet, and the deviance of an answer from its definition.

use anyhow::Result;
use ndarray::{Array2, ArrayView1, ArrayView2, Axis, aview1, s};
use serde_json::json;
use sr3::ops::Operator;
use sr3::sprs::CsMat;
use sr3::{Dataset, Loss, Model};

use crate::peers::{Answer, Peers};

pub enum Features {
    Dense(Array2<f64>),
    /// Compressed by columns.
    Sparse(CsMat<f64>),
}

pub struct Task {
    pub loss: Loss,
    pub x: Features,
    /// Classes are numbered from 0.
    pub y: Vec<f64>,
    /// They count only under Cox's loss.
    pub events: Vec<f64>,
}

/// A row for each linear predictor: its coefficients, and then its intercept.
pub fn answer_of(model: &Model) -> Array2<f64> {
    let width = model.features().len();
    Array2::from_shape_fn((model.intercepts().len(), width + 1), |(k, j)| match j < width {
        true => model.coefficients()[k * width + j],
        false => model.intercepts()[k],
    })
}

/// Whether R and its package are there. If not, it says so.
pub fn has_glmnet(peers: &mut Peers) -> Result<bool> {
    let is_there =
        peers.call("with_glmnet.is_installed", &[], &json!({}), false)?.values[(0, 0)] == 1.0;
    if !is_there {
        eprintln!("skipping glmnet: Rscript cannot load it; Debian's package is r-cran-glmnet");
    }
    Ok(is_there)
}

impl Task {
    /// From these `rows` of a `table` whose columns are the target, the event and the features.
    pub fn from_table(loss: Loss, table: ArrayView2<f64>, rows: &[usize]) -> Self {
        let table = table.select(Axis(0), rows);
        let x = Features::Dense(table.slice(s![.., 2..]).as_standard_layout().into_owned());
        Self { loss, x, y: table.column(0).to_vec(), events: table.column(1).to_vec() }
    }

    pub fn dataset(&self) -> Result<Dataset<'_>> {
        let data = match &self.x {
            Features::Dense(x) => Dataset::new(x.view(), &self.y)?,
            Features::Sparse(x) => Dataset::sparse(x, &self.y)?,
        };
        Ok(if self.loss == Loss::Cox { data.with_events(&self.events, "event")? } else { data })
    }

    pub fn operator(&self) -> &dyn Operator {
        match &self.x {
            Features::Dense(x) => x,
            Features::Sparse(x) => x,
        }
    }

    /// Makes its rows the arrays `a` and `b` of the peers, and gives its shape.
    pub fn share(&self, peers: &Peers) -> Result<[usize; 2]> {
        match &self.x {
            Features::Dense(x) => peers.share("a", x.view())?,
            Features::Sparse(x) => {
                let entries = x.iter().map(|(&value, (i, j))| [i as f64, j as f64, value]);
                peers.share("a", Array2::from(Vec::from_iter(entries)).view())?;
            }
        }
        let columns = [aview1(&self.y), aview1(&self.events)];
        peers.share(
            "b",
            ndarray::stack(Axis(1), &columns[..1 + usize::from(self.loss == Loss::Cox)])?.view(),
        )?;
        Ok([self.y.len(), self.operator().ncols()])
    }

    /// `cv.glmnet` with five folds, repeated for so many `seconds`.
    pub fn by_glmnet(&self, peers: &mut Peers, seconds: f64) -> Result<Answer> {
        let is_sparse = matches!(self.x, Features::Sparse(_));
        let settings = json!({ "loss": self.loss.to_string(), "shape": self.share(peers)?, "is_sparse": is_sparse, "seconds": seconds });
        peers.call("with_glmnet.tuned", &["a", "b"], &settings, false)
    }

    /// That of an [answer](answer_of), summed over the rows.
    pub fn deviance(&self, answer: &Array2<f64>) -> f64 {
        let mut u = Array2::zeros((answer.nrows(), self.y.len()));
        for (answer, mut u) in answer.rows().into_iter().zip(u.rows_mut()) {
            let mut coefficients = answer.to_vec();
            let intercept = coefficients.pop().unwrap_or(0.0);
            self.operator().apply(&coefficients, u.as_slice_mut().expect("by rows"));
            u += intercept;
        }
        let of_row = |(&y, all): (&f64, ArrayView1<f64>)| match (self.loss, all[0]) {
            (Loss::Logistic, u) => 2.0 * (u.exp().ln_1p() - y * u),
            (Loss::Poisson, u) => 2.0 * (u.exp() - y + y * (y.max(1.0).ln() - u)),
            (Loss::Multinomial, _) => 2.0 * (&all - all[y as usize]).exp().sum().ln(),
            (_, u) => (y - u) * (y - u),
        };
        match self.loss {
            Loss::Cox => self.partial_deviance(u.row(0)),
            _ => self.y.iter().zip(u.columns()).map(of_row).sum(),
        }
    }

    /// By Efron's rule.
    fn partial_deviance(&self, u: ArrayView1<f64>) -> f64 {
        let mut order = Vec::from_iter(0..self.y.len());
        order.sort_by(|&i, &j| self.y[j].total_cmp(&self.y[i]));
        let mut at_risk = 0.0;
        let mut loss = 0.0;
        for rows in order.chunk_by(|&i, &j| self.y[i] == self.y[j]) {
            at_risk += rows.iter().map(|&i| u[i].exp()).sum::<f64>();
            let events =
                Vec::from_iter(rows.iter().filter(|&&i| self.events[i] == 1.0).map(|&i| u[i]));
            let count = events.len() as f64;
            let mean = events.iter().map(|u| u.exp()).sum::<f64>() / count;
            for (gone, u) in (0..).map(f64::from).zip(events) {
                loss += ((at_risk - gone * mean) / (count - gone)).ln() - u;
            }
        }
        2.0 * loss
    }
}
