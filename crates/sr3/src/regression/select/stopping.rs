//! Where a cross-validated curve ends. The dense end of a path costs the most, and is seldom wanted.

use super::constants::{
    BLENDS, DEAR_ENTRIES, DEAR_TERMS, GROWTH, INTERPOLATION, NEAR_MINIMUM, PATIENCE_WHILE_LEVEL,
    RESTLESS_ENTRIES, RISE, STRIDE, patience,
};
use super::fold_path::Purpose;
use super::scores::{Curve, Score};
use crate::regression::solver::{LambdaGrid, Penalised};
use crate::statistics::near_minimum;

/// The first point whose error is within this `share` of the least, if any is finite.
pub(super) fn first_near_minimum(scores: &[Score], share: f64) -> Option<usize> {
    near_minimum(scores.iter().map(|score| score.error), share).next()
}

/// A curve as far as it has come.
pub(super) struct SoFar<'a> {
    pub curve: &'a Curve,
    pub blends: &'a [[Score; BLENDS.len()]],
    /// The supports' mean sizes.
    pub sizes: &'a [usize],
    /// Whether every feature is a term of every fold.
    pub is_full: bool,
    pub purpose: Purpose,
    /// That of one fold.
    pub problem: &'a Penalised<'a>,
}

impl SoFar<'_> {
    /// How many points come before the next look at it; none once it is past its minimum.
    pub fn points_to_add(&self) -> usize {
        let Self { curve, sizes, purpose, problem, .. } = *self;
        let Some(last) = sizes.len().checked_sub(1) else { return STRIDE };
        let Some(shrunken) = first_near_minimum(&curve.shrunken, NEAR_MINIMUM) else { return 0 };
        if self.has_reached_its_limit(last) || self.has_left_a_sparse_fit_behind(last) {
            return 0;
        }
        let refitted = first_near_minimum(&curve.refitted, NEAR_MINIMUM).unwrap_or(0);
        // A refit is at its best with far fewer terms than w itself.
        let (scores, least) = match purpose {
            Purpose::Refitted if refitted > 0 => (&curve.refitted, refitted),
            _ => (&curve.shrunken, shrunken),
        };
        let best = least.max(refitted);
        let has_risen = scores[last].error > (1.0 + RISE) * scores[least].error;
        let has_grown = sizes[last] >= sizes[best] + (sizes[best] / 2).max(GROWTH);
        let degrees_of_freedom = problem.design.degrees_of_freedom * problem.training.predictors();
        let interpolates = sizes[last] as f64 >= INTERPOLATION * degrees_of_freedom as f64;
        let is_level = !(has_risen || has_grown || interpolates);
        let usual = patience(sizes[last]);
        let left = if is_level { PATIENCE_WHILE_LEVEL } else { usual }.saturating_sub(last - best);
        // Where the support grows fast, each point costs more than all before it.
        let grows_fast = self.is_dear(last) || (!problem.penalty.is_convex() && last > best + 1);
        let stride = if grows_fast { STRIDE / 2 } else { STRIDE };
        left.min(usual).min(stride).min(LambdaGrid::POINTS - sizes.len())
    }

    /// The errors of w, of its refit and of their blends at a point; infinite where they were not tried.
    fn errors(&self, index: usize) -> impl Iterator<Item = f64> {
        let ends = [self.curve.shrunken[index], self.curve.refitted[index]];
        ends.into_iter().chain(self.blends[index]).map(|score| score.error)
    }

    fn is_dear(&self, last: usize) -> bool {
        let rows = self.problem.training.likelihood.as_ref().map_or(0, |it| it.response.rows.len());
        self.sizes[last] >= DEAR_TERMS || rows * self.sizes[last] >= DEAR_ENTRIES
    }

    /// Whether a nonconvex path has grown so large that its support is slow to settle.
    fn is_restless(&self, last: usize) -> bool {
        let Penalised { design, penalty, .. } = self.problem;
        !penalty.is_convex()
            && design.sample_size.saturating_mul(self.sizes[last]) >= RESTLESS_ENTRIES
    }

    /// With every term in, the rest of the path leads to the refit. Nothing is left if all on the way score alike.
    fn has_reached_its_limit(&self, last: usize) -> bool {
        let limit = self.curve.refitted[last].error;
        self.is_full
            && self.purpose == Purpose::Relaxed
            && self.errors(last).all(|error| (error / limit - 1.0).abs() <= NEAR_MINIMUM)
    }

    /// Whether the best blend at each point is past its minimum and still rising, so that the new terms are
    /// noise. w itself is then not followed to its own minimum, which has several times as many terms.
    /// A dear path ends once its support has doubled or its error has risen, and a restless one needs both.
    fn has_left_a_sparse_fit_behind(&self, last: usize) -> bool {
        let is_dear = self.is_dear(last);
        if !(is_dear || self.is_restless(last))
            || self.purpose != Purpose::Relaxed
            || self.curve.refitted[last].error.is_infinite()
        {
            return false;
        }
        let envelope = Vec::from_iter(
            (0..=last).map(|index| self.errors(index).fold(f64::INFINITY, f64::min)),
        );
        let Some(best) = near_minimum(envelope.iter().copied(), 0.0).next() else { return false };
        let has_doubled = self.sizes[last] >= 2 * self.sizes[best] + GROWTH / 2;
        let has_risen = envelope[last] > (1.0 + RISE) * envelope[best];
        best > 0
            && last >= best + 2
            && envelope[last - 2..].is_sorted()
            && if is_dear { has_doubled || has_risen } else { has_doubled && has_risen }
    }
}
