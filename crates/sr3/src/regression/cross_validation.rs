//! The held-out error along λ, for one κ.

use rayon::prelude::*;
use sr3_ops::linalg::GrowingCholesky;
use sr3_solve::PathPoint;

use super::folds::{self, Fold};
use super::grid::{self, Grid};
use super::job::{Job, terms};
use super::posed::Posed;
use super::source::Source;
use super::{Curve, Regression, Score, refit};
use crate::Error;

/// The points that the folds advance between two looks at the curve.
const STRIDE: usize = 4;
/// Under a loss that is not squared, digits beyond these would cost steps and change no score.
const FOLD_TOL: f64 = 1e-3;

/// Which errors are wanted of a curve.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Shrunken,
    Refitted,
    Both,
}

/// A curve, with the supports behind it.
pub(super) struct Validated {
    pub curve: Curve,
    /// For each fold, the support at each point.
    pub supports: Vec<Vec<Vec<usize>>>,
    pub unconverged: usize,
}

/// One fold on its way down the path.
struct Walker<'p> {
    settings: &'p Regression,
    fold: &'p Fold,
    posed: &'p Posed<'p>,
    source: Source<'p>,
    grid: Grid,
    /// The factor for least squares on the support, which follows it from point to point.
    refit: Option<GrowingCholesky<f64>>,
    visits: Vec<Visit>,
}

struct Visit {
    point: PathPoint,
    shrunken: f64,
    refitted: f64,
}

impl Walker<'_> {
    fn advance(&mut self) -> Result<(), Error> {
        let done = self.visits.len();
        for point in
            self.source.points(&self.grid.lambdas(done..grid::POINTS.min(done + STRIDE)))?
        {
            let training = &self.fold.training;
            let last = self.visits.last().filter(|last| last.point.support == point.support);
            let refitted = match (&mut self.refit, last) {
                (None, _) => f64::INFINITY,
                _ if point.support.len() > refit::largest(training) => f64::INFINITY,
                (_, Some(last)) => last.refitted,
                (Some(factor), _) if self.posed.refits_linearly() => {
                    self.fold.error(&refit::refit(training, &point.support, factor))
                }
                _ => refit::shaped(self.settings, self.posed, &point.support, &terms(&point))
                    .map_or(f64::INFINITY, |refit| self.fold.error(&refit.terms)),
            };
            self.visits.push(Visit { shrunken: self.fold.error(&terms(&point)), refitted, point });
        }
        Ok(())
    }
}

/// Walks all folds down the path together, until the curve has clearly passed its minimum. The
/// dense end of a path costs the most and is seldom wanted.
///
/// `kappa` is for all rows, whose column energy is `energy`.
pub(super) fn validate(
    job: &Job,
    (folds, problems): (&[Fold], &[Posed]),
    (kappa, energy): (f64, f64),
    purpose: Purpose,
    progress: impl Fn(f64),
) -> Result<Validated, Error> {
    let walkers = folds.par_iter().zip(problems).map(|(fold, problem)| {
        let trace = job.settings.trace_of_fold(problem);
        let (source, grid) = job.source_along(
            trace,
            problem,
            (kappa * problem.energy / energy, job.settings.tol.max(FOLD_TOL)),
        )?;
        let refit = (purpose != Purpose::Shrunken).then(GrowingCholesky::default);
        Ok(Walker {
            settings: job.settings,
            fold,
            posed: problem,
            source,
            grid,
            refit,
            visits: Vec::new(),
        })
    });
    let mut walkers = walkers.collect::<Result<Vec<_>, Error>>()?;
    let mut curve = Curve { kappa, ratios: Vec::new(), shrunken: Vec::new(), refitted: Vec::new() };
    let (mut sizes, mut shown) = (Vec::new(), 0.0);
    loop {
        walkers.par_iter_mut().try_for_each(Walker::advance)?;
        job.check_cancelled()?;
        for index in sizes.len()..walkers[0].visits.len() {
            let visits = walkers.iter().map(|walker| &walker.visits[index]);
            curve.ratios.push(grid::ratio(index));
            curve.shrunken.push(folds::score(folds, visits.clone().map(|visit| visit.shrunken)));
            curve.refitted.push(folds::score(folds, visits.clone().map(|visit| visit.refitted)));
            sizes.push(visits.map(|visit| visit.point.support.len()).sum::<usize>() / folds.len());
        }
        let finished = is_past_its_minimum(&curve, purpose, &sizes, folds[0].training.freedom);
        // The end is not known ahead, so each stride counts for a tenth of what is left.
        let step = if finished { 1.0 - shown } else { 0.1 * (1.0 - shown) };
        progress(step);
        shown += step;
        if finished {
            break;
        }
    }
    let visits = walkers.iter().flat_map(|walker| &walker.visits);
    let unconverged = visits.filter(|visit| !visit.point.status.is_converged()).count();
    let supports =
        |walker: Walker| walker.visits.into_iter().map(|visit| visit.point.support).collect();
    Ok(Validated { curve, supports: walkers.into_iter().map(supports).collect(), unconverged })
}

/// The first of the points with the least error, if any is finite.
pub(super) fn best(scores: &[Score]) -> Option<usize> {
    let finite = (0..scores.len()).filter(|&index| scores[index].error.is_finite());
    finite.min_by(|&i, &j| scores[i].error.total_cmp(&scores[j].error))
}

/// `sizes` are the supports' mean sizes, and `freedom` the size at which a fit interpolates.
fn is_past_its_minimum(curve: &Curve, purpose: Purpose, sizes: &[usize], freedom: usize) -> bool {
    let last = sizes.len() - 1;
    let near_best = |scores: &[Score]| {
        let least = scores[best(scores)?].error;
        scores.iter().position(|score| score.error <= 1.001 * least)
    };
    let (shrunken, refitted) = (near_best(&curve.shrunken), near_best(&curve.refitted));
    let Some(shrunken) = shrunken else { return true };
    // A refit is at its best with far fewer terms than w itself.
    let (scores, least) = match refitted {
        Some(refitted @ 1..) if purpose == Purpose::Refitted => (&curve.refitted, refitted),
        _ => (&curve.shrunken, shrunken),
    };
    let best = least.max(refitted.unwrap_or(0));
    let has_risen = scores[last].error > 1.03 * scores[least].error;
    let has_grown = sizes[last] >= sizes[best] + (sizes[best] / 2).max(20);
    let interpolates = sizes[last] as f64 >= 0.95 * freedom as f64;
    // A level curve may yet fall, when a direction of small variance comes in; and with correlated
    // columns the first few terms may even raise it. Small supports are cheap to wait on.
    let patience = match (has_risen || has_grown || interpolates, sizes[last]) {
        (true, 100..) => 4,
        (true, 20..) => 10,
        (true, _) => 20,
        (false, _) => 3 * grid::PER_DECADE,
    };
    sizes.len() == grid::POINTS || last - best >= patience
}
