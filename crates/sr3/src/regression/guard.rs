//! Whether a small set of terms stands out, or many weak effects add up.

use super::subset::{Outsiders, Subset};
use super::training::{RESOLUTION, Training};

/// Ratios of the pruned fit's error to the shrunken fit's beyond which nothing else counts.
const CLEAR_WIN: f64 = 0.75;
const CLEAR_LOSS: f64 = 1.2;

/// Whether the pruned fit on `support` should be preferred to the shrunken fit, given the
/// cross-validated error of each.
pub(super) fn stands_out(
    training: &Training,
    support: &[usize],
    pruned: f64,
    shrunken: f64,
) -> bool {
    let subset = Subset::new(training, support);
    let (d, k) = (training.atb.len(), subset.support.len());
    let left = (training.freedom - k) as f64;
    // The factor by which the luckiest of all subsets of this size understates its error.
    let ln_subsets: f64 = (0..k).map(|i| ((d - i) as f64 / (i + 1) as f64).ln()).sum();
    let luck = (2.0 * ln_subsets / left).exp();
    // The folds alone would be too harsh: with fewer rows they lose terms that all rows find.
    let bound = subset.variance(training)
        * (training.freedom as f64 / left)
        * luck
        * (training.rows as f64 / training.mass);
    let is_exact = subset.rss <= RESOLUTION * training.btb;
    if is_exact || bound <= shrunken || pruned <= CLEAR_WIN * shrunken {
        return true;
    }
    // A small model is worth a slightly larger error, the less so the more signal it leaves. With
    // much room for luck the folds are noisy too, and the rest must look just like noise.
    let allowed = || match leftover_signal(training, &subset) {
        z if luck <= 1.5 => (1.25 - 0.05 * z).max(1.0),
        z => 1.25 - 0.1 * z.abs(),
    };
    pruned <= CLEAR_LOSS * shrunken && pruned <= allowed() * shrunken
}

/// How much more the other columns explain of the residual than noise would, as a z-score: the
/// t² of a useless column has mean 1 and variance 2.
fn leftover_signal(training: &Training, subset: &Subset) -> f64 {
    let gains = Outsiders::new(training, subset, &training.gram_columns(&subset.support)).gains();
    let variance = subset.variance(training);
    let excess: f64 = gains.iter().map(|(_, gain)| gain / variance - 1.0).sum();
    excess / (2.0 * gains.len().max(1) as f64).sqrt()
}
