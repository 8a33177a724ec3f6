//! The best piecewise-constant fit at a price for each break, by dynamic programming with
//! functional pruning (Maidstone, Hocking, Rigaill and Fearnhead, 2017).
//!
//! The least cost of the series so far, as a function of its last level, is the lower envelope of
//! one parabola for each possible last break. Only those on the envelope are kept: about ln n of
//! them, also when there are no breaks.

use super::track::Track;

/// A parabola, and the levels for which it is the lowest.
#[derive(Clone, Copy)]
struct Span {
    /// Where the levels end. They begin where those of the span before end.
    high: f64,
    /// The first index of the last piece, its weight and its mean, and the whole cost at that mean.
    start: usize,
    weight: f64,
    mean: f64,
    cost: f64,
}

/// The breaks that minimise the weighted sum of squared residuals plus `price` for each.
pub(super) fn breaks(Track { values: y, weights, .. }: &Track, price: f64) -> Vec<usize> {
    // A span that only ties with a new break is dropped, so even a free break needs some price.
    let price = price.max(f64::MIN_POSITIVE);
    let fresh =
        |start: usize, cost: f64, high: f64| Span { high, start, weight: 0.0, mean: 0.0, cost };
    let mut spans = vec![fresh(0, 0.0, f64::INFINITY)];
    let mut next = Vec::new();
    // For each length, where the last piece of the best fit starts.
    let mut starts = vec![0; y.len() + 1];
    for (len, (&y, &weight)) in (1..).zip(y.iter().zip(weights)) {
        let mut least = f64::INFINITY;
        for span in &mut spans {
            let share = weight / (span.weight + weight);
            let deviation = y - span.mean;
            span.cost += share * span.weight * deviation * deviation;
            span.mean += share * deviation;
            span.weight += weight;
            // A tie goes to the longer piece.
            if span.cost < least || (span.cost == least && span.start < starts[len]) {
                (least, starts[len]) = (span.cost, span.start);
            }
        }
        // A break here costs the same at every level, and takes over wherever that is less. Costs
        // are kept relative to the least, so that they do not grow until the price is lost in them.
        let mut low = f64::NEG_INFINITY;
        for span in spans.drain(..) {
            let cost = span.cost - least;
            let reach = ((price - cost) / span.weight).sqrt();
            let from = low.max(span.mean - reach);
            let to = span.high.min(span.mean + reach);
            if cost < price && from <= to {
                if next.last().is_none_or(|last: &Span| last.high < from) {
                    next.push(fresh(len, price, from));
                }
                next.push(Span { high: to, cost, ..span });
            }
            low = span.high;
        }
        next.push(fresh(len, price, f64::INFINITY));
        std::mem::swap(&mut spans, &mut next);
    }
    let chain = std::iter::successors(Some(starts[y.len()]), |&start| Some(starts[start]));
    let mut breaks: Vec<usize> = chain.take_while(|&start| start > 0).collect();
    breaks.reverse();
    breaks
}
