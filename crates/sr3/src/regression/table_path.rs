//! The whole path of a table.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use sr3_path::{End, Grid, Path};

use super::posed::Posed;
use super::source::Source;
use super::{Dataset, Loss, Regression, folds, shape};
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
        let shape = shape::resolve(settings, &data.features, &data.categories)?;
        if settings.loss != Loss::Squared
            || settings.trim > 0.0
            || !shape.constraints.is_empty()
            || (0..shape.weights.len()).any(|j| shape.is_forced(j))
        {
            let cause = "a whole path takes the squared loss, and no trimming, linear constraint or term that is forced in";
            return Err(Error::Setting(cause.into()));
        }
        let whole = folds::whole(data, settings)?;
        let posed =
            Posed::new(&whole, shape.standardised(&whole.scale), &settings.penalty, whole.mass)?;
        let (kappa, top) = (settings.kappa.unwrap_or(f64::INFINITY), OnceLock::new());
        let heed = |lambda: f64| observer(lambda / top.get().unwrap_or(&lambda));
        let mut source =
            Source::new((settings, settings.trace()), &posed, (kappa, settings.tol), &heed)?;
        _ = top.set(source.lambda_max(&posed, kappa)?);
        let standardized = match source {
            Source::Tracer(tracer) => tracer.finish(),
            Source::Solver(mut solver) => {
                grid.clone().max_terms(settings.max_terms.unwrap_or(usize::MAX)).run(&mut solver)?
            }
            Source::Lagrangian(_) | Source::Newton(_) => unreachable!("those were refused"),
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
