//! The held-out error along λ, for one κ.

use rayon::prelude::*;
use sr3_solve::PathPoint;

use super::constants::BLENDS;
use super::context::Context;
use super::fold::{Fold, pooled};
use super::fold_path::{FoldPath, Purpose};
use super::scores::{Curve, Score};
use super::stopping::SoFar;
use crate::Error;
use crate::regression::solver::{LambdaGrid, Penalised};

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
    /// Takes all folds down the path together, until the curve has clearly passed its minimum. It counts
    /// for this `share` of the progress.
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
        loop {
            let is_full = paths.iter().all(FoldPath::is_full);
            let so_far = SoFar {
                curve: &curve,
                blends: &blends,
                sizes: &sizes,
                is_full,
                purpose,
                problem: &self.problems[0],
            };
            let count @ 1.. = so_far.points_to_add() else { break };
            paths.par_iter_mut().with_max_len(1).try_for_each(|path| path.advance(count))?;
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
