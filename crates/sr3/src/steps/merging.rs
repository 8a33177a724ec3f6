//! A local search for breaks under any cost that a piece's sums determine: neighbours are merged at a
//! rising price, and breaks are then moved and added.

use std::ops::Range;

/// Two sums over some samples.
pub(super) type Sums = [f64; 2];

/// Two neighbouring pieces. Their sums leave out their first samples, which some costs treat apart.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub start: usize,
    pub left: Sums,
    pub at: usize,
    pub right: Sums,
}

/// The cost of one channel.
pub(super) trait Cost {
    fn sample(&self, index: usize) -> Sums;

    /// How much the break in a pair lowers the cost.
    fn gain(&self, pair: Pair) -> f64;
}

pub(super) fn add([a, b]: Sums, [c, d]: Sums) -> Sums {
    [a + c, b + d]
}

/// Merging starts at this share of the price, and doubles it. Moves begin at the second.
const FIRST_SHARE: f64 = 1.0 / 64.0;
const MOVING_SHARE: f64 = 1.0 / 8.0;
/// The most rounds of adding, moving and merging at the full price. Later ones change next to nothing.
const MOST_ROUNDS: usize = 3;
/// The places that are tried all along a span.
const GRID: usize = 256;

struct Pieces<'c, C> {
    channels: &'c [C],
    len: usize,
    /// The first index of each piece, and its sums for each channel.
    starts: Vec<usize>,
    sums: Vec<Sums>,
}

/// The common breaks of `channels` of `len` samples, each of which gains more than `price`. The search
/// starts from pieces of `grain` samples.
pub(super) fn breaks(channels: &[impl Cost], len: usize, grain: usize, price: f64) -> Vec<usize> {
    let mut pieces =
        Pieces { channels, len, starts: (0..len).step_by(grain).collect(), sums: Vec::new() };
    pieces.sum();
    let mut share = FIRST_SHARE;
    while share < 1.0 {
        pieces.merge(share * price);
        if share >= MOVING_SHARE {
            pieces.shift();
        }
        share *= 2.0;
    }
    for _ in 0..MOST_ROUNDS {
        let before = pieces.starts.clone();
        pieces.split(price);
        pieces.shift();
        pieces.merge(price);
        if pieces.starts == before {
            break;
        }
    }
    pieces.starts.split_off(1)
}

impl<C: Cost> Pieces<'_, C> {
    fn end_of(&self, piece: usize) -> usize {
        *self.starts.get(piece + 1).unwrap_or(&self.len)
    }

    fn sum(&mut self) {
        let mut sums = std::mem::take(&mut self.sums);
        sums.clear();
        for (piece, start) in self.starts.iter().enumerate() {
            let inside = start + 1..self.end_of(piece);
            sums.extend(
                self.channels
                    .iter()
                    .map(|it| inside.clone().map(|i| it.sample(i)).fold([0.0; 2], add)),
            );
        }
        self.sums = sums;
    }

    /// Removes breaks from left to right, until each gains more than `price`.
    fn merge(&mut self, price: f64) {
        let Self { channels, starts, sums, .. } = self;
        let count = channels.len();
        // The pieces that are kept so far are a stack, whose top is at `last`.
        let mut last = 0;
        for piece in 1..starts.len() {
            last += 1;
            starts[last] = starts[piece];
            sums.copy_within(piece * count..(piece + 1) * count, last * count);
            while last > 0 {
                let (lefts, rights) = sums[(last - 1) * count..].split_at_mut(count);
                let pair = |c: usize| Pair {
                    start: starts[last - 1],
                    left: lefts[c],
                    at: starts[last],
                    right: rights[c],
                };
                if (0..count).map(|c| channels[c].gain(pair(c))).sum::<f64>() > price {
                    break;
                }
                for ((left, right), channel) in lefts.iter_mut().zip(rights).zip(*channels) {
                    *left = add(add(*left, channel.sample(starts[last])), *right);
                }
                last -= 1;
            }
        }
        starts.truncate(last + 1);
        sums.truncate((last + 1) * count);
    }

    /// The best place for a break within `span`, and its gain. In a long span only some places are tried:
    /// a grid, and all that are `near` a given one.
    fn best_break(
        &self,
        span: Range<usize>,
        near: usize,
        scratch: &mut Scratch,
    ) -> Option<(usize, f64)> {
        let Scratch { places, rights, gains } = scratch;
        let Range { start, end } = span;
        let step = span.len().div_ceil(GRID);
        let close = near.saturating_sub(step).max(start + 1)..end.min(near + step + 1);
        places.clear();
        places.extend(
            (start + 1..close.start)
                .step_by(step)
                .chain(close.clone())
                .chain((close.end..end).step_by(step)),
        );
        gains.clear();
        gains.resize(places.len(), 0.0);
        for channel in self.channels {
            let sum =
                |sums, samples: Range<usize>| samples.map(|i| channel.sample(i)).fold(sums, add);
            let mut right = [0.0; 2];
            let mut summed_from = end;
            rights.clear();
            for &at in places.iter().rev() {
                right = sum(right, at + 1..std::mem::replace(&mut summed_from, at + 1));
                rights.push(right);
            }
            let mut left = [0.0; 2];
            let mut summed_to = start + 1;
            for ((&at, gain), &right) in
                places.iter().zip(gains.iter_mut()).zip(rights.iter().rev())
            {
                left = sum(left, std::mem::replace(&mut summed_to, at)..at);
                *gain += channel.gain(Pair { start, left, at, right });
            }
        }
        places.iter().copied().zip(gains.iter().copied()).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Moves each break to the best place between its neighbours.
    fn shift(&mut self) {
        let mut scratch = Scratch::default();
        for piece in 1..self.starts.len() {
            if let Some((at, _)) = self.best_break(
                self.starts[piece - 1]..self.end_of(piece),
                self.starts[piece],
                &mut scratch,
            ) {
                self.starts[piece] = at;
            }
        }
        self.sum();
    }

    /// Adds the best break in each piece, if it gains more than `price`. The sums are left stale.
    fn split(&mut self, price: f64) {
        let mut scratch = Scratch::default();
        let mut starts = Vec::new();
        for (piece, &start) in self.starts.iter().enumerate() {
            let best = self.best_break(start..self.end_of(piece), start, &mut scratch);
            starts.push(start);
            starts.extend(best.filter(|&(_, gain)| gain > price).map(|(at, _)| at));
        }
        self.starts = starts;
    }
}

#[derive(Default)]
struct Scratch {
    places: Vec<usize>,
    rights: Vec<Sums>,
    gains: Vec<f64>,
}
