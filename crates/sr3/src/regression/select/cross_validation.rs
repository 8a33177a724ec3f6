//! The held-out error along λ, for one κ.

use rayon::prelude::*;
use sr3_solve::PathPoint;

use super::constants::{
    BLENDS, FOLD_TOL, GROWTH, INTERPOLATION, MOST_FOR_LARS, NEAR_MINIMUM, PATIENCE_WHILE_LEVEL,
    RISE, STRIDE, patience,
};
use super::context::{Context, GridPath, blended, terms_at};
use super::criterion::most_refitted_terms;
use super::fold::{Fold, pooled};
use super::scores::{Curve, Score};
use crate::Error;
use crate::regression::design::Term;
use crate::regression::solver::{LambdaGrid, Penalised, SupportFactor, refit};
use crate::regression::spec::Limits;
use crate::statistics::near_minimum;

/// Which errors are wanted of a curve.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Shrunken,
    Refitted,
    Both,
    /// Also those of the blends between them.
    Relaxed,
}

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
    pub folds: &'p [Fold],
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
            folds[0].training.design.degrees_of_freedom,
        ) {
            paths.par_iter_mut().try_for_each(FoldPath::advance)?;
            context.progress.check_cancelled()?;
            for index in sizes.len()..paths[0].shrunken.len() {
                curve.ratios.push(LambdaGrid::ratio(index));
                curve.shrunken.push(pooled(folds, paths.iter().map(|path| path.shrunken[index])));
                curve.refitted.push(pooled(folds, paths.iter().map(|path| path.refitted[index])));
                blends.push(std::array::from_fn(|k| {
                    pooled(folds, paths.iter().map(|path| path.blends[index][k]))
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

/// One fold's path, with its held-out errors so far.
struct FoldPath<'p> {
    fold: &'p Fold,
    problem: &'p Penalised<'p>,
    path: GridPath<'p>,
    /// Those of a refit.
    limits: Limits,
    purpose: Purpose,
    factor: SupportFactor,
    /// That at the latest point, if there is one.
    refit: Option<Vec<Term>>,
    shrunken: Vec<f64>,
    refitted: Vec<f64>,
    blends: Vec<[f64; BLENDS.len()]>,
}

impl<'p> FoldPath<'p> {
    fn new(
        context: Context<'p>,
        fold: &'p Fold,
        problem: &'p Penalised<'p>,
        kappa: f64,
        purpose: Purpose,
    ) -> Result<Self, Error> {
        let mut route = context.route(kappa);
        let limits = route.limits;
        if !fold.training.is_least_squares() {
            route.limits.tol = limits.tol.max(FOLD_TOL);
        } else if problem.design.width() <= MOST_FOR_LARS {
            route.trace = route.trace.or(context.spec.equivalent_lars());
        }
        Ok(Self {
            fold,
            problem,
            path: context.path(problem, route)?,
            limits,
            purpose,
            factor: SupportFactor::default(),
            refit: None,
            blends: Vec::new(),
            shrunken: Vec::new(),
            refitted: Vec::new(),
        })
    }

    fn advance(&mut self) -> Result<(), Error> {
        let done = self.path.points.len();
        self.path.extend_to(LambdaGrid::POINTS.min(done + STRIDE))?;
        for index in done..self.path.points.len() {
            let terms = terms_at(&self.path.points[index]);
            let shrunken = self.fold.error(&terms);
            let refitted = if self.update_refit(index) {
                self.refit.as_ref().map_or(f64::INFINITY, |refit| self.fold.error(refit))
            } else {
                self.refitted[index - 1]
            };
            let at = |refit: &[Term], blend: f64| self.fold.error(&blended(&terms, refit, blend));
            self.blends.push(
                match self.refit.as_ref().filter(|_| self.purpose == Purpose::Relaxed) {
                    // A squared error is a parabola in the blend, so three points give all the others.
                    Some(refit)
                        if self.fold.training.is_least_squares() && refitted.is_finite() =>
                    {
                        let bulge = 4.0 * at(refit, 0.5) - 2.0 * (shrunken + refitted);
                        BLENDS.map(|blend| {
                            shrunken + blend * (refitted - shrunken + (1.0 - blend) * bulge)
                        })
                    }
                    Some(refit) => BLENDS.map(|blend| at(refit, blend)),
                    None => [f64::INFINITY; BLENDS.len()],
                },
            );
            self.shrunken.push(shrunken);
            self.refitted.push(refitted);
        }
        Ok(())
    }

    /// Refits the support at a point, if that is wanted. Says whether anything changed.
    fn update_refit(&mut self, index: usize) -> bool {
        let problem = self.problem;
        let point @ PathPoint { support, .. } = &self.path.points[index];
        if index > 0 && self.path.points[index - 1].support == *support {
            return false;
        }
        self.refit = if self.purpose == Purpose::Shrunken
            || support.len() > most_refitted_terms(problem.training)
        {
            None
        } else if problem.refits_linearly() {
            Some(self.factor.solve(problem.design, support))
        } else {
            refit(problem, support, &terms_at(point), self.limits).map(|refit| refit.terms)
        };
        true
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
