//! Finding samples that stand alone, far from their neighbours.

use std::f64::consts::SQRT_2;

use crate::statistics::{deviation, median};

/// A spike is compared with the median of so many samples, so it may be up to two samples long.
const WINDOW: usize = 5;
/// It is so many deviations from there. Noise gets that far about once in 10⁵ samples, and a sample that
/// is any nearer is too weak to be made a piece of its own.
const DEVIATIONS: f64 = 4.0;
/// The deviation is that of the loudest of three neighbouring blocks of so many differences, so that the
/// edge of a noisy stretch is not judged by the quiet one beside it.
const BLOCK: usize = 32;

/// Replaces each spike by the running median, and returns their indices. Nothing within `tolerance` of
/// that median is a spike.
pub(super) fn remove(values: &mut [f64], tolerance: f64) -> Vec<usize> {
    // In a shorter series, a piece is no longer than a spike.
    if values.len() < 3 * WINDOW {
        return Vec::new();
    }
    let mut differences = Vec::from_iter(values.windows(2).map(|pair| pair[1] - pair[0]));
    let block = differences.len().div_ceil((differences.len() / BLOCK).max(1));
    let deviations = Vec::from_iter(differences.chunks_mut(block).map(|it| deviation(it) / SQRT_2));
    let spike = |index: usize| {
        let own = index / block;
        let around = &deviations[own.saturating_sub(1)..deviations.len().min(own + 2)];
        let limit = around.iter().fold(tolerance, |most, it| most.max(DEVIATIONS * it));
        let first = index.saturating_sub(WINDOW / 2).min(values.len() - WINDOW);
        let mut window: [f64; WINDOW] = std::array::from_fn(|k| values[first + k]);
        let median = median(&mut window);
        ((values[index] - median).abs() > limit).then_some((index, median))
    };
    let spikes = Vec::from_iter((0..values.len()).filter_map(spike));
    spikes.iter().for_each(|&(index, median)| values[index] = median);
    spikes.into_iter().map(|(index, _)| index).collect()
}
