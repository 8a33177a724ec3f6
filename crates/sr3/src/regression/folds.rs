//! Dealing rows into folds, and scoring a fit on the rows that it did not see.

use faer::{Mat, MatRef};
use rayon::prelude::*;
use sprs::CsMat;
use sr3_ops::linalg;

use super::centred;
use super::dataset::Features;
use super::moments::Moments;
use super::training::{RESOLUTION, Training};
use super::{Dataset, Regression, Score};
use crate::statistics::scramble;

/// One split of the rows.
pub(super) struct Fold {
    pub training: Training,
    held_out: HeldOut,
}

/// Held-out rows in whichever form is smaller, with the target last.
enum HeldOut {
    /// The rows, less the training centre.
    Rows(Mat<f64>),
    Moments(Moments),
    /// The features as they are, and the target less its centre.
    Sparse(CsMat<f64>, Vec<f64>),
}

/// Every row as one training set.
pub(super) fn whole(data: &Dataset, settings: &Regression) -> Training {
    let rows: Vec<usize> = (0..data.y.len()).collect();
    let Some(x) = tall(data) else { return Training::from_rows(data.x(), data.y, &rows, settings) };
    let parts = rows.par_chunks(rows.len().div_ceil(rayon::current_num_threads()).max(4096));
    let parts: Vec<_> = parts.map(|rows| Moments::of_rows(x, data.y, rows)).collect();
    Training::from_moments(&Moments::merged(&parts), settings)
}

/// Every row as one training set, and `count` folds. Tall data is read once for them all.
pub(super) fn split(data: &Dataset, settings: &Regression, count: usize) -> (Training, Vec<Fold>) {
    let (x, y) = (data.x(), data.y);
    let fold_of = |row| fold_of(row, count, settings.seed);
    let mut members = vec![Vec::new(); count];
    (0..y.len()).for_each(|row| members[fold_of(row)].push(row));
    let parts: Option<Vec<Moments>> =
        tall(data).map(|x| members.par_iter().map(|rows| Moments::of_rows(x, y, rows)).collect());

    // Leaving out the fold past the last leaves out nothing.
    let without = |fold: usize| match &parts {
        Some(parts) => {
            let others = parts.iter().enumerate().filter(|part| part.0 != fold).map(|part| part.1);
            Training::from_moments(&Moments::merged(others), settings)
        }
        None => {
            let rows: Vec<usize> = (0..y.len()).filter(|&row| fold_of(row) != fold).collect();
            Training::from_rows(x, y, &rows, settings)
        }
    };
    let mut trainings: Vec<Training> = (0..=count).into_par_iter().map(without).collect();
    let whole = trainings.remove(count);

    let mut parts = parts.into_iter().flatten();
    let fold = |(training, rows): (Training, Vec<usize>)| {
        let d = data.features.len();
        let target = |k: usize| y[rows[k]] - training.centre[d];
        let held_out = match (parts.next(), x) {
            (Some(moments), _) if rows.len() > d => HeldOut::Moments(moments),
            (_, Features::Dense(x)) => HeldOut::Rows(Mat::from_fn(rows.len(), d + 1, |k, j| {
                if j < d { x[(rows[k], j)] - training.centre[j] } else { target(k) }
            })),
            (_, Features::Sparse(x)) => HeldOut::Sparse(
                centred::select_rows(x, &rows),
                (0..rows.len()).map(target).collect(),
            ),
        };
        Fold { training, held_out }
    };
    (whole, trainings.into_iter().zip(members).map(fold).collect())
}

/// The features, if their moments are smaller than they are.
fn tall<'d>(data: &'d Dataset) -> Option<MatRef<'d, f64>> {
    match data.x() {
        Features::Dense(x) if x.nrows() >= x.ncols() => Some(x),
        _ => None,
    }
}

/// Each run of `count` rows goes one to each fold, starting at a fold drawn from the seed. So the
/// folds are balanced even in sorted data, and a row's fold is known without seeing any other row.
fn fold_of(row: usize, count: usize, seed: u64) -> usize {
    let start = scramble(scramble(seed).wrapping_add((row / count) as u64 + 1)) % count as u64;
    (row + start as usize) % count
}

impl Fold {
    fn held_out_rows(&self) -> usize {
        match &self.held_out {
            HeldOut::Rows(rows) => rows.nrows(),
            HeldOut::Moments(moments) => moments.count,
            HeldOut::Sparse(_, target) => target.len(),
        }
    }

    /// The held-out mean squared error of standardised coefficients.
    pub fn error(&self, terms: &[(usize, f64)]) -> f64 {
        let Training { centre, scale, btb, rows, .. } = &self.training;
        let mut residual: Vec<_> = terms.iter().map(|&(j, w)| (j, -w * scale[j])).collect();
        residual.push((scale.len(), 1.0));
        let sum = match &self.held_out {
            HeldOut::Moments(moments) => {
                residual.sort_unstable_by_key(|term| term.0);
                moments.sum_of_squares(centre, &residual)
            }
            HeldOut::Sparse(x, target) => {
                let mut errors = target.clone();
                centred::add_product(x, centre, &residual[..terms.len()], &mut errors);
                linalg::norm_squared(&errors)
            }
            HeldOut::Rows(rows) => {
                let mut errors = vec![0.0; rows.nrows()];
                linalg::accumulate(
                    residual.iter().map(|&(j, v)| (v, rows.col_as_slice(j))),
                    &mut errors,
                );
                linalg::norm_squared(&errors)
            }
        };
        // Exact fits tie at the floor, rather than compete on their rounding errors.
        let floor = RESOLUTION * btb / *rows as f64;
        if sum.is_nan() { f64::INFINITY } else { (sum / self.held_out_rows() as f64).max(floor) }
    }
}

/// Pools one mean squared error for each fold.
pub(super) fn score(folds: &[Fold], errors: impl Iterator<Item = f64> + Clone) -> Score {
    let rows: usize = folds.iter().map(Fold::held_out_rows).sum();
    let weighted =
        errors.zip(folds).map(|(error, fold)| (fold.held_out_rows() as f64 / rows as f64, error));
    let error: f64 = weighted.clone().map(|(weight, error)| weight * error).sum();
    // Relative deviations, since the square of a squared error may overflow.
    let variance: f64 = weighted.map(|(weight, own)| weight * (own / error - 1.0).powi(2)).sum();
    let standard_error = error * (variance / (folds.len() - 1) as f64).sqrt();
    Score { error, standard_error: if standard_error.is_nan() { error } else { standard_error } }
}
