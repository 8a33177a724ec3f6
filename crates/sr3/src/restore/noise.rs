//! The level of white noise in an image.

use ndarray::{ArrayView3, Axis, s};

use super::observation::Scene;
use crate::statistics;

/// The standard deviation, from second differences along both axes, which all but planar patches
/// and edges leave at zero. It is never below a small share of the image's own.
pub(super) fn level(scene: Scene) -> f64 {
    let mut known = scene.image.to_owned();
    for ((i, j), _) in
        scene.missing.iter().flat_map(|mask| mask.indexed_iter()).filter(|pixel| *pixel.1)
    {
        known.slice_mut(s![i, j, ..]).fill(f64::NAN);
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
