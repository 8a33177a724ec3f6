//! Reading points off an exact path.

use sr3_path::{Path, Tracer};
use sr3_solve::PathPoint;

use super::interface::{Answer, PathSolver, unless_cancelled};
use crate::Error;

impl PathSolver for Tracer<'_> {
    fn lambda_max(&mut self) -> Result<f64, Error> {
        Ok(Tracer::lambda_max(self))
    }

    /// A path has no start but its own.
    fn start_from(&mut self, _: &[f64]) -> Result<(), Error> {
        Ok(())
    }

    fn solve(&mut self, _: f64) -> Result<Answer, Error> {
        Err(sr3_solve::Error::Unsupported("an exact path has no x").into())
    }

    fn points(&mut self, lambdas: &[f64]) -> Result<Vec<PathPoint>, Error> {
        unless_cancelled(Tracer::points(self, lambdas)?)
    }

    /// With every knot.
    fn path_through(&self, _: Vec<PathPoint>, _: usize) -> Path {
        self.so_far().clone()
    }
}
