//! What every part of the choice works from, and what it arrives at.

use std::collections::HashMap;

use sr3_path::Path;
use sr3_solve::PathPoint;

use super::scores::Tuning;
use crate::Error;
use crate::progress::{Observer, Progress};
use crate::regression::design::Term;
use crate::regression::solver::{LambdaGrid, PathSolver, Penalised, Route};
use crate::regression::spec::{Constraints, Spec};

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub spec: &'a Spec<'a>,
    pub progress: &'a Progress<'a>,
    /// For the solvers: it counts no progress, and breaks once `progress` is cancelled.
    pub cancellation_check: Observer<'a>,
}

impl<'a> Context<'a> {
    /// The route that the settings ask for, at this κ.
    pub fn route(&self, kappa: f64) -> Route {
        let settings = self.spec.settings;
        Route { kappa, limits: settings.limits, trace: settings.trace() }
    }

    /// The path of `problem`, with nothing solved yet.
    pub fn path(&self, problem: &'a Penalised, route: Route) -> Result<GridPath<'a>, Error> {
        let mut solver = route.solver(problem, self.cancellation_check)?;
        let grid = LambdaGrid::new(solver.lambda_max()?, problem);
        let has_memory = route.trace.is_some() || !problem.penalty.is_convex();
        Ok(GridPath {
            solver,
            grid,
            points: Vec::new(),
            alone: HashMap::new(),
            has_memory,
            constraints: &problem.constraints,
        })
    }
}

/// A path on its grid, solved as far as it has been asked for.
pub struct GridPath<'p> {
    pub solver: Box<dyn PathSolver + 'p>,
    pub grid: LambdaGrid,
    pub points: Vec<PathPoint>,
    /// Points beyond those, each solved without the ones before it.
    alone: HashMap<usize, PathPoint>,
    /// Whether a point depends on the way to it.
    has_memory: bool,
    constraints: &'p Constraints,
}

impl GridPath<'_> {
    /// Solves until there are at least `len` points.
    pub fn extend_to(&mut self, len: usize) -> Result<(), Error> {
        let lambdas = self.grid.lambdas(self.points.len()..len);
        self.points.extend(self.solver.points(&lambdas)?);
        Ok(())
    }

    /// One point. A convex problem needs none of those before it.
    pub fn point(&mut self, index: usize) -> Result<&PathPoint, Error> {
        if self.has_memory
            || index < self.points.len()
            || (index == self.points.len() && self.alone.is_empty())
        {
            self.extend_to(index + 1)?;
            return Ok(&self.points[index]);
        }
        if !self.alone.contains_key(&index) {
            self.alone.insert(index, self.solver.points(&[self.grid.lambda(index)])?.remove(0));
        }
        Ok(&self.alone[&index])
    }

    /// The first `len` points, as a path of `width` coefficients.
    pub fn first(&mut self, len: usize, width: usize) -> Result<Path, Error> {
        if self.points.is_empty() {
            self.solver.start_from(&self.constraints.origin())?;
        }
        self.extend_to(len)?;
        Ok(self.solver.path_through(self.points[..len].to_vec(), width))
    }
}

/// What was chosen, on the standardised features.
#[derive(Clone)]
pub struct Choice {
    pub kappa: f64,
    pub lambda_max: f64,
    /// The SR3 solve that the choice rests on.
    pub point: PathPoint,
    pub relaxation: Option<Relaxation>,
    /// The features that pass the test of significance, if it was made.
    pub stands_out: Option<Vec<usize>>,
    pub tuning: Option<Tuning>,
    pub path: Option<Path>,
}

/// The entries of a point that are not zero.
pub fn terms_at(point: &PathPoint) -> Vec<Term> {
    point.support.iter().copied().zip(point.values.iter().copied()).collect()
}

/// A refit with no penalty, which is blended with the penalised fit.
#[derive(Clone)]
pub struct Relaxation {
    pub support: Vec<usize>,
    /// The refit's share, above 0 and up to 1.
    pub blend: f64,
}

impl Relaxation {
    pub fn full(support: Vec<usize>) -> Self {
        Self { support, blend: 1.0 }
    }
}

/// (1 − `blend`)·`shrunken` + `blend`·`refitted`, in ascending order.
pub fn blended(shrunken: &[Term], refitted: &[Term], blend: f64) -> Vec<Term> {
    let parts =
        [(1.0 - blend, shrunken), (blend, refitted)].into_iter().filter(|&(share, _)| share > 0.0);
    let mut terms: Vec<Term> =
        parts.flat_map(|(share, terms)| terms.iter().map(move |&(j, w)| (j, share * w))).collect();
    terms.sort_by_key(|&(j, _)| j);
    let sum = |same: &[Term]| (same[0].0, same.iter().map(|&(_, w)| w).sum());
    terms.chunk_by(|a, b| a.0 == b.0).map(sum).collect()
}
