//! Fitting, and its result.

use std::ops::ControlFlow;

use sr3_ops::linalg;
use sr3_path::Path;
use sr3_solve::internal::Outcome;
use sr3_solve::{Certificate, Status};

use super::builder::Regression;
use super::dataset::Dataset;
use crate::Error;
use crate::features::{Category, Gaps, Schema, Table};
use crate::progress::Observer;
use crate::regression::design::{Data, Normalised, Rows};
use crate::regression::diagnostics::{Diagnosis, diagnose};
use crate::regression::estimate::Estimate;
use crate::regression::family::Response;
use crate::regression::model::Model;
use crate::regression::run;
use crate::regression::select::{Choice, Tuning};
use crate::regression::solver::check_feasible;
use crate::regression::stability::Stability;

/// A model, with how it was chosen and the proof that its solve converged.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The model.
    pub model: Model,
    /// The coefficients on the columns as they were standardised, which compare as effect sizes.
    pub standardized: Vec<f64>,
    /// The share of the target's variation that the model explains on the rows it was fitted to;
    /// under another loss, the share of the deviance.
    pub r_squared: f64,
    /// The least λ that removes every term at this κ; infinite if none does.
    pub lambda_max: f64,
    /// The certificate of the model's coefficients: that of the SR3 solve or of its refit, or for a
    /// blend the worse of the two.
    pub certificate: Certificate,
    /// Why that solve stopped.
    pub status: Status,
    /// The iterations that it took.
    pub iterations: usize,
    /// What cross-validation found, unless λ was given or the target is constant.
    pub tuning: Option<Tuning>,
    /// The standardised coefficients along the path at the model's κ, if
    /// [`keep_path`](Regression::keep_path) asked for it.
    pub path: Option<Path>,
    /// The rows that [`trim`](Regression::trim) left out, wholly or in part.
    pub trimmed_rows: Vec<usize>,
    /// The terms of the model that pass the test of significance. None if λ was given, or the penalty
    /// selects no terms.
    pub stands_out: Option<Vec<usize>>,
    /// What [`stability`](Regression::stability) asked for.
    pub stability: Option<Stability>,
    /// What the user should be told about the data.
    pub diagnoses: Vec<Diagnosis>,
}

impl Regression {
    /// Fits the data.
    pub fn fit(&self, data: &Dataset) -> Result<Fit, Error> {
        self.fit_observed(data, |_| ControlFlow::Continue(()))
    }

    /// Fits the data, telling `observer` from any thread how much is done, from 0 to 1.
    /// If it breaks, the fit ends with [`Error::Cancelled`].
    pub fn fit_observed(
        &self,
        data: &Dataset,
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<Fit, Error> {
        let width = data.width();
        let work = 8 * data.y.len().max(width) * width;
        linalg::on_pool(work, || self.run(data, &observer)).map_err(|error| data.explain(error))
    }

    /// Fits the column `target` of `table` on all its other columns, which may be text. Under a loss
    /// for classes, the target may be text too. Rows without a target are left out, and other gaps
    /// are treated as [`missing`](Self::missing) says.
    ///
    /// For row weights or fold labels, [encode](Schema::encode) the table and make a [`Dataset`]
    /// [with its schema](Dataset::with_schema).
    pub fn fit_table(&self, table: &Table, target: &str) -> Result<Fit, Error> {
        let mut classes = None;
        let y: Vec<f64> = if self.loss.has_classes() && table.is_text(target)? {
            let category = Category::new(target, table.levels(target)?);
            classes = Some(<[String; 2]>::try_from(category.levels.clone()).map_err(|levels| {
                let loss = self.loss;
                let count = levels.len();
                Error::Data(format!(
                    "the {loss} loss needs two classes, but '{target}' has {count}"
                ))
            })?);
            category.places_in(table)?.map(|place| place.map_or(f64::NAN, |k| k as f64)).collect()
        } else {
            table.numbers(target)?.to_vec()
        };
        let schema = Schema::of(table, &[target], self.settings.intercept);
        let x = schema.encode(table)?;
        let mut weights: Vec<f64> = y.iter().map(|y| f64::from(!y.is_nan())).collect();
        let (gaps, has_gap) = Gaps::of(x.view(), &weights);
        let (x, schema) = match gaps.filling(&schema, self.missing) {
            Some(filling) => (filling.apply(x.view())?, filling.schema().clone()),
            None => {
                weights
                    .iter_mut()
                    .zip(has_gap)
                    .filter(|&(_, has_gap)| has_gap)
                    .for_each(|(weight, _)| *weight = 0.0);
                (x, schema.into())
            }
        };
        if table.rows() > 0 && !weights.contains(&1.0) {
            return Err(Error::Data("every row has a missing cell".into()));
        }
        let y: Vec<f64> = y.into_iter().map(|y| if y.is_nan() { 0.0 } else { y }).collect();
        let data =
            Dataset::new(x.view(), &y)?.with_schema(schema, target)?.with_weights(&weights)?;
        self.fit(&classes.into_iter().fold(data, Dataset::with_classes))
    }

    fn run(&self, dataset: &Dataset, observer: Observer) -> Result<Fit, Error> {
        let family = self.loss.family();
        let spec = self.spec(&dataset.schema)?;
        check_feasible(&spec.constraints, dataset.schema.features())?;
        let normalised = Normalised::new(dataset.data(), self.settings.are_counts)?;
        let mut data = normalised.apply(dataset.data());
        let mut classes = None;
        // Plain least squares finds any fault in the target from its sums.
        if !family.is_least_squares() || self.settings.trim > 0.0 {
            let Rows { y, weights, .. } = data.rows()?;
            dataset.check_target_is_finite()?;
            classes = family.check_target(Response { y, weights }, &dataset.target)?;
        }
        if let Some(classes) = &classes {
            data = Data::Rows(Rows { y: &classes.y, ..data.rows()? });
        }
        // Two halves cost about as much as the whole.
        let share = 2.0 / (2 + self.settings.halves) as f64;
        let estimate =
            run::fit(&spec, family, data, &dataset.target, &|done| observer(share * done))?;
        let halves = || {
            run::fit_halves(&spec, family, data, &dataset.target, &|done| {
                observer(share + (1.0 - share) * done)
            })
        };
        let stability = (self.settings.halves > 0).then(halves).transpose()?;
        let diagnoses = diagnose(&self.settings, family, data, &estimate);
        let Estimate {
            choice,
            coefficients,
            intercept,
            standardized,
            r_squared,
            means,
            outcome,
            trimmed_rows,
        } = estimate;
        let Choice { kappa, lambda_max, point, relaxation, stands_out, tuning, path } = choice;
        let Outcome { certificate, status, iterations } = outcome;
        let spelled = |values: [f64; 2]| values.map(|value| value.to_string());
        let model = Model {
            target: dataset.target.clone(),
            schema: dataset.schema.clone(),
            coefficients,
            intercept,
            loss: self.loss,
            classes: classes.map(|found| dataset.classes.clone().unwrap_or(spelled(found.values))),
            penalty: self.settings.penalty.clone(),
            lambda: point.lambda,
            kappa,
            refit: relaxation.is_some_and(|relaxation| relaxation.blend == 1.0),
            fills: Some(means.into()),
            method: self.settings.exact_path.map(|trace| trace.method()),
        };
        Ok(Fit {
            model,
            standardized,
            r_squared,
            lambda_max,
            certificate,
            status,
            iterations,
            tuning,
            path,
            trimmed_rows,
            stands_out,
            stability,
            diagnoses,
        })
    }
}
