//! Whether a small set of terms stands out, or many weak effects add up.

use super::subset::{Outsiders, Subset};
use super::training::Training;

/// The greatest share by which a pruned fit's error may exceed the shrunken fit's.
const MOST_ALLOWANCE: f64 = 0.2;

/// Whether the pruned fit on `support` should be preferred to the shrunken fit, given the
/// cross-validated error of each.
///
/// The folds alone would be too harsh: with fewer rows they lose terms that all rows find.
pub(super) fn stands_out(
    training: &Training,
    support: &[usize],
    pruned: f64,
    shrunken: f64,
) -> bool {
    let subset = Subset::new(training, support);
    if pruned.min(error_bound(training, &subset)) <= shrunken {
        return true;
    }
    // A small model is worth a slightly larger error, the less so the more signal it leaves.
    let allowance = || (0.25 - 0.05 * leftover_signal(training, &subset)).min(MOST_ALLOWANCE);
    pruned <= (1.0 + MOST_ALLOWANCE) * shrunken && pruned <= (1.0 + allowance()) * shrunken
}

/// A bound on the mean squared error on new rows. It holds however the subset was found, by
/// allowing for the luckiest of all subsets of its size.
fn error_bound(training: &Training, subset: &Subset) -> f64 {
    let (d, k) = (training.atb.len(), subset.support.len());
    let left = (training.freedom - k) as f64;
    let ln_subsets: f64 = (0..k).map(|i| ((d - i) as f64 / (i + 1) as f64).ln()).sum();
    subset.variance(training) * (training.freedom as f64 / left) * (2.0 * ln_subsets / left).exp()
}

/// How much more the other columns explain of the residual than noise would, as a z-score: the
/// t² of a useless column has mean 1 and variance 2.
fn leftover_signal(training: &Training, subset: &Subset) -> f64 {
    let gains = Outsiders::new(training, subset, &training.gram_columns(&subset.support)).gains();
    let variance = subset.variance(training);
    let excess: f64 = gains.iter().map(|(_, gain)| gain / variance - 1.0).sum();
    excess / (2.0 * gains.len().max(1) as f64).sqrt()
}
