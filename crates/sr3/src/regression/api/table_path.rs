//! The whole path of a table.

use std::ops::ControlFlow;

use sr3_path::{End, Grid, Path};

use super::builder::Regression;
use super::dataset::Dataset;
use super::prepared::Prepared;
use crate::Error;
use crate::regression::design::FoldAssignment;
use crate::regression::family::Target;
use crate::regression::run;
use crate::regression::solver::{Penalised, Route};
use crate::regression::spec::{Settings, Spec};
use crate::regression::training_sets::{Surroundings, TrainingSets};

/// A path on standardised columns, and the same in the data's units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TablePath {
    /// The coefficients in the data's units. λ and t are those of the standardised columns.
    pub path: Path,
    /// The intercept at each knot; under the multinomial loss, one for each class, knot after knot.
    pub intercepts: Vec<f64>,
    /// The classes of the target, if it has any. A multinomial path has one's coefficients after another's.
    pub classes: Vec<String>,
    /// The coefficients on the columns as they were standardised, which compare as effect sizes.
    pub standardized: Path,
}

impl Regression {
    /// The whole path: the one that [`method`](Self::method) names, or else that of the penalty on
    /// `grid`. κ is infinite unless given. `observer` sees each λ as a share of λmax, and may
    /// cancel. Huber's loss keeps the scale of a tuned fit all along.
    pub fn path(
        &self,
        data: &Dataset,
        grid: &Grid,
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<TablePath, Error> {
        let prepared = Prepared::new(self, data)?;
        let family = prepared.regression.loss.family();
        let spec = prepared.spec()?;
        let Spec { settings, constraints } = &spec;
        let forces_any = (0..constraints.width()).any(|j| constraints.force(j));
        if settings.trim > 0.0
            || self.library.degree() > 1
            || !constraints.linear.is_empty()
            || forces_any
        {
            let cause = "a whole path takes no trimming, products, linear constraint or term that is forced in";
            return Err(Error::Setting(cause.into()));
        }
        let kappa = settings.kappa.unwrap_or(f64::INFINITY);
        let training = || {
            let mut target = prepared.target();
            if family.needs_scale() {
                let settings =
                    &Settings { strength: None, kappa: Some(kappa), ..Settings::clone(settings) };
                let tuned = Spec { settings, constraints: constraints.clone() };
                let fit = run::fit(
                    &tuned,
                    family,
                    prepared.data(),
                    target,
                    Surroundings::alone(&|_| observer(1.0)),
                )?;
                target = Target { scale: fit.scale.unwrap_or(1.0), ..target };
            }
            run::check_target_varies(settings, family, target, prepared.data())?;
            TrainingSets::new(
                settings,
                family,
                target,
                prepared.data(),
                FoldAssignment::none(),
                Surroundings::alone(&|_| observer(1.0)),
            )
        };
        let whole = training().map_err(|error| data.explain(error))?.whole;
        let problem = Penalised::of(&spec, &whole)?;
        let observer = &observer;
        let standardized = if let Some(trace) = settings.trace() {
            let mut tracer = trace.kappa(kappa).tracer(problem.least_squares()?)?;
            let lambda_max = tracer.lambda_max();
            tracer.observe(move |knot| observer(knot.lambda / lambda_max));
            tracer.finish()
        } else {
            let route = Route { kappa, limits: settings.limits, trace: None };
            route.on_grid(&problem, &grid.clone().max_terms(settings.most_terms()), observer)?
        };
        if standardized.end() == End::Cancelled {
            return Err(Error::Cancelled);
        }
        Ok(TablePath {
            intercepts: standardized
                .knots()
                .iter()
                .flat_map(|knot| whole.intercepts(&knot.terms))
                .collect(),
            classes: prepared.classes.clone(),
            path: standardized.clone().rescaled(&whole.design.scale),
            standardized,
        })
    }
}
