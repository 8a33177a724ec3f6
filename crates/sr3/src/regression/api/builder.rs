//! The builder of a fit's settings.

use sr3_path::Trace;

use crate::features::{Library, Missing};
use crate::regression::family::Loss;
use crate::regression::spec::{Constraint, Interval, Key, Settings, Strength};
use crate::{Error, NamedPenalty};

/// The settings of a fit.
///
/// With none given, λ and κ are cross-validated, and the terms that SR3 selects are pruned and
/// refitted unless the data says that many weak effects add up. λ and κ act on columns
/// standardised with divisor m, in an objective that is a sum over rows.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Regression {
    pub(super) settings: Settings,
    pub(super) loss: Loss,
    pub(super) missing: Missing,
    pub(super) library: Library,
    pub(super) is_balanced: bool,
    pub(super) constraints: Vec<Constraint>,
}

/// What the weights of the rows mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WeightKind {
    /// How often each row was observed. They must be whole numbers.
    Counts,
    /// How much each row matters, as in a survey. They are scaled to a mean of 1, and add no evidence.
    Importance,
}

fn named(column: impl Into<String>) -> Key {
    Key::Name(column.into())
}

impl Regression {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The penalty; ℓ1 by default.
    pub fn penalty(self, penalty: NamedPenalty) -> Self {
        self.with(|settings| settings.penalty = penalty)
    }

    /// Takes the fit from an exact path, at the point that cross-validates best or at a fixed λ.
    /// Nothing is pruned, and κ is infinite unless given. κ, the sign constraint and the limit on
    /// terms are those set here, not those of `trace`.
    pub fn method(self, trace: Trace) -> Self {
        self.with(|settings| settings.exact_path = Some(trace))
    }

    /// Whether to hold every coefficient at or above zero.
    pub fn positive(self, positive: bool) -> Self {
        self.with(|settings| settings.positive = positive)
    }

    /// The loss; squared by default. The intercept is never penalised.
    pub fn loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// Also offers the products of the numeric columns up to this `degree`, named as `a*b` and `a^2` are. They
    /// need more evidence than the columns themselves, and the model forms them when it predicts.
    pub fn degree(self, degree: usize) -> Self {
        Self { library: Library { degree: Some(degree), ..self.library }, ..self }
    }

    /// Whether to offer only the products of different columns: of two, unless a degree is given.
    pub fn interactions(self, interactions: bool) -> Self {
        Self { library: Library { interactions, ..self.library }, ..self }
    }

    /// Whether to give every class the same total weight, by [importance weights](WeightKind::Importance).
    pub fn balance_classes(self, is_balanced: bool) -> Self {
        Self { is_balanced, ..self }
    }

    /// Adds a constraint of any kind, whose columns may be given by their indices.
    #[doc(hidden)]
    pub fn constrain(mut self, constraint: Constraint) -> Self {
        self.constraints.push(constraint);
        self
    }

    /// Leaves a column unpenalised, so that it is always in the model. Here and below, the name of
    /// a [text column](crate::features) stands for all its levels.
    pub fn keep(self, column: &str) -> Self {
        self.penalty_weight(column, 0.0)
    }

    /// Multiplies λ for one column, by anything from 0 to infinity, which excludes it.
    pub fn penalty_weight(self, column: &str, weight: f64) -> Self {
        self.constrain(Constraint::PenaltyWeight(named(column), weight))
    }

    /// Puts the penalty on the norm of these columns' coefficients, so that they enter and leave as
    /// one. For ℓ1, λ is multiplied by the root of their number. Groups that overlap are merged.
    pub fn together(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.constrain(Constraint::Together(columns.into_iter().map(named).collect()))
    }

    /// Holds every coefficient within this range, in the data's units. An end may be infinite.
    pub fn bounds(self, low: f64, high: f64) -> Self {
        self.constrain(Constraint::Bounds(None, Interval { low, high }))
    }

    /// The same for one column.
    pub fn column_bounds(self, column: &str, low: f64, high: f64) -> Self {
        self.constrain(Constraint::Bounds(Some(named(column)), Interval { low, high }))
    }

    /// Holds the coefficients to a linear constraint in the data's units, such as `a + 2*b <= 6`,
    /// `a = b` or `0 <= a - b <= 1`.
    pub fn constraint(self, formula: &str) -> Self {
        self.constrain(Constraint::Formula(formula.into()))
    }

    /// Holds Σ factor × coefficient, over these (column, factor), from `low` to `high`.
    pub fn linear_constraint(
        self,
        terms: impl IntoIterator<Item = (impl Into<String>, f64)>,
        low: f64,
        high: f64,
    ) -> Self {
        let terms = terms.into_iter().map(|(column, factor)| (named(column), factor));
        self.constrain(Constraint::Linear(terms.collect(), Interval { low, high }))
    }

    /// Leaves out this share of the rows, up to a half: those that fit worst.
    pub fn trim(self, fraction: f64) -> Self {
        self.with(|settings| settings.trim = fraction)
    }

    /// What the [weights](crate::Dataset::with_weights) mean. Unless this is given, whole ones are counts.
    /// Any others add no evidence but are not scaled, so that a fixed λ is that of their objective.
    pub fn weight_kind(self, kind: WeightKind) -> Self {
        self.with(|settings| settings.are_counts = Some(kind == WeightKind::Counts))
    }

    /// What [`fit_table`](Self::fit_table) does with rows that have a missing cell.
    pub fn missing(self, missing: Missing) -> Self {
        Self { missing, ..self }
    }

    /// Repeats the fit on so many `halves` of the rows, for [`Fit::stability`](crate::Fit::stability).
    pub fn stability(self, halves: usize) -> Self {
        self.with(|settings| settings.halves = halves)
    }

    /// Fixes λ, so that nothing is tuned; κ is then 1 unless given.
    pub fn lambda(self, lambda: f64) -> Self {
        self.with(|settings| settings.strength = Some(Strength::Lambda(lambda)))
    }

    /// Fixes λ so that the prox zeroes standardised coefficients up to `threshold`.
    pub fn threshold(self, threshold: f64) -> Self {
        self.with(|settings| settings.strength = Some(Strength::Threshold(threshold)))
    }

    /// Fixes κ. Infinity gives the classic problem, which for ℓ1 is the lasso.
    pub fn kappa(self, kappa: f64) -> Self {
        self.with(|settings| settings.kappa = Some(kappa))
    }

    /// Whether to fit an unpenalised intercept, as by default.
    pub fn intercept(self, intercept: bool) -> Self {
        self.with(|settings| settings.intercept = intercept)
    }

    /// Whether to scale each column to a mean square of 1, as by default.
    pub fn standardize(self, standardize: bool) -> Self {
        self.with(|settings| settings.standardize = standardize)
    }

    /// Always or never refit the chosen terms with no penalty. By default a tuned fit decides,
    /// and a fit at a fixed λ does not refit.
    pub fn refit(self, refit: bool) -> Self {
        self.with(|settings| settings.refit = Some(refit))
    }

    /// The most terms that a tuned fit may choose.
    pub fn max_terms(self, max_terms: usize) -> Self {
        self.with(|settings| settings.max_terms = Some(max_terms))
    }

    /// The number of folds, from 2 to the number of rows. By default 5, or one a row if fewer.
    pub fn folds(self, folds: usize) -> Self {
        self.with(|settings| settings.folds = Some(folds))
    }

    /// Whether to prefer the sparsest fit within one standard error of the best.
    pub fn one_se(self, one_se: bool) -> Self {
        self.with(|settings| settings.one_se = one_se)
    }

    /// The seed that assigns rows to folds; 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        self.with(|settings| settings.seed = seed)
    }

    /// Whether to fill [`Fit::path`](crate::Fit::path).
    pub fn keep_path(self, keep_path: bool) -> Self {
        self.with(|settings| settings.keep_path = keep_path)
    }

    /// As [`Sr3::tol`](sr3_solve::Sr3::tol).
    pub fn tol(self, tol: f64) -> Self {
        self.with(|settings| settings.limits.tol = tol)
    }

    /// As [`Sr3::max_iter`](sr3_solve::Sr3::max_iter).
    pub fn max_iter(self, max_iter: usize) -> Self {
        self.with(|settings| settings.limits.max_iter = max_iter)
    }

    /// Checks the settings that do not depend on the data, as fitting also does.
    pub fn check(&self) -> Result<(), Error> {
        let Self { settings, loss, .. } = self;
        let family = loss.family();
        if !family.is_least_squares() {
            settings.refuse_exact_path(&format!("the {loss} loss"))?;
        }
        if *loss == Loss::Multinomial {
            settings.penalty.build_elementwise("the multinomial loss")?;
        }
        if family.compares_rows() && settings.trim > 0.0 {
            let cause = format!(
                "the {loss} loss cannot be combined with trimming, since no row has a loss of its own"
            );
            return Err(Error::Setting(cause));
        }
        if self.is_balanced && !family.has_classes() {
            return Err(Error::Setting(format!(
                "class weights need classes, and the {loss} loss has none"
            )));
        }
        self.library.check()?;
        settings.check(&self.constraints)
    }

    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.settings);
        self
    }
}
