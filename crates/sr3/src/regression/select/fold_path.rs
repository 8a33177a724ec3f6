//! One fold's path, with the held-out error of each point, of its refit and of their blends.

use super::constants::{BLENDS, FOLD_GAP, FOLD_TOL, MOST_FOR_LARS};
use super::context::{Context, GridPath, blended, terms_at};
use super::criterion::most_refitted_terms;
use super::fold::Fold;
use crate::Error;
use crate::regression::design::Term;
use crate::regression::solver::{LambdaGrid, Penalised, Refit, SupportFactor, refit};
use crate::regression::spec::Limits;

/// Which errors are wanted of a curve.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Shrunken,
    Refitted,
    Both,
    /// Also those of the blends between them.
    Relaxed,
}

/// Each is infinite if it was not tried.
pub(super) struct Errors {
    pub shrunken: f64,
    pub refitted: f64,
    pub blends: [f64; BLENDS.len()],
}

pub(super) struct FoldPath<'p> {
    fold: &'p Fold<'p>,
    problem: &'p Penalised<'p>,
    pub path: GridPath<'p>,
    /// For each of its points.
    pub errors: Vec<Errors>,
    /// Those of a refit.
    limits: Limits,
    purpose: Purpose,
    factor: SupportFactor,
    /// The refit of the latest point, if there is one.
    refitted: Option<Vec<Term>>,
    /// The same, unless the normal equations gave it.
    solved: Option<Refit>,
}

impl<'p> FoldPath<'p> {
    pub fn new(
        context: Context<'p>,
        fold: &'p Fold,
        problem: &'p Penalised<'p>,
        kappa: f64,
        purpose: Purpose,
    ) -> Result<Self, Error> {
        let mut route = context.route(kappa);
        let limits = route.limits.rough();
        if !fold.training.is_least_squares() {
            route.limits = Limits { tol: limits.tol.max(FOLD_TOL), ..limits };
        } else if problem.design.width() <= MOST_FOR_LARS {
            route.trace = route.trace.or(context.spec.equivalent_lars());
        }
        Ok(Self {
            fold,
            problem,
            path: context.path(problem, route)?,
            errors: Vec::new(),
            limits,
            purpose,
            factor: SupportFactor::default(),
            refitted: None,
            solved: None,
        })
    }

    /// Whether every feature that varies is a term at its latest point.
    pub fn is_full(&self) -> bool {
        let design = self.problem.design;
        let mut varying = (0..design.width()).filter(|&j| design.varies(j));
        self.path.points.last().is_some_and(|point| varying.nth(point.support.len()).is_none())
    }

    /// Adds so many points.
    pub fn advance(&mut self, count: usize) -> Result<(), Error> {
        let done = self.path.points.len();
        let len = done + count;
        self.path.solver.loosen(self.limits.tol.max(FOLD_GAP * LambdaGrid::ratio(len)));
        let is_least_squares = self.fold.training.is_least_squares();
        for index in done..len {
            // Least squares certifies several points in one pass, and a likelihood has the predictors of
            // only its latest.
            self.path.extend_to(if is_least_squares { len } else { index + 1 })?;
            let refitted = if self.update_refit(index) {
                self.error_of_refit()
            } else {
                self.errors[index - 1].refitted
            };
            let terms = terms_at(&self.path.points[index]);
            self.errors.push(if is_least_squares {
                self.of_squares(&terms, refitted)
            } else {
                self.of_likelihood(&terms, refitted)
            });
        }
        Ok(())
    }

    /// Refits the support at a point, if that is wanted. Says whether anything changed.
    fn update_refit(&mut self, index: usize) -> bool {
        let problem = self.problem;
        let support = &self.path.points[index].support;
        if index > 0 && self.path.points[index - 1].support == *support {
            return false;
        }
        let earlier = self.solved.take();
        self.refitted = if self.purpose == Purpose::Shrunken
            || support.len() > most_refitted_terms(problem.training)
        {
            None
        } else if problem.refits_linearly() {
            Some(self.factor.solve(problem.design, support))
        } else {
            self.solved = refit(problem, support, earlier.as_ref(), self.limits);
            self.solved.as_ref().map(|refit| refit.terms.clone())
        };
        true
    }

    fn error_of_refit(&self) -> f64 {
        match self.solved.as_ref().and_then(Refit::predictors) {
            Some(u) => self.fold.error_of_predictors(u),
            None => self.refitted.as_ref().map_or(f64::INFINITY, |terms| self.fold.error(terms)),
        }
    }

    fn of_squares(&self, terms: &[Term], refitted: f64) -> Errors {
        let shrunken = self.fold.error(terms);
        let blends = match &self.refitted {
            // A squared error is a parabola in the blend, so three points give all the others.
            Some(refit) if self.purpose == Purpose::Relaxed && refitted.is_finite() => {
                let bulge = 4.0 * self.fold.error(&blended(terms, refit, 0.5))
                    - 2.0 * (shrunken + refitted);
                BLENDS.map(|blend| shrunken + blend * (refitted - shrunken + (1.0 - blend) * bulge))
            }
            _ => [f64::INFINITY; BLENDS.len()],
        };
        Errors { shrunken, refitted, blends }
    }

    fn of_likelihood(&self, terms: &[Term], refitted: f64) -> Errors {
        let computed;
        let u = match self.path.solver.predictors() {
            Some(u) => u,
            None => {
                computed = self.fold.predictors(terms);
                &computed
            }
        };
        let blends = match self.solved.as_ref().and_then(Refit::predictors) {
            Some(other) if self.purpose == Purpose::Relaxed => BLENDS.map(|blend| {
                let between = u.iter().zip(other).map(|(u, other)| u + blend * (other - u));
                self.fold.error_of_predictors(&Vec::from_iter(between))
            }),
            _ => [f64::INFINITY; BLENDS.len()],
        };
        Errors { shrunken: self.fold.error_of_predictors(u), refitted, blends }
    }
}
