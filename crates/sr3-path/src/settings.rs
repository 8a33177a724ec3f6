use sr3_solve::internal::check_lambda;
use sr3_solve::{Error, Problem, Sr3};

use crate::{Path, Saddle, Tracer};

/// A way to follow a path. At a finite κ each works on the whitened data of SR3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The lasso, or at a finite κ SR3 with ℓ1, from λmax to λ = 0. Where dependent columns allow
    /// many solutions it gives that of least norm.
    Lars,
    /// The same for the scaled generalised minimax concave penalty, which shrinks less than ℓ1 and
    /// keeps the objective convex: ½‖b − Ax‖² + λ‖x‖₁ − min over z of (λ‖z‖₁ + (ρ/2)‖A(x − z)‖²).
    Sgmc,
    /// Inverse scale space, ṗ = Aᵀ(b − Au)/m with p ∈ ∂‖u‖₁. Each u is least squares on its support.
    Iss,
    /// Orthogonal matching pursuit, which adds the largest entry of Aᵀ(b − Au) and refits. It
    /// favours long columns.
    Omp,
    /// Bregman iteration: the lasso at λ = m/δ, again and again, with the residual added back to b.
    Bregman,
    /// Linearized Bregman: u = shrink(Aᵀy, 1)/α and y ← y + (δ/m)(b − Au).
    LinearizedBregman,
}

impl Method {
    /// Each method, with the name that the command line and Python give it.
    #[doc(hidden)]
    pub const NAMED: [(&str, Self); 6] = [
        ("lars", Self::Lars),
        ("sgmc", Self::Sgmc),
        ("iss", Self::Iss),
        ("omp", Self::Omp),
        ("bregman", Self::Bregman),
        ("linearized-bregman", Self::LinearizedBregman),
    ];
}

impl std::fmt::Display for Method {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Self::NAMED
            .iter()
            .filter(|named| named.1 == *self)
            .try_for_each(|named| f.write_str(named.0))
    }
}

impl std::str::FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let named = Self::NAMED.iter().find(|named| named.0 == name);
        named.map(|named| named.1).ok_or(Error::Unsupported(
            "the method must be lars, sgmc, iss, omp, bregman or linearized-bregman",
        ))
    }
}

/// The settings of an exact path. The data must be real, and C the identity.
///
/// | setting | default | range |
/// |---|---|---|
/// | [`kappa`](Self::kappa) | ∞ | above 0 |
/// | [`rho`](Self::rho) | 0.5 | from 0 to below 1 |
/// | [`positive`](Self::positive) | off | |
/// | [`max_terms`](Self::max_terms) | no limit | |
/// | [`lambda_min`](Self::lambda_min) | 0 | at least 0 |
/// | [`step`](Self::step) | Bregman: a quarter of m/λmax; linearized: 1.5αm/‖A‖² | above 0; linearized: below 2αm/‖A‖² |
/// | [`alpha`](Self::alpha) | a tenth, over the largest coefficient of a column fitted alone | above 0 |
/// | [`tol`](Self::tol) | 1e-8 | at least 0 |
/// | [`max_iter`](Self::max_iter) | 100,000 | |
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Trace {
    pub(crate) method: Method,
    pub(crate) kappa: f64,
    pub(crate) rho: f64,
    pub(crate) positive: bool,
    pub(crate) max_terms: usize,
    pub(crate) lambda_min: f64,
    pub(crate) step: Option<f64>,
    pub(crate) alpha: Option<f64>,
    pub(crate) tol: f64,
    pub(crate) max_iter: usize,
}

impl Trace {
    /// The default settings of a method.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            kappa: f64::INFINITY,
            rho: 0.5,
            positive: false,
            max_terms: usize::MAX,
            lambda_min: 0.0,
            step: None,
            alpha: None,
            tol: 1e-8,
            max_iter: 100_000,
        }
    }

    /// The method.
    pub fn method(&self) -> Method {
        self.method
    }

    /// How tightly w is tied to x. Infinity gives the classic problem.
    pub fn kappa(self, kappa: f64) -> Self {
        Self { kappa, ..self }
    }

    /// How much less than ℓ1 sGMC shrinks. At 0 it is the lasso.
    pub fn rho(self, rho: f64) -> Self {
        Self { rho, ..self }
    }

    /// Whether to hold every coefficient at or above zero.
    pub fn positive(self, positive: bool) -> Self {
        Self { positive, ..self }
    }

    /// Stops the path before it has more terms than this.
    pub fn max_terms(self, max_terms: usize) -> Self {
        Self { max_terms, ..self }
    }

    /// Stops the path at this [λ](crate::Knot::lambda).
    pub fn lambda_min(self, lambda_min: f64) -> Self {
        Self { lambda_min, ..self }
    }

    /// The time δ of one Bregman iteration, plain or linearized.
    pub fn step(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// The damping of linearized Bregman, whose limit is the least-squares fit with the least
    /// ‖u‖₁ + (α/2)‖u‖².
    pub fn alpha(self, alpha: f64) -> Self {
        Self { alpha: Some(alpha), ..self }
    }

    /// The bound that the [certificate](Path::certificate) must meet. Linearized Bregman also ends
    /// once no correlation is above this share of λmax.
    pub fn tol(self, tol: f64) -> Self {
        Self { tol, ..self }
    }

    /// The most steps.
    pub fn max_iter(self, max_iter: usize) -> Self {
        Self { max_iter, ..self }
    }

    /// Checks that every setting lies in its range, as tracing also does.
    pub fn check(&self) -> Result<(), Error> {
        Sr3::new().kappa(self.kappa).tol(self.tol).check()?;
        check_lambda(self.lambda_min)?;
        if !(0.0..1.0).contains(&self.rho) {
            return Err(Error::Parameter {
                name: "ρ",
                range: "from 0 to below 1",
                value: self.rho,
            });
        }
        for (name, value) in [("the step", self.step), ("α", self.alpha)] {
            if let Some(value) = value.filter(|&value| !(value.is_normal() && value > 0.0)) {
                return Err(Error::Parameter { name, range: "finite and above 0", value });
            }
        }
        Ok(())
    }

    /// Traces the whole path.
    pub fn run(&self, problem: &Problem) -> Result<Path, Error> {
        Ok(self.tracer(problem)?.finish())
    }

    /// Prepares to trace the path bit by bit, or under an observer.
    pub fn tracer<'p>(&self, problem: &'p Problem) -> Result<Tracer<'p>, Error> {
        self.check()?;
        Tracer::new(self, problem)
    }

    /// Solves sGMC at one λ by forward-backward splitting, which shares nothing with the path but
    /// the data, and so checks it. It takes κ, ρ, the sign constraint, `tol` and `max_iter`.
    pub fn forward_backward(&self, problem: &Problem, lambda: f64) -> Result<Saddle, Error> {
        self.check()?;
        check_lambda(lambda)?;
        crate::forward_backward::solve(self, problem, lambda)
    }
}
