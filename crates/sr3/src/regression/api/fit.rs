//! Fitting, and its result.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use sr3_ops::linalg;
use sr3_path::Path;
use sr3_solve::internal::Outcome;
use sr3_solve::{Certificate, Status};

use super::builder::Regression;
use super::dataset::Dataset;
use super::prepared::Prepared;
use crate::Error;
use crate::features::{Category, Schema, Table};
use crate::progress::Observer;
use crate::regression::design::Siblings;
use crate::regression::diagnostics::{Diagnosis, diagnose};
use crate::regression::estimate::Estimate;
use crate::regression::model::Model;
use crate::regression::run;
use crate::regression::select::{Choice, Tuning};
use crate::regression::stability::Stability;
use crate::regression::training_sets::Surroundings;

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
    /// Under Huber's loss, the deviation of the noise: the median absolute residual over 0.6745.
    pub scale: Option<f64>,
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
    /// The indices of the model's coefficients that pass the test of significance. None if λ was given, or
    /// the penalty selects no terms.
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
        self.fit_beside(data, None, &observer)
    }

    fn fit_beside(
        &self,
        data: &Dataset,
        siblings: Option<&Siblings>,
        observer: Observer,
    ) -> Result<Fit, Error> {
        self.check()?;
        let expanded = data.with_products(self.library)?;
        let all = expanded.as_ref().unwrap_or(data);
        let width = all.width();
        // A likelihood makes many passes, and so is worth threads at any size that takes time.
        let passes = if self.loss.family().is_least_squares() { 8 } else { 1000 };
        let work = (passes * width).saturating_mul(all.y.len().max(width));
        linalg::on_pool(work, || self.run(all, &data.schema, siblings, observer))
            .map_err(|error| all.explain(error))
    }

    /// Fits each of several datasets, such as one table [with other targets](Dataset::with_target). Those
    /// share the cross-products of their features, and are fitted side by side.
    pub fn fit_each(
        &self,
        datasets: &[Dataset],
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<Vec<Fit>, Error> {
        /// With more entries than this, one fit keeps every thread busy, and several at once would only take memory.
        const MOST_SIDE_BY_SIDE: usize = 1 << 23;
        let Some((first, others)) = datasets.split_first() else { return Ok(Vec::new()) };
        let rows = first.data().rows().ok().filter(|_| !others.is_empty());
        let siblings = rows.and_then(|rows| Siblings::new(&rows));
        let shares = Mutex::new(vec![0.0; datasets.len()]);
        let fit = |k: usize| {
            let observer = |done: f64| {
                let mut shares = shares.lock().unwrap_or_else(PoisonError::into_inner);
                shares[k] = done;
                observer(linalg::sum(&shares) / shares.len() as f64)
            };
            self.fit_beside(&datasets[k], siblings.as_ref(), &observer)
        };
        let is_small = rows
            .is_some_and(|rows| rows.x.nrows().saturating_mul(rows.x.ncols()) <= MOST_SIDE_BY_SIDE);
        if !is_small {
            return (0..datasets.len()).map(fit).collect();
        }
        let first = fit(0)?;
        let others: Vec<_> = (1..datasets.len()).into_par_iter().map(fit).collect();
        [Ok(first)].into_iter().chain(others).collect()
    }

    /// Fits the column `target` of `table` on all its other columns, which may be text. Under a loss
    /// for classes, the target may be text too. Rows without a target are left out, and other gaps
    /// are treated as [`missing`](Self::missing) says.
    ///
    /// For row weights, fold labels, events or offsets, [encode](Schema::encode) the table and make a [`Dataset`]
    /// [with its schema](Dataset::with_schema).
    pub fn fit_table(&self, table: &Table, target: &str) -> Result<Fit, Error> {
        let mut classes = Vec::new();
        let y: Vec<f64> = if self.loss.has_classes() && table.is_text(target)? {
            let category = Category::new(target, table.levels(target)?);
            classes.clone_from(&category.levels);
            category.places_in(table)?.map(|place| place.map_or(f64::NAN, |k| k as f64)).collect()
        } else {
            table.numbers(target)?.to_vec()
        };
        let schema = Schema::of(table, &[target], self.settings.intercept);
        let mut x = schema.encode_for_fitting(table)?;
        let mut weights: Vec<f64> = y.iter().map(|y| f64::from(!y.is_nan())).collect();
        let (gaps, has_gap) = x.gaps(&weights);
        let schema = match gaps.filling(&schema, self.missing) {
            Some(filling) => {
                x = x.filled(&filling)?;
                filling.schema().clone()
            }
            None => {
                weights
                    .iter_mut()
                    .zip(has_gap)
                    .for_each(|(weight, has_gap)| *weight *= f64::from(!has_gap));
                schema.into()
            }
        };
        if table.rows() > 0 && !weights.contains(&1.0) {
            return Err(Error::Data("every row has a missing cell".into()));
        }
        let y: Vec<f64> = y.into_iter().map(|y| if y.is_nan() { 0.0 } else { y }).collect();
        let data = Dataset::encoded(&x, &y)?.with_schema(schema, target)?.with_weights(&weights)?;
        self.fit(&data.with_class_names(classes))
    }

    /// `schema` is that of the `dataset` without its products.
    fn run(
        &self,
        dataset: &Dataset,
        schema: &Arc<Schema>,
        siblings: Option<&Siblings>,
        observer: Observer,
    ) -> Result<Fit, Error> {
        let prepared = Prepared::new(self, dataset)?;
        let loss = prepared.regression.loss;
        let family = loss.family();
        let spec = prepared.spec()?;
        let data = prepared.data();
        let target = prepared.target();
        // Two halves cost about as much as the whole.
        let share = 2.0 / (2 + self.settings.halves) as f64;
        let estimate = run::fit(
            &spec,
            family,
            data,
            target,
            Surroundings { siblings, observer: &|done| observer(share * done) },
        )?;
        let halves = || {
            run::fit_halves(&spec, family, data, target, &|done| {
                observer(share + (1.0 - share) * done)
            })
        };
        let stability = (self.settings.halves > 0).then(halves).transpose()?;
        let mut diagnoses = diagnose(spec.settings, family, target, data, &estimate);
        diagnoses
            .retain(|it| !matches!(it, Diagnosis::RowNumber(j) if *j >= schema.features().len()));
        let Estimate {
            choice,
            coefficients,
            intercepts,
            scale,
            standardized,
            r_squared,
            means,
            outcome,
            trimmed_rows,
            ..
        } = estimate;
        let Choice { kappa, lambda_max, point, relaxation, stands_out, tuning, path } = choice;
        let Outcome { certificate, status, iterations } = outcome;
        let model = Model {
            target: dataset.target.clone(),
            schema: schema.clone(),
            library: dataset.schema.clone(),
            coefficients,
            intercepts,
            offset: dataset.offset.as_ref().map(|it| it.name.clone()),
            exposure: dataset.exposure.as_ref().map(|it| it.name.clone()),
            loss,
            classes: prepared.classes.clone(),
            penalty: self.settings.penalty.clone(),
            lambda: point.lambda,
            kappa,
            refit: relaxation.is_some_and(|relaxation| relaxation.blend == 1.0),
            fills: Some(means[..schema.features().len()].into()),
            method: self.settings.exact_path.map(|trace| trace.method()),
        };
        Ok(Fit {
            model,
            standardized,
            r_squared,
            scale,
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
