//! The level of an image's noise, from its finest detail.

use ndarray::{ArrayView3, Axis};

use super::observation::Scene;
use crate::statistics;

/// The standard deviation, from second differences along both axes, which all but planar patches
/// and edges leave at zero. It is never below a small share of the image's own.
pub(super) fn level(scene: Scene, inert: Option<ArrayView3<bool>>) -> f64 {
    let mut known = scene.with_gaps();
    // If nearly all is inert, the image is a clean drawing, which the zeros below then show.
    if let Some(inert) =
        inert.filter(|inert| 4 * inert.iter().filter(|&&it| !it).count() > inert.len())
    {
        known.zip_mut_with(&inert, |x, &is_inert| *x = if is_inert { f64::NAN } else { *x });
    }
    let finite = |values: ArrayView3<f64>| -> Vec<f64> {
        values.iter().copied().filter(|v| v.is_finite()).collect()
    };
    let spread = ndarray::aview1(&finite(known.view())).std(0.0);
    // Few pixels, or few that are known, allow only shorter stencils. Each has its own gain.
    let stencils = [([2, 2], 36.0), ([1, 1], 4.0), ([0, 1], 2.0), ([1, 0], 2.0)];
    let estimate = stencils.into_iter().find_map(|(orders, gain): ([usize; 2], f64)| {
        (known.dim().0 > orders[0] && known.dim().1 > orders[1]).then_some(())?;
        let mut values = finite(known.diff(orders[0], Axis(0)).diff(orders[1], Axis(1)).view());
        // Clipped and flat regions have no noise to tell of.
        let total = values.len();
        values.retain(|&value| value != 0.0);
        let is_clean = 4 * values.len() < total;
        (total >= 16)
            .then(|| if is_clean { 0.0 } else { statistics::deviation(&mut values) / gain.sqrt() })
    });
    estimate.unwrap_or(0.05 * spread).max(1e-3 * spread)
}

/// The side of JPEG's blocks.
const BLOCK: usize = 8;
/// A grid shows if the squared differences on its lines are this multiple of those between them.
const GRID: f64 = 1.3;

/// The standard deviation of the error that compression in blocks has left, or 0 if no grid shows.
///
/// That error is independent from block to block, so it adds to the differences across their borders alone.
pub(super) fn of_compression(parts: &[Scene]) -> f64 {
    let mut excesses = Vec::new();
    for axis in [Axis(0), Axis(1)] {
        let mut excess = 0.0;
        for part in parts.iter().filter(|part| part.image.len_of(axis) >= 4 * BLOCK) {
            let mut sums = [[0.0; 2]; BLOCK];
            // Third differences are all but zero on a blurred edge, and twice a step at their middle.
            for (k, line) in part.with_gaps().diff(3, axis).axis_iter(axis).enumerate() {
                let moduli = line.iter().filter(|it| it.is_finite()).map(|it| it.abs());
                sums[k % BLOCK] =
                    moduli.fold(sums[k % BLOCK], |[sum, count], it| [sum + it, count + 1.0]);
            }
            let mut squares = sums.map(|[sum, count]| (sum / count).powi(2));
            squares.sort_by(f64::total_cmp);
            let inside = squares[BLOCK / 2 - 1];
            excess +=
                if squares[BLOCK - 1] > GRID * inside { squares[BLOCK - 1] - inside } else { 0.0 };
        }
        excesses.push(excess / parts.len() as f64);
    }
    // A grid shows along both axes. The step has twice the error's variance.
    (excesses[0].min(excesses[1]) * std::f64::consts::FRAC_PI_2 / 8.0).sqrt()
}

/// The value of one count in an image of counts: the ratio of the noise's variance to the mean.
pub(super) fn of_one_count(scene: Scene) -> f64 {
    /// Patches of this side have enough counts even at a peak of 1.
    const SIDE: usize = 16;
    let (height, width, _) = scene.image.dim();
    let ratio = |patch: ArrayView3<f64>| {
        let detail = patch.diff(1, Axis(0)).diff(1, Axis(1));
        Some(detail.pow2().mean()? / 4.0 / patch.mean()?)
            .filter(|&ratio| ratio > 0.0 && ratio.is_finite())
    };
    let known = scene.with_gaps();
    let patches = known.exact_chunks((SIDE.min(height), SIDE.min(width), 1));
    let patches = patches.into_iter().filter(|_| height > 1 && width > 1);
    let mut ratios = Vec::from_iter(patches.filter_map(ratio));
    ratios.sort_by(f64::total_cmp);
    // Detail adds to the ratio, so whole numbers are plain counts unless it is well above 1.
    let is_plain = |ratio: &f64| {
        (0.5..2.0).contains(ratio) && scene.fold(true, |all, value| all && value.fract() == 0.0)
    };
    ratios.get(ratios.len() / 2).copied().filter(|ratio| !is_plain(ratio)).unwrap_or(1.0)
}
