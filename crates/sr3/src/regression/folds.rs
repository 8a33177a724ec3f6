//! The training sets of the folds, and scoring a fit on the rows that were held out.

use faer::{Mat, MatRef};
use rayon::prelude::*;
use sprs::CsMat;
use sr3_ops::linalg;

use super::dataset::Features;
use super::dealing::Dealer;
use super::moments::Moments;
use super::training::{RESOLUTION, Training};
use super::{Dataset, Loss, Regression, Score, Statistics, centred};
use crate::Error;
use crate::error::check_memory;

/// One split of the rows.
pub(super) struct Fold {
    pub training: Training,
    held_out: HeldOut,
    /// The weight of the held-out rows.
    mass: f64,
}

/// Held-out rows in whichever form is smaller.
enum HeldOut {
    Moments(Moments),
    /// The features, and each row's weight and target.
    Rows(Rows, Vec<(f64, f64)>),
}

enum Rows {
    /// Less the training centre.
    Dense(Mat<f64>),
    /// As they are.
    Sparse(CsMat<f64>),
}

/// Every row as one training set.
pub(super) fn whole(data: &Dataset, settings: &Regression) -> Result<Training, Error> {
    let untuned =
        Regression { strength: Some(super::settings::Strength::Lambda(0.0)), ..settings.clone() };
    Ok(split(data, &untuned)?.0)
}

/// Every row as one training set, and the folds if there is any tuning. Tall data is read once for
/// them all.
pub(super) fn split(data: &Dataset, settings: &Regression) -> Result<(Training, Vec<Fold>), Error> {
    data.check_has_weight()?;
    let (whole, folds) = match (data.statistics(), settings.loss) {
        (Some(statistics), Loss::Squared) => from_statistics(statistics, settings)?,
        _ => match data.x()? {
            Features::Dense(x) if is_tall(x, settings) => {
                let folds = Dealer::new(settings).foresee(data)?;
                check_room_for_moments(folds, x.ncols(), 3)?;
                let mut statistics = Statistics::new(settings, x.ncols());
                statistics.add(data)?;
                from_statistics(&statistics, settings)?
            }
            x => from_rows(data, x, settings)?,
        },
    };
    if whole.is_finite() { Ok((whole, folds)) } else { Err(data.diagnose()) }
}

/// Each fold keeps so many `matrices` of d × d, and a solver works on about three more.
fn check_room_for_moments(folds: usize, features: usize, matrices: usize) -> Result<(), Error> {
    let floats = (folds * matrices + 3) as f64 * (features as f64).powi(2);
    check_memory(floats, || format!("fitting {features} features{}", in_folds(folds)))
}

fn in_folds(folds: usize) -> String {
    if folds > 1 { format!(" in {folds} folds") } else { String::new() }
}

/// Whether moments say all that is needed, and are smaller than the rows.
fn is_tall(x: MatRef<f64>, settings: &Regression) -> bool {
    settings.loss == Loss::Squared && x.nrows() >= x.ncols()
}

fn from_statistics(
    Statistics { dealer, piles, features }: &Statistics,
    settings: &Regression,
) -> Result<(Training, Vec<Fold>), Error> {
    let sizes: Vec<usize> = piles.iter().map(|pile| pile.count).collect();
    let members = if settings.strength.is_none() { dealer.folds(&sizes)? } else { Vec::new() };
    check_room_for_moments(members.len(), *features, 2)?;
    let without = |held_out: &[usize]| {
        let others = piles.iter().enumerate().filter(|pile| !held_out.contains(&pile.0));
        Training::from_moments(&Moments::merged(others.map(|pile| pile.1)), settings)
    };
    let fold = |members: &Vec<usize>| {
        let held_out = Moments::merged(members.iter().map(|&pile| &piles[pile]));
        Fold {
            training: without(members),
            mass: held_out.mass,
            held_out: HeldOut::Moments(held_out),
        }
    };
    Ok(if members.is_empty() {
        (without(&[]), Vec::new())
    } else {
        rayon::join(|| without(&[]), || members.par_iter().map(fold).collect())
    })
}

fn from_rows(
    data: &Dataset,
    x: Features,
    settings: &Regression,
) -> Result<(Training, Vec<Fold>), Error> {
    let mut dealer = Dealer::new(settings);
    let piles = dealer.deal(data, (settings.loss == Loss::Logistic).then_some(data.y));
    let members = dealer.folds(&piles.iter().map(Vec::len).collect::<Vec<_>>())?;
    let (rows, folds) = (data.y.len(), members.len());
    let (columns, entries) = match x {
        Features::Dense(x) => (x.ncols(), x.nrows() as f64 * x.ncols() as f64),
        // An entry has an index, and each row and column has a few numbers of its own.
        Features::Sparse(x) => (x.cols(), (2 * x.nnz() + 4 * (x.rows() + x.cols())) as f64),
    };
    // Every fold has a copy of the data, and so has the whole.
    check_memory((folds + 1) as f64 * entries, || {
        format!("fitting {rows} rows of {columns} features{}", in_folds(folds))
    })?;
    let rows_of = |is_wanted: &dyn Fn(usize) -> bool| {
        let mut rows: Vec<usize> = (0..piles.len())
            .filter(|&pile| is_wanted(pile))
            .flat_map(|pile| &piles[pile])
            .copied()
            .collect();
        rows.sort_unstable();
        rows
    };
    let without = |held_out: &[usize]| {
        Training::from_rows(data, x, &rows_of(&|pile| !held_out.contains(&pile)), settings)
    };
    let fold = |members: &Vec<usize>| {
        let (training, rows) = (without(members), rows_of(&|pile| members.contains(&pile)));
        let features = match x {
            Features::Dense(x) => Rows::Dense(Mat::from_fn(rows.len(), x.ncols(), |k, j| {
                x[(rows[k], j)] - training.centre[j]
            })),
            Features::Sparse(x) => Rows::Sparse(centred::select_rows(x, &rows)),
        };
        let targets: Vec<_> = rows
            .iter()
            .map(|&i| (data.weights.map_or(1.0, |weights| weights[i]), data.y[i]))
            .collect();
        Fold {
            training,
            mass: targets.iter().map(|row| row.0).sum(),
            held_out: HeldOut::Rows(features, targets),
        }
    };
    Ok(if members.is_empty() {
        (without(&[]), Vec::new())
    } else {
        rayon::join(|| without(&[]), || members.par_iter().map(fold).collect())
    })
}

impl Fold {
    /// The held-out mean deviance of standardised coefficients.
    pub fn error(&self, terms: &[(usize, f64)]) -> f64 {
        let training @ Training { centre, scale, .. } = &self.training;
        let mut unscaled: Vec<_> = terms.iter().map(|&(j, w)| (j, w * scale[j])).collect();
        let sum = match &self.held_out {
            HeldOut::Moments(moments) => {
                unscaled.push((scale.len(), -1.0));
                unscaled.sort_unstable_by_key(|term| term.0);
                moments.sum_of_squares(centre, &unscaled)
            }
            HeldOut::Rows(features, targets) => {
                let mut u = vec![0.0; targets.len()];
                match features {
                    Rows::Sparse(x) => centred::add_product(
                        x,
                        centre,
                        &unscaled,
                        &vec![1.0; targets.len()],
                        &mut u,
                    ),
                    Rows::Dense(x) => linalg::accumulate(
                        unscaled.iter().map(|&(j, v)| (v, x.col_as_slice(j))),
                        &mut u,
                    ),
                }
                let (level, loss) = (training.level(terms), training.loss());
                targets
                    .iter()
                    .zip(u)
                    .map(|(&(weight, b), u)| weight * loss.deviance(b, level + u))
                    .sum()
            }
        };
        // Exact fits tie at the floor, rather than compete on their rounding errors.
        let resolution = if training.response.is_some() { 1e-5 } else { RESOLUTION };
        let floor = resolution * training.null_square() / training.mass;
        if sum.is_nan() { f64::INFINITY } else { (sum / self.mass).max(floor) }
    }
}

/// Pools one mean error for each fold.
pub(super) fn score(folds: &[Fold], errors: impl Iterator<Item = f64> + Clone) -> Score {
    let mass: f64 = folds.iter().map(|fold| fold.mass).sum();
    let weighted = errors.zip(folds).map(|(error, fold)| (fold.mass / mass, error));
    let error: f64 = weighted.clone().map(|(weight, error)| weight * error).sum();
    // Relative deviations, since the square of a squared error may overflow.
    let variance: f64 = weighted.map(|(weight, own)| weight * (own / error - 1.0).powi(2)).sum();
    let standard_error = error * (variance / (folds.len() - 1) as f64).sqrt();
    Score { error, standard_error: if standard_error.is_nan() { error } else { standard_error } }
}
