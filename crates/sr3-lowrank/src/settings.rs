use sr3_solve::internal::Smooth;
use sr3_solve::prox::Penalty;
use sr3_solve::{Problem, Scalar, Sr3};

use crate::data::Data;
use crate::{Entries, Error, Solver};

/// The settings of the solver.
///
/// | setting | default |
/// |---|---|
/// | [`kappa`](Self::kappa) | 1 |
/// | [`tol`](Self::tol) | 10⁻⁶ for a convex problem; otherwise a step of 10⁻³ of the residual |
/// | [`max_iter`](Self::max_iter) | 10,000 |
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct LowRank {
    pub(crate) kappa: f64,
    pub(crate) max_rank: usize,
    pub(crate) hermitian: bool,
    pub(crate) accelerate: bool,
    pub(crate) tol: Option<f64>,
    pub(crate) max_iter: usize,
}

impl Default for LowRank {
    fn default() -> Self {
        Self {
            kappa: 1.0,
            max_rank: usize::MAX,
            hermitian: false,
            accelerate: true,
            tol: None,
            max_iter: 10_000,
        }
    }
}

impl LowRank {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// How tightly X is tied to W; infinity is the classic problem.
    pub fn kappa(self, kappa: f64) -> Self {
        Self { kappa, ..self }
    }

    /// Holds the rank of W to at most this. At λ = 0 that is all that regularises.
    pub fn max_rank(self, max_rank: usize) -> Self {
        Self { max_rank, ..self }
    }

    /// Whether W must be Hermitian, or symmetric if it is real. The penalty then acts on its
    /// eigenvalues, so one that holds them at or above zero makes W semidefinite.
    pub fn hermitian(self, hermitian: bool) -> Self {
        Self { hermitian, ..self }
    }

    /// Whether to use momentum and, where few entries are observed, to refit rows and columns after
    /// each step, as by default. Without, the steps are those of the SR3 paper's Algorithm 2.
    pub fn accelerate(self, accelerate: bool) -> Self {
        Self { accelerate, ..self }
    }

    /// The bound on the certificate, as for [`Sr3::tol`].
    pub fn tol(self, tol: f64) -> Self {
        Self { tol: Some(tol), ..self }
    }

    /// The most iterations for one λ, those of its continuation included.
    pub fn max_iter(self, max_iter: usize) -> Self {
        Self { max_iter, ..self }
    }

    /// Checks the settings, as making a solver also does.
    pub fn check(&self) -> Result<(), Error> {
        if self.max_rank == 0 {
            let name = "the rank";
            let range = "at least 1";
            return Err(sr3_solve::Error::Parameter { name, range, value: 0.0 }.into());
        }
        Ok(Sr3::new().kappa(self.kappa).tol(self.tol.unwrap_or(0.0)).check()?)
    }

    /// A solver that completes `entries`, with `penalty` on the singular values.
    pub fn solver<'p, T: Scalar>(
        &self,
        entries: &'p Entries<T>,
        penalty: &'p dyn Penalty,
    ) -> Result<Solver<'p, T>, Error> {
        self.check()?;
        self.prepare(Data::Entries(entries, 1.0 / (1.0 + 1.0 / self.kappa)), penalty)
    }

    /// A solver for any linear measurements of a matrix of this `shape`, which are the `problem`'s
    /// A applied to its entries row by row.
    pub fn solver_for_measurements<'p, T: Scalar>(
        &self,
        problem: &'p Problem<T>,
        shape: (usize, usize),
        penalty: &'p dyn Penalty,
    ) -> Result<Solver<'p, T>, Error> {
        self.check()?;
        if shape.0.checked_mul(shape.1) != Some(problem.unknowns()) {
            let (rows, columns) = shape;
            let len = problem.unknowns();
            return Err(Error::Shape(format!("A takes {len} entries, not {rows} × {columns}")));
        }
        self.prepare(
            Data::Measurements(Box::new(Smooth::new(problem, self.kappa)?), shape),
            penalty,
        )
    }

    fn prepare<'p, T: Scalar>(
        &self,
        data: Data<'p, T>,
        penalty: &'p dyn Penalty,
    ) -> Result<Solver<'p, T>, Error> {
        let (rows, columns) = data.shape();
        if self.hermitian && rows != columns {
            return Err(Error::Shape(format!(
                "a Hermitian matrix must be square, but this one is {rows} × {columns}"
            )));
        }
        penalty.check_len(rows.min(columns)).map_err(sr3_solve::Error::from)?;
        Solver::new(*self, data, penalty)
    }
}
