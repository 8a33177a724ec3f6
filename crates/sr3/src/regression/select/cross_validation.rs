//! The held-out error along λ, for one κ.

use rayon::prelude::*;
use sr3_solve::PathPoint;

use super::constants::{
    BLENDS, GROWTH, INTERPOLATION, NEAR_MINIMUM, PATIENCE_WHILE_LEVEL, RISE, patience,
};
use super::context::Context;
use super::fold::{Fold, pooled};
use super::fold_path::{FoldPath, Purpose};
use super::scores::{Curve, Score};
use crate::Error;
use crate::regression::solver::{LambdaGrid, Penalised};
use crate::statistics::near_minimum;

/// A curve, with the fits behind it.
pub(super) struct Validated {
    pub curve: Curve,
    /// At each point, the error of each of the `BLENDS`; infinite where that was not tried.
    pub blends: Vec<[Score; BLENDS.len()]>,
    /// For each fold, its fit at each point.
    pub points: Vec<Vec<PathPoint>>,
    pub unconverged: usize,
}

/// The folds, each with its problem.
pub(super) struct CrossValidation<'p> {
    pub context: Context<'p>,
    pub folds: &'p [Fold<'p>],
    pub problems: &'p [Penalised<'p>],
    /// That of all rows. A fold's κ is scaled by the ratio of its own curvature to this.
    pub curvature: f64,
}

impl CrossValidation<'_> {
    /// Takes all folds down the path together, until the curve has clearly passed its minimum. The
    /// dense end of a path costs the most and is seldom wanted. The curve counts for this `share` of
    /// the progress.
    pub fn curve(&self, kappa: f64, purpose: Purpose, share: f64) -> Result<Validated, Error> {
        let Self { context, folds, .. } = *self;
        let paths = (folds.par_iter().zip(self.problems)).map(|(fold, problem)| {
            FoldPath::new(
                context,
                fold,
                problem,
                kappa * problem.curvature / self.curvature,
                purpose,
            )
        });
        let mut paths = paths.collect::<Result<Vec<_>, Error>>()?;
        let mut curve =
            Curve { kappa, ratios: Vec::new(), shrunken: Vec::new(), refitted: Vec::new() };
        let mut sizes = Vec::new();
        let mut blends = Vec::new();
        let mut share_left = share;
        while !is_past_its_minimum(
            &curve,
            purpose,
            &sizes,
            folds[0].training.design.degrees_of_freedom * folds[0].training.predictors(),
        ) {
            paths.par_iter_mut().try_for_each(FoldPath::advance)?;
            context.progress.check_cancelled()?;
            for index in sizes.len()..paths[0].errors.len() {
                curve.ratios.push(LambdaGrid::ratio(index));
                curve
                    .shrunken
                    .push(pooled(folds, paths.iter().map(|path| path.errors[index].shrunken)));
                curve
                    .refitted
                    .push(pooled(folds, paths.iter().map(|path| path.errors[index].refitted)));
                blends.push(std::array::from_fn(|k| {
                    pooled(folds, paths.iter().map(|path| path.errors[index].blends[k]))
                }));
                let terms = paths.iter().map(|path| path.path.points[index].support.len());
                sizes.push(terms.sum::<usize>() / folds.len());
            }
            // The end is not known ahead, so each stride counts for a tenth of what is left.
            _ = context.progress.advance(0.1 * share_left);
            share_left *= 0.9;
        }
        _ = context.progress.advance(share_left);
        let points = paths.iter().flat_map(|path| &path.path.points);
        let unconverged = points.filter(|point| !point.status.is_converged()).count();
        let points = paths.into_iter().map(|path| path.path.points).collect();
        Ok(Validated { curve, blends, points, unconverged })
    }
}

/// The first point whose error is within this `share` of the least, if any is finite.
pub(super) fn first_near_minimum(scores: &[Score], share: f64) -> Option<usize> {
    near_minimum(scores.iter().map(|score| score.error), share).next()
}

/// `sizes` are the supports' mean sizes.
fn is_past_its_minimum(
    curve: &Curve,
    purpose: Purpose,
    sizes: &[usize],
    degrees_of_freedom: usize,
) -> bool {
    let Some(last) = sizes.len().checked_sub(1) else { return false };
    let Some(shrunken) = first_near_minimum(&curve.shrunken, NEAR_MINIMUM) else { return true };
    let refitted = first_near_minimum(&curve.refitted, NEAR_MINIMUM).unwrap_or(0);
    // A refit is at its best with far fewer terms than w itself.
    let (scores, least) = match purpose {
        Purpose::Refitted if refitted > 0 => (&curve.refitted, refitted),
        _ => (&curve.shrunken, shrunken),
    };
    let best = least.max(refitted);
    let has_risen = scores[last].error > (1.0 + RISE) * scores[least].error;
    let has_grown = sizes[last] >= sizes[best] + (sizes[best] / 2).max(GROWTH);
    let interpolates = sizes[last] as f64 >= INTERPOLATION * degrees_of_freedom as f64;
    let is_level = !(has_risen || has_grown || interpolates);
    let patience = if is_level { PATIENCE_WHILE_LEVEL } else { patience(sizes[last]) };
    sizes.len() == LambdaGrid::POINTS || last - best >= patience
}
