//! The breaks of a signal that is seen through A, with ℓ0 at κ = ∞.
//!
//! In terms of its differences this is sparse regression. The exact ℓ1 path gives starts of several
//! sizes, and from each, breaks are added, removed and moved until no such change gains. Columns
//! of neighbouring places are all but equal, so ℓ1 finds where breaks are and moving finds which.

use faer::{Mat, MatRef};
use ndarray::{Array2, ShapeBuilder};
use rayon::prelude::*;
use sr3_ops::linalg::{self, Kernels};
use sr3_path::{Method, Trace};
use sr3_solve::Problem;

use super::pieces::Integrated;
use super::search::PRICE;
use crate::Error;

/// The share of a column's square below which what is left of it is rounding error.
const DEPENDENT: f64 = 1e-20;

/// What a set of breaks costs, given its sum of squared residuals.
#[derive(Clone, Copy)]
pub(super) struct Criterion {
    /// The price of a break, unless the noise is unknown.
    price: Option<f64>,
    degrees_of_freedom: f64,
    places: f64,
    /// The sum at which a fit counts as exact.
    floor: f64,
}

impl Criterion {
    pub fn new(problem: &Integrated, price: Option<f64>) -> Self {
        let floor = 1e-14 * linalg::norm_squared(&problem.detrended(problem.b.to_vec()))
            + 1e-28 * linalg::norm_squared(problem.b);
        Self {
            price,
            degrees_of_freedom: problem.degrees_of_freedom() as f64,
            places: problem.a.ncols() as f64,
            floor,
        }
    }

    /// With unknown noise it is m ln RSS + 3k ln d, except that each break costs more as the rows
    /// run out, since a useless one then lowers ln RSS by more.
    pub fn cost(self, rss: f64, breaks: usize) -> f64 {
        let m = self.degrees_of_freedom;
        let k = breaks as f64;
        match self.price {
            Some(price) => rss + price * k,
            None if k >= m && breaks > 0 => f64::INFINITY,
            None => {
                let lost = if breaks > 0 { -(1.0 - k / m).ln() } else { 0.0 };
                m * (rss.max(self.floor).max(f64::MIN_POSITIVE).ln()
                    + PRICE * self.places.ln() * lost)
            }
        }
    }
}

/// Least squares on some columns.
pub(super) struct Subset {
    q: Mat<f64>,
    /// Rᵀ.
    lower: Mat<f64>,
    /// Qᵀb.
    fitted: Vec<f64>,
    residual: Vec<f64>,
    rss: f64,
}

impl Subset {
    /// `None` if the columns are dependent.
    pub fn new(columns: MatRef<f64>, b: &[f64]) -> Option<Self> {
        (columns.ncols() <= columns.nrows()).then_some(())?;
        let (q, r) =
            if columns.ncols() > 0 { f64::qr(columns) } else { (columns.to_owned(), Mat::new()) };
        let squares = linalg::column_norms_squared(columns);
        (0..r.ncols()).all(|k| r[(k, k)].powi(2) > DEPENDENT * squares[k]).then_some(())?;
        let fitted: Vec<f64> = (0..q.ncols()).map(|k| f64::dot(q.col_as_slice(k), b)).collect();
        let mut residual = b.to_vec();
        linalg::accumulate(
            fitted.iter().enumerate().map(|(k, &t)| (-t, q.col_as_slice(k))),
            &mut residual,
        );
        Some(Self {
            q,
            lower: r.transpose().to_owned(),
            fitted,
            rss: linalg::norm_squared(&residual),
            residual,
        })
    }

    fn of(matrix: &Mat<f64>, places: &[usize], b: &[f64]) -> Option<Self> {
        let mut columns = Mat::zeros(matrix.nrows(), places.len());
        linalg::gather_columns(matrix.as_ref(), places, columns.as_mut());
        Self::new(columns.as_ref(), b)
    }

    /// The w of this length that has the coefficients at `places`.
    pub fn differences(&self, places: &[usize], len: usize) -> Vec<f64> {
        let mut values = self.fitted.clone();
        let mut w = vec![0.0; len];
        f64::solve_lower_adjoint(self.lower.as_ref(), linalg::column_mut(&mut values));
        places.iter().zip(values).for_each(|(&j, value)| w[j] = value);
        w
    }

    /// The best change of one column: which of its own to drop, and which of `matrix` to take.
    fn best_change(
        &self,
        matrix: &Mat<f64>,
        criterion: Criterion,
    ) -> (Option<usize>, Option<usize>) {
        let k = self.fitted.len();
        let d = matrix.ncols();
        // Column i of `duals` is, within the span, the direction that only column i reaches.
        let mut duals = Mat::identity(k, k);
        f64::solve_lower(self.lower.as_ref(), duals.as_mut());
        for (dual, square) in linalg::column_norms_squared(duals.as_ref()).into_iter().enumerate() {
            linalg::scale(duals.as_mut().subcols_mut(dual, 1), square.sqrt().recip());
        }
        let losses: Vec<f64> =
            (0..k).map(|i| f64::dot(duals.col_as_slice(i), &self.fitted)).collect();
        let mut inside = Mat::zeros(k, d);
        let mut freed = Mat::zeros(k, d);
        let mut outside = Mat::zeros(matrix.nrows(), d);
        linalg::adjoint_product(inside.as_mut(), self.q.as_ref(), matrix.as_ref());
        linalg::adjoint_product(freed.as_mut(), duals.as_ref(), inside.as_ref());
        linalg::product(outside.as_mut(), self.q.as_ref(), inside.as_ref());

        // The least sum for each of: one column fewer, as many, one more.
        let mut best = [(f64::INFINITY, (None, None)); 3];
        let mut offer = |kind: usize, rss: f64, change| {
            best[kind] = if rss < best[kind].0 { (rss, change) } else { best[kind] }
        };
        (0..k).for_each(|i| offer(0, self.rss + losses[i].powi(2), (Some(i), None)));
        for j in 0..d {
            let column = matrix.col_as_slice(j);
            let outside = outside.col_as_slice_mut(j);
            f64::axpy(-1.0, column, outside);
            let square = linalg::norm_squared(outside);
            let correlation = -f64::dot(outside, &self.residual);
            if square > 100.0 * DEPENDENT * linalg::norm_squared(column) {
                offer(2, self.rss - correlation * correlation / square, (None, Some(j)));
                for (i, (t, loss)) in freed.col_as_slice(j).iter().zip(&losses).enumerate() {
                    offer(
                        1,
                        self.rss + loss * loss
                            - (correlation + t * loss).powi(2) / (square + t * t),
                        (Some(i), Some(j)),
                    );
                }
            }
        }
        let cost = |kind: &usize| criterion.cost(best[*kind].0, (k + kind).saturating_sub(1));
        // Breaks are tidied before more are added, or a second would patch up a misplaced one.
        let present = criterion.cost(self.rss, k);
        let tidying = (0..2).filter(|kind| cost(kind) < present - 1e-9 * present.abs());
        best[tidying.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(2)].1
    }
}

/// The differences w with the least cost that the search finds.
pub(super) fn search(problem: &Integrated, criterion: Criterion) -> Result<Vec<f64>, Error> {
    let matrix = problem.matrix();
    let b = problem.detrended(problem.b.to_vec());
    let improve = |mut places: Vec<usize>| {
        let mut subset = Subset::of(&matrix, &places, &b)?;
        loop {
            let cost = criterion.cost(subset.rss, places.len());
            let (dropped, taken) = subset.best_change(&matrix, criterion);
            let kept = places.iter().enumerate().filter(|entry| Some(entry.0) != dropped);
            let changed: Vec<usize> = kept.map(|entry| *entry.1).chain(taken).collect();
            match Subset::of(&matrix, &changed, &b)
                .filter(|next| criterion.cost(next.rss, changed.len()) < cost)
            {
                Some(next) => (subset, places) = (next, changed),
                None => return Some((cost, places, subset)),
            }
        }
    };
    let entries = (0..matrix.ncols()).flat_map(|j| matrix.col_as_slice(j)).copied().collect();
    let array = Array2::from_shape_vec(matrix.shape().f(), entries).expect("the same size");
    let regression = Problem::new(&array, &b)?;
    let mut tracer = Trace::new(Method::Lars)
        .max_terms(problem.degrees_of_freedom() * 2 / 3)
        .tracer(&regression)?;
    let lambdas: Vec<f64> = (1..60).map(|k| tracer.lambda_max() * 0.7f64.powi(k)).collect();

    let mut best = improve(Vec::new());
    let mut size = 0;
    let mut starts = Vec::new();
    for (k, &lambda) in lambdas.iter().enumerate() {
        let support = tracer.points(&[lambda])?.remove(0).support;
        if 2 * support.len() > 3 * size {
            size = support.len();
            starts.push(support);
        }
        if starts.len() == 2 || k + 1 == lambdas.len() {
            let found: Vec<_> = starts.par_drain(..).filter_map(improve).collect();
            best = best.into_iter().chain(found).min_by(|a, b| a.0.total_cmp(&b.0));
            // Starts far larger than the best answer only come back to it, and at great cost.
            if size > 30 + 4 * best.as_ref().map_or(0, |best| best.1.len()) {
                break;
            }
        }
    }
    let len = matrix.ncols();
    Ok(best.map_or(vec![0.0; len], |(_, places, subset)| subset.differences(&places, len)))
}
