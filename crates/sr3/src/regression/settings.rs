use std::ops::ControlFlow;

use sr3_ops::linalg;
use sr3_path::{Grid, Method, Trace};
use sr3_solve::Sr3;

use super::posed::Posed;
use super::shape::Wish;
use super::{Dataset, Fit, Loss, TablePath, job};
use crate::error::check_lambda;
use crate::{Error, NamedPenalty};

/// The settings of a fit.
///
/// With none given, λ and κ are cross-validated, and the terms that SR3 selects are pruned and
/// refitted unless the data says that many weak effects add up. λ and κ act on columns
/// standardised with divisor m, in an objective that is a sum over rows.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Regression {
    pub(super) penalty: NamedPenalty,
    pub(super) along: Option<Trace>,
    pub(super) positive: bool,
    pub(super) strength: Option<Strength>,
    pub(super) kappa: Option<f64>,
    pub(super) intercept: bool,
    pub(super) standardize: bool,
    pub(super) refit: Option<bool>,
    pub(super) max_terms: Option<usize>,
    pub(super) folds: Option<usize>,
    pub(super) one_se: bool,
    pub(super) seed: u64,
    pub(super) keep_path: bool,
    pub(super) loss: Loss,
    pub(super) wishes: Vec<Wish>,
    pub(super) trim: f64,
    pub(super) tol: f64,
    pub(super) max_iter: usize,
}

/// How the caller fixed λ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Strength {
    Lambda(f64),
    Threshold(f64),
}

impl Default for Regression {
    fn default() -> Self {
        Self {
            penalty: NamedPenalty::default(),
            along: None,
            positive: false,
            strength: None,
            kappa: None,
            intercept: true,
            standardize: true,
            refit: None,
            max_terms: None,
            folds: None,
            one_se: false,
            seed: 0,
            keep_path: false,
            loss: Loss::Squared,
            wishes: Vec::new(),
            trim: 0.0,
            tol: 1e-8,
            max_iter: 100_000,
        }
    }
}

impl Regression {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The penalty; ℓ1 by default.
    pub fn penalty(self, penalty: NamedPenalty) -> Self {
        Self { penalty, ..self }
    }

    /// Takes the fit from an exact path, at the point that cross-validates best or at a fixed λ.
    /// Nothing is pruned, and κ is infinite unless given. κ, the sign constraint and the limit on
    /// terms are those set here, not those of `trace`.
    pub fn method(self, trace: Trace) -> Self {
        Self { along: Some(trace), ..self }
    }

    /// Whether to hold every coefficient at or above zero.
    pub fn positive(self, positive: bool) -> Self {
        Self { positive, ..self }
    }

    /// The loss; squared by default. The intercept is never penalised.
    pub fn loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    fn wish(mut self, wish: Wish) -> Self {
        self.wishes.push(wish);
        self
    }

    /// Leaves a column unpenalised, so that it is always in the model. Here and below, the name of
    /// a [category](Dataset::with_categories) stands for all its levels.
    pub fn keep(self, column: &str) -> Self {
        self.penalty_weight(column, 0.0)
    }

    /// Multiplies λ for one column, by anything from 0 to infinity, which excludes it.
    pub fn penalty_weight(self, column: &str, weight: f64) -> Self {
        self.wish(Wish::Weight(column.into(), weight))
    }

    /// Puts the penalty on the norm of these columns' coefficients, so that they enter and leave as
    /// one. For ℓ1, λ is multiplied by the root of their number. Groups that overlap are merged.
    pub fn together(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.wish(Wish::Together(columns.into_iter().map(Into::into).collect()))
    }

    /// Holds every coefficient within this range, in the data's units. An end may be infinite.
    pub fn bounds(self, low: f64, high: f64) -> Self {
        self.wish(Wish::Bounds(None, (low, high)))
    }

    /// The same for one column.
    pub fn column_bounds(self, column: &str, low: f64, high: f64) -> Self {
        self.wish(Wish::Bounds(Some(column.into()), (low, high)))
    }

    /// Holds the coefficients to a linear constraint in the data's units, such as `a + 2*b <= 6`,
    /// `a = b` or `0 <= a - b <= 1`.
    pub fn constraint(self, formula: &str) -> Self {
        self.wish(Wish::Formula(formula.into()))
    }

    /// Holds Σ factor × coefficient, over these (column, factor), from `low` to `high`.
    pub fn linear_constraint(
        self,
        terms: impl IntoIterator<Item = (impl Into<String>, f64)>,
        low: f64,
        high: f64,
    ) -> Self {
        let terms = terms.into_iter().map(|(column, factor)| (column.into(), factor));
        self.wish(Wish::Linear(terms.collect(), (low, high)))
    }

    /// Leaves out this share of the rows, up to a half: those that fit worst.
    pub fn trim(self, fraction: f64) -> Self {
        Self { trim: fraction, ..self }
    }

    /// Fixes λ, so that nothing is tuned; κ is then 1 unless given.
    pub fn lambda(self, lambda: f64) -> Self {
        Self { strength: Some(Strength::Lambda(lambda)), ..self }
    }

    /// Fixes λ so that the prox zeroes standardised coefficients up to `threshold`.
    pub fn threshold(self, threshold: f64) -> Self {
        Self { strength: Some(Strength::Threshold(threshold)), ..self }
    }

    /// Fixes κ. Infinity gives the classic problem, which for ℓ1 is the lasso.
    pub fn kappa(self, kappa: f64) -> Self {
        Self { kappa: Some(kappa), ..self }
    }

    /// Whether to fit an unpenalised intercept, as by default.
    pub fn intercept(self, intercept: bool) -> Self {
        Self { intercept, ..self }
    }

    /// Whether to scale each column to a mean square of 1, as by default.
    pub fn standardize(self, standardize: bool) -> Self {
        Self { standardize, ..self }
    }

    /// Always or never refit the chosen terms with no penalty. By default a tuned fit decides,
    /// and a fit at a fixed λ does not refit.
    pub fn refit(self, refit: bool) -> Self {
        Self { refit: Some(refit), ..self }
    }

    /// The most terms that a tuned fit may choose.
    pub fn max_terms(self, max_terms: usize) -> Self {
        Self { max_terms: Some(max_terms), ..self }
    }

    /// The number of folds, from 2 to the number of rows. By default 5, or one a row if fewer.
    pub fn folds(self, folds: usize) -> Self {
        Self { folds: Some(folds), ..self }
    }

    /// Whether to prefer the sparsest fit within one standard error of the best.
    pub fn one_se(self, one_se: bool) -> Self {
        Self { one_se, ..self }
    }

    /// The seed that deals rows into folds; 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Whether to fill [`Fit::path`].
    pub fn keep_path(self, keep_path: bool) -> Self {
        Self { keep_path, ..self }
    }

    /// As [`Sr3::tol`].
    pub fn tol(self, tol: f64) -> Self {
        Self { tol, ..self }
    }

    /// As [`Sr3::max_iter`].
    pub fn max_iter(self, max_iter: usize) -> Self {
        Self { max_iter, ..self }
    }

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
        self.check()?;
        let work = 8 * data.y.len().max(data.features.len()) * data.features.len();
        linalg::on_pool(work, || job::run(self, data, &observer))
    }

    /// The whole path: the one that [`method`](Self::method) names, or else that of the penalty on
    /// `grid`. κ is infinite unless given. `observer` sees each λ as a share of λmax, and may
    /// cancel.
    pub fn path(
        &self,
        data: &Dataset,
        grid: &Grid,
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<TablePath, Error> {
        self.check()?;
        TablePath::new(self, data, grid, observer)
    }

    /// The exact path, if there is to be one.
    pub(super) fn trace(&self) -> Option<Trace> {
        let max_terms = self.max_terms.unwrap_or(usize::MAX);
        Some(self.along?.positive(self.positive).max_terms(max_terms))
    }

    /// The same for a fold. Few columns have fewer knots than the grid has
    /// points, so for ℓ1 it is faster to trace them all and read the grid off the path.
    pub(super) fn trace_of_fold(&self, posed: &Posed) -> Option<Trace> {
        let columns = posed.problem.unknowns();
        let is_unshaped =
            self.wishes.is_empty() && posed.shape.is_even() && self.loss == Loss::Squared;
        let is_plain =
            is_unshaped && self.penalty.is_l1() && self.standardize && self.solver() == Sr3::new();
        let lars =
            (is_plain && columns <= 40).then(|| Trace::new(Method::Lars).positive(self.positive));
        self.trace().or(lars)
    }

    pub(super) fn solver(&self) -> Sr3 {
        Sr3::new().tol(self.tol).max_iter(self.max_iter)
    }

    /// Whether the method and the penalty allow groups, weights and bounds.
    pub(super) fn can_shape(&self) -> bool {
        self.along.is_none() && self.penalty.is_elementwise()
    }

    /// κ, unless it is to be tuned or to follow a fixed λ.
    pub(super) fn fixed_kappa(&self) -> Option<f64> {
        self.kappa.or(self.along.map(|_| f64::INFINITY))
    }

    /// Checks the settings that do not depend on the data, as fitting also does.
    pub fn check(&self) -> Result<(), Error> {
        self.solver().kappa(self.kappa.unwrap_or(1.0)).check()?;
        if self.refit == Some(true) && !self.penalty.is_elementwise() {
            return Err(Error::Setting(format!("a refit would undo the penalty {}", self.penalty)));
        }
        self.wishes.iter().try_for_each(Wish::check)?;
        if !(0.0..=0.5).contains(&self.trim) {
            return Err(Error::Setting(format!(
                "the share to trim must be from 0 to 0.5, but is {}",
                self.trim
            )));
        }
        if self.positive && self.along.is_none() {
            self.penalty.build_elementwise("a sign constraint")?;
        }
        let shaping = self.wishes.first().map(|wish| match wish {
            Wish::Weight(..) => "keeping or weighting a column",
            Wish::Together(_) => "holding columns together",
            Wish::Bounds(..) => "a bound",
            Wish::Formula(_) | Wish::Linear(..) => "a constraint",
        });
        shaping.map(|what| self.penalty.build_elementwise(what)).transpose()?;
        let unsuited = shaping
            .map(String::from)
            .or((self.loss != Loss::Squared).then(|| format!("the {} loss", self.loss)));
        if let (Some(trace), Some(what)) = (self.along, unsuited) {
            return Err(Error::Setting(format!(
                "the method {} cannot be combined with {what}",
                trace.method()
            )));
        }
        if let Some(trace) = self.along {
            trace.check()?;
            self.penalty.check_is_l1(trace.method())?;
        }
        if let Some(folds @ 0..2) = self.folds {
            return Err(Error::Setting(format!("there must be at least 2 folds, not {folds}")));
        }
        let (name, value) = match self.strength {
            None => return Ok(()),
            Some(Strength::Lambda(value)) => ("λ", value),
            Some(Strength::Threshold(value)) => ("the threshold", value),
        };
        check_lambda(name, value)?;
        if self.max_terms.is_some() {
            return Err(Error::Setting(format!(
                "a limit on terms chooses λ, so {name} cannot be given too"
            )));
        }
        Ok(())
    }
}
