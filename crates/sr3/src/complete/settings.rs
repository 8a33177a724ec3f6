use std::ops::ControlFlow;

use ndarray::ArrayView2;
use sr3_lowrank::{Entries, LowRank};
use sr3_solve::Scalar;

use super::Completed;
use super::range::Range;
use crate::error::check_lambda;
use crate::{Error, NamedPenalty};

/// The settings of a completion. With none, it takes ℓ½ on the singular values and κ = 1, and lets
/// held-out entries choose λ, offsets and scaling, or conditional means in their place.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Completion {
    pub(super) penalty: NamedPenalty,
    pub(super) lambda: Option<f64>,
    pub(super) kappa: f64,
    pub(super) rank: Option<usize>,
    pub(super) midpoint_offset: bool,
    pub(super) hermitian: bool,
    pub(super) offsets: Option<bool>,
    pub(super) standardize: Option<bool>,
    pub(super) conditional_mean: Option<bool>,
    pub(super) range: Range,
    pub(super) keep_observed: bool,
    pub(super) leave_unknown: bool,
    pub(super) seed: u64,
    limits: LowRank,
}

impl Default for Completion {
    fn default() -> Self {
        Self {
            penalty: "lp:0.5".parse().expect("a valid name"),
            lambda: None,
            kappa: 1.0,
            rank: None,
            midpoint_offset: false,
            hermitian: false,
            offsets: None,
            standardize: None,
            conditional_mean: None,
            range: Range::default(),
            keep_observed: false,
            leave_unknown: false,
            seed: 0,
            limits: LowRank::new(),
        }
    }
}

impl Completion {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The penalty on each singular value: ℓ1 is the nuclear norm and ℓ0 the rank.
    pub fn penalty(self, penalty: NamedPenalty) -> Self {
        Self { penalty, ..self }
    }

    /// Fixes λ. There are then no offsets and no scaling, unless they are asked for.
    pub fn lambda(self, lambda: f64) -> Self {
        Self { lambda: Some(lambda), ..self }
    }

    /// An observed entry D is reported as (D + κW)/(1 + κ).
    pub fn kappa(self, kappa: f64) -> Self {
        Self { kappa, ..self }
    }

    /// Fixes the rank, unless the data has less or a given λ leaves less. A tuned λ is then 0,
    /// unless held-out entries clearly favour some shrinkage, and they may stop the solver early.
    pub fn rank(self, rank: usize) -> Self {
        Self { rank: Some(rank), ..self }
    }

    /// Completes a square seismic slice in [midpoint-offset](sr3_lowrank::MidpointOffset)
    /// coordinates, where whole missing sources and receivers can be filled in.
    pub fn midpoint_offset(self, midpoint_offset: bool) -> Self {
        Self { midpoint_offset, ..self }
    }

    /// Whether the matrix is known to be Hermitian, or symmetric if it is real.
    pub fn hermitian(self, hermitian: bool) -> Self {
        Self { hermitian, ..self }
    }

    /// Whether to take out a mean and an offset for each row and column first.
    pub fn offsets(self, offsets: bool) -> Self {
        Self { offsets: Some(offsets), ..self }
    }

    /// Whether to give each column mean 0 and deviation 1 first.
    pub fn standardize(self, standardize: bool) -> Self {
        Self { standardize: Some(standardize), ..self }
    }

    /// Whether to take the rows for draws from one Gaussian, and fill each gap by its conditional
    /// mean. That needs a real table, and no penalty, λ or rank.
    pub fn conditional_mean(self, conditional_mean: bool) -> Self {
        Self { conditional_mean: Some(conditional_mean), ..self }
    }

    /// Holds every entry between `low` and `high`, either of which may be infinite. An observed
    /// entry outside is an error.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Range::new(low, high), ..self }
    }

    /// Whether to report observed entries as they were given.
    pub fn keep_observed(self, keep_observed: bool) -> Self {
        Self { keep_observed, ..self }
    }

    /// Whether an entry whose row or column has no observation stays NaN. Otherwise that row or
    /// column is taken to be an average one.
    pub fn leave_unknown(self, leave_unknown: bool) -> Self {
        Self { leave_unknown, ..self }
    }

    /// As [`LowRank::tol`].
    pub fn tol(self, tol: f64) -> Self {
        Self { limits: self.limits.tol(tol), ..self }
    }

    /// As [`LowRank::max_iter`].
    pub fn max_iter(self, max_iter: usize) -> Self {
        Self { limits: self.limits.max_iter(max_iter), ..self }
    }

    /// The seed by which entries are held out; 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(super) fn low_rank(&self) -> LowRank {
        let limits = self.limits.kappa(self.kappa).hermitian(self.hermitian);
        limits.max_rank(self.rank.unwrap_or(usize::MAX))
    }

    /// A setting that leaves no room for conditional means.
    pub(super) fn against_conditional_means(&self) -> Option<&'static str> {
        let conflicts = [
            (self.penalty != Self::default().penalty, "a penalty"),
            (self.lambda.is_some(), "a given λ"),
            (self.rank.is_some(), "a given rank"),
            (self.midpoint_offset, "midpoint-offset coordinates"),
            (self.hermitian, "a Hermitian matrix"),
            (self.offsets == Some(true), "row offsets"),
            (self.standardize == Some(false), "columns that are not standardised"),
        ];
        conflicts.into_iter().find_map(|(is_set, name)| is_set.then_some(name))
    }

    /// The share of an observation in what is reported for it.
    pub(super) fn trust(&self) -> f64 {
        if self.keep_observed { 1.0 } else { 1.0 / (1.0 + self.kappa) }
    }

    /// Checks the settings that do not depend on the data, as completing also does.
    pub fn check(&self) -> Result<(), Error> {
        self.low_rank().check()?;
        self.range.check()?;
        self.lambda.map_or(Ok(()), |lambda| check_lambda("λ", lambda))?;
        let penalty = self.penalty.build_elementwise("completion")?;
        let is_reshaped = self.offsets == Some(true) || self.standardize == Some(true);
        let refusal = if self.lambda.is_none() && penalty.lambda_to_zero(&[1.0], 1.0).is_infinite()
        {
            format!("the penalty {} never lowers the rank, so its λ must be given", self.penalty)
        } else if self.hermitian && self.midpoint_offset {
            "a matrix is not Hermitian in midpoint-offset coordinates; choose one of them".into()
        } else if self.hermitian && is_reshaped {
            "offsets and standardising would not keep the matrix Hermitian".into()
        } else if let (Some(true), Some(other)) =
            (self.conditional_mean, self.against_conditional_means())
        {
            format!("conditional means do not go with {other}")
        } else {
            return Ok(());
        };
        Err(Error::Setting(refusal))
    }

    /// Completes a real or complex matrix in which NaN is a missing entry.
    pub fn complete<T: Scalar>(&self, matrix: ArrayView2<T>) -> Result<Completed<T>, Error> {
        self.complete_entries(Entries::from_matrix(matrix)?)
    }

    /// Completes a matrix from its observed entries, forming nothing of its full size.
    pub fn complete_entries<T: Scalar>(&self, entries: Entries<T>) -> Result<Completed<T>, Error> {
        self.complete_observed(entries, |_| ControlFlow::Continue(()))
    }

    /// The same, telling `observer` from any thread how much is done, from 0 to 1. If it breaks,
    /// the job ends with [`Error::Cancelled`].
    pub fn complete_observed<T: Scalar>(
        &self,
        entries: Entries<T>,
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<Completed<T>, Error> {
        self.check()?;
        self.range.check_entries(entries.iter())?;
        super::job::run(self, entries, &observer)
    }
}
