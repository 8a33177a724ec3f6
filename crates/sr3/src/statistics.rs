//! Small statistical tools that several jobs share.

/// The median modulus of a standard Gaussian.
pub(crate) const QUARTILE: f64 = 0.674_489_750_196_081_7;

/// The standard deviation of centred Gaussian `values`, from their median modulus. They are
/// reordered, and there must be some.
pub(crate) fn deviation(values: &mut [f64]) -> f64 {
    values.select_nth_unstable_by(values.len() / 2, |a, b| a.abs().total_cmp(&b.abs())).1.abs()
        / QUARTILE
}

/// The median of `values`, or the upper of the two in the middle. They are reordered, and there must be some.
pub(crate) fn median(values: &mut [f64]) -> f64 {
    *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

/// The median of some values, each with a positive weight. If the weights split evenly, it is half way
/// between the two in the middle.
pub(crate) fn weighted_median(mut entries: Vec<(f64, f64)>) -> f64 {
    entries.sort_unstable_by(|(a, _), (b, _)| a.total_cmp(b));
    let half = 0.5 * entries.iter().map(|(_, weight)| weight).sum::<f64>();
    let reaching = |goal: f64| {
        let mut sum = 0.0;
        let found = entries.iter().find(|(_, weight)| {
            sum += weight;
            sum >= goal
        });
        found.map_or(f64::NAN, |&(value, _)| value)
    };
    reaching(half * (1.0 - 1e-12)).midpoint(reaching(half * (1.0 + 1e-12)))
}

/// The finaliser of SplitMix64, which turns consecutive numbers into unrelated ones.
pub(crate) fn scramble(z: u64) -> u64 {
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// The indices of the finite `scores` that exceed the least by at most this `share` of it. A search
/// along λ is past its minimum once it is some way beyond them.
pub(crate) fn near_minimum(
    scores: impl Iterator<Item = f64> + Clone,
    share: f64,
) -> impl Iterator<Item = usize> {
    let least = scores.clone().filter(|score| score.is_finite()).fold(f64::INFINITY, f64::min);
    let is_near = move |score: f64| score.is_finite() && score <= least * (1.0 + share);
    scores.enumerate().filter(move |&(_, score)| is_near(score)).map(|(index, _)| index)
}

/// The χ² that a block of this `size` passes about as seldom as one term passes `threshold`, by the
/// bound of Laurent and Massart.
pub(crate) fn for_block(threshold: f64, size: usize) -> f64 {
    let size = size as f64;
    threshold + (size - 1.0) + 2.0 * (0.5 * threshold).sqrt() * (size.sqrt() - 1.0)
}
