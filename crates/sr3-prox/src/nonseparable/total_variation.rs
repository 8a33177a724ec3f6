use std::collections::VecDeque;

use crate::Penalty;

/// The total variation of a real series, Σ|wⱼ₊₁ − wⱼ|. The prox is exact and takes linear time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TotalVariation;

/// A point at which a piecewise-linear function gains this slope and this offset.
struct Knot {
    at: f64,
    slope: f64,
    offset: f64,
}

impl Penalty<f64> for TotalVariation {
    fn value(&self, w: &[f64], lambda: f64) -> f64 {
        lambda * w.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>()
    }

    /// Dynamic programming (Johnson, 2013). The least cost of the series so far, as a function of
    /// its last value, has a rising piecewise-linear derivative. Allowing a jump clips that to ±α,
    /// and where it is clipped bounds the value given the next.
    fn prox(&self, z: &mut [f64], lambda: f64, step: f64) {
        let mean = z.iter().sum::<f64>() / z.len() as f64;
        let drifts = z.iter().scan(0.0, |drift, z| {
            *drift += z - mean;
            Some(*drift)
        });
        let alpha = step * lambda;
        // The answer is then flat, and the sums below would lose the data beside a huge α.
        if alpha >= drifts.fold(0.0, |most: f64, drift| most.max(drift.abs())) {
            return z.fill(mean);
        }
        let mut knots: VecDeque<Knot> = VecDeque::new();
        let mut bounds = Vec::with_capacity(z.len());
        for (k, &datum) in z.iter().enumerate() {
            let clip = if k == 0 { 0.0 } else { alpha };
            // At the last entry the minimum itself is wanted, where the derivative is zero.
            let level = if k + 1 == z.len() { 0.0 } else { alpha };

            let mut slope = 1.0;
            let mut offset = -datum - clip;
            while let Some(knot) = knots.front().filter(|knot| slope * knot.at + offset < -level) {
                (slope, offset) = (slope + knot.slope, offset + knot.offset);
                knots.pop_front();
            }
            let low = Knot { at: (-level - offset) / slope, slope, offset: offset + level };

            let mut slope = 1.0;
            let mut offset = -datum + clip;
            while let Some(knot) = knots.back().filter(|knot| slope * knot.at + offset > level) {
                (slope, offset) = (slope - knot.slope, offset - knot.offset);
                knots.pop_back();
            }
            let high = Knot { at: (level - offset) / slope, slope: -slope, offset: level - offset };

            bounds.push((low.at, high.at));
            knots.push_front(low);
            knots.push_back(high);
        }
        let mut next = f64::NEG_INFINITY;
        for (z, (low, high)) in z.iter_mut().zip(bounds).rev() {
            next = next.min(high).max(low);
            *z = next;
        }
    }

    fn is_convex(&self) -> bool {
        true
    }
}
