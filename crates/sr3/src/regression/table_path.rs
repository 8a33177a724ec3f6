//! The whole path of a table.

use std::ops::ControlFlow;

use sr3_path::{End, Grid, Path};

use super::job::Job;
use super::source::Source;
use super::{Dataset, Regression, folds};
use crate::Error;

/// A path on standardised columns, and the same in the data's units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TablePath {
    /// The coefficients in the data's units. λ and t are those of the standardised columns.
    pub path: Path,
    /// The intercept at each knot.
    pub intercepts: Vec<f64>,
    /// The coefficients on the columns as they were standardised, which compare as effect sizes.
    pub standardized: Path,
}

impl TablePath {
    pub(super) fn new(
        settings: &Regression,
        data: &Dataset,
        grid: &Grid,
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<Self, Error> {
        let whole = folds::whole(data, settings);
        if !whole.is_finite() {
            return Err(data.diagnose());
        }
        let posed = Job::new(settings, &observer).pose(&whole)?;
        let kappa = settings.kappa.unwrap_or(f64::INFINITY);
        let standardized =
            match Source::new((settings, settings.trace()), &posed, kappa, &observer)? {
                Source::Tracer(tracer) => tracer.finish(),
                Source::Solver(mut solver) => grid
                    .clone()
                    .max_terms(settings.max_terms.unwrap_or(usize::MAX))
                    .run(&mut solver)?,
            };
        if standardized.end() == End::Cancelled {
            return Err(Error::Cancelled);
        }
        let (path, centre) = (standardized.clone().rescaled(&whole.scale), &whole.centre);
        let intercepts = path.knots().iter().map(|knot| {
            knot.terms.iter().fold(centre[path.unknowns()], |sum, &(j, w)| sum - w * centre[j])
        });
        Ok(Self { intercepts: intercepts.collect(), path, standardized })
    }
}
