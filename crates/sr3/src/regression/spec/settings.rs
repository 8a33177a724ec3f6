//! The settings of a fit, and the rules that they must keep.

use sr3_path::{Method, Trace};
use sr3_solve::Sr3;

use super::constraints::Constraints;
use super::interval::Interval;
use super::resolve::Constraint;
use crate::error::check_lambda;
use crate::features::Schema;
use crate::{Error, NamedPenalty};

/// By then a frequency is known to three digits.
const MOST_HALVES: usize = 1_000_000;

/// Every setting that names no column. The builder's setters say what each means.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub penalty: NamedPenalty,
    pub exact_path: Option<Trace>,
    pub positive: bool,
    /// None if λ is to be tuned.
    pub strength: Option<Strength>,
    pub kappa: Option<f64>,
    pub intercept: bool,
    pub standardize: bool,
    pub refit: Option<bool>,
    pub max_terms: Option<usize>,
    pub folds: Option<usize>,
    pub one_se: bool,
    pub seed: u64,
    pub keep_path: bool,
    pub trim: f64,
    /// Whether row weights are counts; none if their values are to decide.
    pub are_counts: Option<bool>,
    /// On how many halves of the rows the fit is repeated.
    pub halves: usize,
    pub limits: Limits,
}

/// How the caller fixed λ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Strength {
    Lambda(f64),
    Threshold(f64),
}

/// When a solver stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub tol: f64,
    pub max_iter: usize,
    /// Whether the answer is only scored, so that a likelihood's may be off by a little of its own noise.
    pub is_rough: bool,
}

impl Limits {
    pub const DEFAULT: Self = Self { tol: 1e-8, max_iter: 100_000, is_rough: false };

    pub fn rough(self) -> Self {
        Self { is_rough: true, ..self }
    }

    pub fn solver(self) -> Sr3 {
        Sr3::new().tol(self.tol).max_iter(self.max_iter)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            penalty: NamedPenalty::default(),
            exact_path: None,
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
            trim: 0.0,
            are_counts: None,
            halves: 0,
            limits: Limits::DEFAULT,
        }
    }
}

impl Settings {
    /// Checks what does not depend on the data.
    pub fn check(&self, constraints: &[Constraint]) -> Result<(), Error> {
        let refuse = |cause: String| Err(Error::Setting(cause));
        let Self { penalty, trim, .. } = self;
        self.limits.solver().kappa(self.kappa.unwrap_or(1.0)).check()?;
        if self.refit == Some(true) && !penalty.is_elementwise() {
            return refuse(format!("a refit would undo the penalty {penalty}"));
        }
        constraints.iter().try_for_each(|constraint| constraint.check(None))?;
        if !(0.0..=0.5).contains(trim) {
            return refuse(format!("the share to trim must be from 0 to 0.5, but is {trim}"));
        }
        if self.positive && self.exact_path.is_none() {
            penalty.build_elementwise("a sign constraint")?;
        }
        if let Some(constraint) = constraints.first() {
            penalty.build_elementwise(constraint.kind())?;
            self.refuse_exact_path(constraint.kind())?;
        }
        if let Some(trace) = self.exact_path {
            trace.check()?;
            penalty.check_is_l1(trace.method())?;
        }
        if self.halves > MOST_HALVES {
            return refuse(format!(
                "stability takes at most {MOST_HALVES} halves, not {}",
                self.halves
            ));
        }
        if let Some(folds @ 0..2) = self.folds {
            return refuse(format!("there must be at least 2 folds, not {folds}"));
        }
        let (name, value) = match self.strength {
            None => return Ok(()),
            Some(Strength::Lambda(value)) => ("λ", value),
            Some(Strength::Threshold(value)) => ("the threshold", value),
        };
        check_lambda(name, value)?;
        match self.max_terms {
            Some(_) => refuse(format!("a limit on terms chooses λ, so {name} cannot be given too")),
            None => Ok(()),
        }
    }

    /// An error if an exact path was asked for, since none can be traced with `what`.
    pub fn refuse_exact_path(&self, what: &str) -> Result<(), Error> {
        let Some(method) = self.exact_path.map(|trace| trace.method()) else { return Ok(()) };
        Err(Error::Setting(format!("the method {method} cannot be combined with {what}")))
    }

    /// κ, unless it is to be tuned or to follow a fixed λ.
    pub fn fixed_kappa(&self) -> Option<f64> {
        self.kappa.or(self.exact_path.map(|_| f64::INFINITY))
    }

    /// Whether tuning may go beyond the best point of its curves, and choose terms by their evidence.
    pub fn chooses_terms(&self) -> bool {
        self.strength.is_none()
            && self.exact_path.is_none()
            && self.refit != Some(false)
            && self.penalty.is_elementwise()
    }

    pub fn most_terms(&self) -> usize {
        self.max_terms.unwrap_or(usize::MAX)
    }

    /// The exact path that was asked for, with the sign constraint and the limit on terms.
    pub fn trace(&self) -> Option<Trace> {
        Some(self.exact_path?.positive(self.positive).max_terms(self.most_terms()))
    }

    /// The bounds of a coefficient that has none of its own.
    fn bounds(&self) -> Interval {
        if self.positive { Interval::NON_NEGATIVE } else { Interval::ALL }
    }
}

/// Settings that have been checked, for the features of one schema.
pub struct Spec<'s> {
    pub settings: &'s Settings,
    /// In the data's units.
    pub constraints: Constraints,
}

impl<'s> Spec<'s> {
    pub fn new(
        settings: &'s Settings,
        given: &[Constraint],
        schema: &Schema,
    ) -> Result<Self, Error> {
        settings.check(given)?;
        let mut implied = Constraints::none(schema.features().len());
        implied.bounds.fill(settings.bounds());
        if settings.exact_path.is_none() && settings.penalty.is_elementwise() {
            implied.groups.extend(schema.level_features().filter(|group| group.len() > 1));
            implied.groups.iter_mut().for_each(|group| group.sort_unstable());
        }
        let mut constraints = implied.resolve(given, schema)?;
        // A column that is excluded must not come back through its gaps or its products.
        let of_products =
            schema.products().flat_map(|(j, it)| it.factors().map(move |(factor, _)| (factor, j)));
        for (feature, derived) in schema.numbers_with_gap_features().chain(of_products) {
            if constraints.bounds[feature] == Interval::ZERO {
                constraints.bounds[derived] = Interval::ZERO;
            }
        }
        constraints.surcharges = surcharges(schema, &constraints);
        Ok(Self { settings, constraints })
    }

    /// LARS, if under the squared loss its path holds exactly the points that the solver would give.
    pub fn equivalent_lars(&self) -> Option<Trace> {
        let Self { settings, constraints } = self;
        let is_lasso = settings.penalty.is_l1()
            && constraints.penalise_evenly()
            && constraints.linear.is_empty()
            && constraints.bounds.iter().all(|&bounds| bounds == settings.bounds());
        (is_lasso && settings.standardize && settings.limits == Limits::DEFAULT)
            .then(|| Trace::new(Method::Lars).positive(settings.positive))
    }
}

/// A product of degree k competes with all products up to that degree, and not with the columns alone. So
/// its χ² must pass theirs by twice the logarithm of the ratio of their numbers.
fn surcharges(schema: &Schema, constraints: &Constraints) -> Vec<f64> {
    let degrees: Vec<usize> = schema.products().map(|(_, product)| product.degree()).collect();
    if degrees.is_empty() {
        return Vec::new();
    }
    let first = constraints.width() - degrees.len();
    let columns = constraints.blocks().iter().filter(|block| block[0] < first).count() as f64;
    let of_degree = |degree: &usize| {
        2.0 * (degrees.partition_point(|other| other <= degree) as f64 / columns).ln_1p()
    };
    std::iter::repeat_n(0.0, first).chain(degrees.iter().map(of_degree)).collect()
}
