//! The breaks of some channels at a given price, and the fits that have them.

use super::kinks::Chain;
use super::track::Track;
use super::{merging, partition};
use crate::statistics::for_block;

/// The price of a break in χ², as a multiple of ln n: one for its jump, and two for its place.
pub(super) const PRICE: f64 = 3.0;

/// The same for so many `channels`, each of which has a jump of its own. It is the χ² that their noise
/// passes as seldom as one channel's passes its price.
pub(super) fn price(samples: usize, channels: usize) -> f64 {
    for_block(PRICE * (samples as f64).ln(), channels)
}

/// What is fitted.
#[derive(Clone, Copy)]
pub(super) struct Shape<'a> {
    pub order: usize,
    /// They rise or fall. Only order 2 reads them.
    pub times: &'a [f64],
}

impl Shape<'_> {
    /// Whether lines can be fitted.
    pub fn has_distinct_times(&self) -> bool {
        self.times.windows(2).all(|pair| pair[0] != pair[1])
    }

    /// Whether [`breaks`](Self::breaks) finds the global minimum.
    pub fn is_exact(&self, tracks: &[Track]) -> bool {
        self.order == 1 && matches!(tracks, [only] if only.correlation == 0.0)
    }

    /// The breaks with the least χ² plus `price` for each. At order 2 the tracks have no correlation.
    pub fn breaks(&self, tracks: &[Track], price: f64) -> Vec<usize> {
        if self.is_exact(tracks) {
            partition::breaks(&tracks[0], price)
        } else {
            self.local_breaks(tracks, price)
        }
    }

    /// The same by a local search. Unlike the exact one, it takes linear time on a long smooth trend too.
    pub fn local_breaks(&self, tracks: &[Track], price: f64) -> Vec<usize> {
        if self.order == 1 {
            return merging::breaks(tracks, self.times.len(), 1, price);
        }
        // Wherever the series leaves its trend, a staircase has steps to spare. Starting from those,
        // the search need not find by one kink what only several explain.
        let wander = |(track, trend): (&Track, Vec<f64>)| {
            let values = track.values.iter().zip(trend).map(|(y, trend)| y - trend).collect();
            Track { values, weights: track.weights.clone(), correlation: 0.0 }
        };
        let wanders = Vec::from_iter(tracks.iter().zip(self.fits(tracks, &[])).map(wander));
        let steps = Self { order: 1, ..*self }.breaks(&wanders, price);
        // A step takes two kinks, one on either side of it.
        self.kinks_from(
            tracks,
            &Vec::from_iter(steps.into_iter().flat_map(|at| [at - 1, at])),
            price,
        )
    }

    /// The same at order 2, by a search from these `kinks`.
    pub fn kinks_from(&self, tracks: &[Track], kinks: &[usize], price: f64) -> Vec<usize> {
        let mut chain = Chain::new(self.times, tracks, kinks);
        chain.improve(price);
        chain.kinks().to_vec()
    }

    /// For each track, the signal with these `breaks` that is closest under its weights.
    pub fn fits(&self, tracks: &[Track], breaks: &[usize]) -> Vec<Vec<f64>> {
        if self.order == 2 {
            return Chain::new(self.times, tracks, breaks).into_fits();
        }
        let levels = |Track { values, weights, .. }: &Track| {
            let mut signal = Vec::with_capacity(values.len());
            for &end in breaks.iter().chain([&values.len()]) {
                let piece = signal.len()..end;
                // Measuring from one of the entries makes the mean of a level piece exact.
                let first = values[piece.start];
                let sum: f64 = piece.clone().map(|i| weights[i] * (values[i] - first)).sum();
                signal.resize(end, first + sum / weights[piece].iter().sum::<f64>());
            }
            signal
        };
        tracks.iter().map(levels).collect()
    }
}

/// The signal with these `breaks` that is closest to evenly spaced `x`: at order 1, the mean of each piece.
pub(super) fn project(x: &[f64], order: usize, breaks: &[usize]) -> Vec<f64> {
    let times = Vec::from_iter((0..x.len()).map(|i| i as f64));
    Shape { order, times: &times }.fits(&[Track::plain(x)], breaks).remove(0)
}
