//! Whether a small set of terms stands out, or many weak effects add up.

use super::constants::{
    ALLOWANCE, ALLOWANCE_SLOPE, CLEAR_LOSS, CLEAR_WIN, LIKELIHOOD_ALLOWANCE, MODEST_BIAS,
};
use super::scores::Score;
use super::subset::{InactiveSet, Subset};
use crate::regression::design::{Design, RESOLUTION};
use crate::regression::solver::Training;

/// Whether the pruned fit on `support` should be preferred to the shrunken fit, given the
/// cross-validated error of each.
pub(super) fn stands_out(
    training: &Training,
    support: &[usize],
    pruned: Score,
    shrunken: Score,
) -> bool {
    if !training.is_least_squares() {
        let allowance = shrunken.standard_error.max(LIKELIHOOD_ALLOWANCE * shrunken.error);
        return pruned.error <= shrunken.error + allowance;
    }
    let design = &training.design;
    let subset = Subset::new(design, support);
    let d = design.width();
    let k = subset.support.len();
    let residual_degrees = (design.degrees_of_freedom - k) as f64;
    // The factor by which the best of all subsets of this size understates its error.
    let ln_subsets: f64 = (0..k).map(|i| ((d - i) as f64 / (i + 1) as f64).ln()).sum();
    let selection_bias = (2.0 * ln_subsets / residual_degrees).exp();
    // The folds alone would be too harsh: with fewer rows they lose terms that all rows find.
    let error_bound = subset.variance(design)
        * (design.degrees_of_freedom as f64 / residual_degrees)
        * selection_bias
        * (design.sample_size as f64 / design.weight_sum);
    let is_exact = subset.rss <= RESOLUTION * design.btb;
    if is_exact || error_bound <= shrunken.error || pruned.error <= CLEAR_WIN * shrunken.error {
        return true;
    }
    let allowance = || match leftover_signal(design, &subset) {
        z if selection_bias <= MODEST_BIAS => (ALLOWANCE - ALLOWANCE_SLOPE * z).max(1.0),
        z => ALLOWANCE - 2.0 * ALLOWANCE_SLOPE * z.abs(),
    };
    pruned.error <= CLEAR_LOSS * shrunken.error && pruned.error <= allowance() * shrunken.error
}

/// How much more the other features explain of the residual than noise would, as a z-score: the
/// t² of a useless feature has mean 1 and variance 2.
fn leftover_signal(design: &Design, subset: &Subset) -> f64 {
    let gains = InactiveSet::new(design, subset, &design.gram_columns(&subset.support)).gains();
    let variance = subset.variance(design);
    let excess: f64 = gains.iter().map(|(_, gain)| gain / variance - 1.0).sum();
    excess / (2.0 * gains.len().max(1) as f64).sqrt()
}
