use crate::{Certificate, Scalar};

/// Why a solver stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The certificate met the tolerance.
    Converged,
    /// The iteration limit came first.
    IterationLimit,
    /// Rounding errors keep the certificate above the tolerance.
    Stalled,
    /// An iterative x-step stopped gaining, so the certificate cannot be trusted.
    XStepStalled,
    /// The observer asked to stop.
    Cancelled,
    /// Held-out data favoured this iterate over the converged answer, so the solver was stopped on purpose.
    StoppedEarly,
}

impl Status {
    /// Whether the certificate met the tolerance.
    pub fn is_converged(self) -> bool {
        self == Self::Converged
    }
}

impl std::fmt::Display for Status {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::IterationLimit => "reached the iteration limit",
            Self::Stalled => "stalled on rounding errors",
            Self::XStepStalled => "stalled in the conjugate gradients of its x-step",
            Self::Cancelled => "cancelled",
            Self::StoppedEarly => "stopped early",
        })
    }
}

/// The answer at one λ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution<T = f64> {
    /// The dense answer: the best x for this `w`.
    pub x: Vec<T>,
    /// The sparse answer. At κ = ∞ it is Cx; for a general C its zeros are then exact only where
    /// there is no duality gap, and it is Cx only up to the certificate.
    pub w: Vec<T>,
    /// The objective at `x` and `w`, with every constant.
    pub objective: f64,
    /// How close to optimal the answer provably is.
    pub certificate: Certificate,
    /// Why the solver stopped.
    pub status: Status,
    /// The iterations taken. On the fast path, one is a sweep and a Newton step, or where
    /// [`Sr3::solve`](crate::Sr3::solve) needs no factor, a step of conjugate gradients.
    pub iterations: usize,
}

impl<T: Scalar> Solution<T> {
    /// An answer that another crate of the workspace has found.
    #[doc(hidden)]
    pub fn new(x: Vec<T>, w: Vec<T>, objective: f64, outcome: Outcome) -> Self {
        let Outcome { certificate, status, iterations } = outcome;
        Self { x, w, objective, certificate, status, iterations }
    }

    /// How the solve ended.
    #[doc(hidden)]
    pub fn outcome(&self) -> Outcome {
        Outcome { certificate: self.certificate, status: self.status, iterations: self.iterations }
    }

    /// The indices at which `w` is not zero.
    pub fn support(&self) -> Vec<usize> {
        support(&self.w)
    }
}

/// The sparse answer at one λ of a path.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PathPoint<T = f64> {
    /// The weight of the penalty.
    pub lambda: f64,
    /// The indices at which w is not zero, in ascending order.
    pub support: Vec<usize>,
    /// The entries of w at those indices.
    pub values: Vec<T>,
    /// How close to optimal the answer provably is.
    pub certificate: Certificate,
    /// Why the solver stopped.
    pub status: Status,
    /// The iterations taken at this λ.
    pub iterations: usize,
}

impl<T: Scalar> PathPoint<T> {
    pub(crate) fn new(lambda: f64, w: &[T], outcome: Outcome) -> Self {
        let Outcome { certificate, status, iterations } = outcome;
        let support = support(w);
        let values = support.iter().map(|&j| w[j]).collect();
        Self { lambda, support, values, certificate, status, iterations }
    }

    /// A point that another crate of the workspace has found, by its `terms` in ascending order.
    #[doc(hidden)]
    pub fn from_terms(lambda: f64, terms: Vec<(usize, T)>, outcome: Outcome) -> Self {
        let Outcome { certificate, status, iterations } = outcome;
        let (support, values) = terms.into_iter().unzip();
        Self { lambda, support, values, certificate, status, iterations }
    }

    /// How the solve ended.
    #[doc(hidden)]
    pub fn outcome(&self) -> Outcome {
        Outcome { certificate: self.certificate, status: self.status, iterations: self.iterations }
    }

    /// w with its zeros, given its length.
    pub fn to_dense(&self, len: usize) -> Vec<T> {
        let mut w = vec![T::ZERO; len];
        for (&j, &value) in self.support.iter().zip(&self.values) {
            w[j] = value;
        }
        w
    }
}

/// How a run at one λ ended.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// The certificate of the last iterate.
    pub certificate: Certificate,
    /// Why it stopped.
    pub status: Status,
    /// The iterations taken.
    pub iterations: usize,
}

pub(crate) fn support<T: Scalar>(w: &[T]) -> Vec<usize> {
    (0..w.len()).filter(|&j| w[j] != T::ZERO).collect()
}
