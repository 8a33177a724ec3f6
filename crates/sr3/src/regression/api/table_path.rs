//! The whole path of a table.

use std::ops::ControlFlow;

use sr3_path::{End, Grid, Path};

use super::builder::Regression;
use super::dataset::Dataset;
use crate::Error;
use crate::regression::design::{FoldAssignment, Normalised};
use crate::regression::solver::Penalised;
use crate::regression::training_sets::TrainingSets;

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

impl Regression {
    /// The whole path: the one that [`method`](Self::method) names, or else that of the penalty on
    /// `grid`. κ is infinite unless given. `observer` sees each λ as a share of λmax, and may
    /// cancel.
    pub fn path(
        &self,
        data: &Dataset,
        grid: &Grid,
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<TablePath, Error> {
        let settings = &self.settings;
        let family = self.loss.family();
        let spec = self.spec(&data.schema)?;
        if !family.is_least_squares()
            || settings.trim > 0.0
            || !spec.constraints.linear.is_empty()
            || spec.constraints.force_any()
        {
            let cause = "a whole path takes the squared loss, and no trimming, linear constraint or term that is forced in";
            return Err(Error::Setting(cause.into()));
        }
        let normalised = Normalised::new(data.data(), settings.are_counts)?;
        let sets = TrainingSets::new(
            settings,
            family,
            normalised.apply(data.data()),
            FoldAssignment::none(),
        );
        let whole = sets.map_err(|error| data.explain(error))?.whole;
        let problem = Penalised::of(&spec, &whole)?;
        let kappa = settings.kappa.unwrap_or(f64::INFINITY);
        let observer = &observer;
        let standardized = if let Some(trace) = settings.trace() {
            let mut tracer = trace.kappa(kappa).tracer(&problem.least_squares)?;
            let lambda_max = tracer.lambda_max();
            tracer.observe(move |knot| observer(knot.lambda / lambda_max));
            tracer.finish()
        } else {
            let method = settings.limits.solver().kappa(kappa);
            let mut solver = method.solver(&problem.least_squares, &*problem.penalty)?;
            solver.start_from(&problem.constraints.origin())?;
            let lambda_max = solver.lambda_max();
            solver.observe(move |at| observer(at.lambda / lambda_max));
            grid.clone().max_terms(settings.most_terms()).run(&mut solver)?
        };
        if standardized.end() == End::Cancelled {
            return Err(Error::Cancelled);
        }
        let design = &whole.design;
        let path = standardized.clone().rescaled(&design.scale);
        let intercepts = path.knots().iter().map(|knot| {
            knot.terms.iter().fold(design.target_centre, |sum, &(j, w)| sum - w * design.centre[j])
        });
        Ok(TablePath { intercepts: intercepts.collect(), path, standardized })
    }
}
