use sr3_prox::Penalty;

use crate::descent::Descent;
use crate::error::check_range;
use crate::reduced::Reduced;
use crate::route::{Prepared, Route};
use crate::xstep::Boxed;
use crate::{Error, Loss, Problem, Scalar, Solution, Solver, XStep, mixed_precision};

/// The algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The fastest route that the problem allows.
    ///
    /// With C = I and a separable penalty, SR3 is the classic problem on whitened data, and is
    /// solved on a working set by coordinate descent and Newton steps, unless A is an operator
    /// with over 2048 rows and columns. A general C at κ = ∞ takes ADMM, and all else Algorithm 4.
    /// For a nonconvex penalty the route decides which minimum is found, so Algorithm 2 first
    /// finds the support. [`Sr3::solve`] first tries conjugate gradients, if A is large, dense and
    /// real, κ finite and the penalty convex.
    #[default]
    Auto,
    /// The paper's Algorithm 2: an x-step, then a prox. It needs a finite κ.
    Alternating,
    /// The paper's Algorithm 4: Algorithm 2 with momentum. It restarts when the momentum points
    /// uphill and, for a nonconvex penalty, takes back a step that raised the objective.
    Accelerated,
    /// Prox-gradient with step 1/‖A‖² at κ = ∞, where it needs C = I. At a finite κ it is the
    /// paper's Algorithm 1, which has the iterates of Algorithm 2.
    ProxGradient,
    /// Prox-gradient with the momentum of [`Accelerated`](Self::Accelerated).
    Fista,
    /// The alternating direction method of multipliers, on SR3's x-steps.
    Admm,
    /// Iteratively reweighted least squares, for ℓ1 or ℓp at κ = ∞: IRucLq-v (Lai, Xu and Yin,
    /// 2013) for C = I, and analysis IRLS otherwise.
    Irl,
}

impl Method {
    /// Each method, with the name that the command line and Python give it.
    #[doc(hidden)]
    pub const NAMED: [(&str, Self); 7] = [
        ("auto", Self::Auto),
        ("alternating", Self::Alternating),
        ("accelerated", Self::Accelerated),
        ("prox-gradient", Self::ProxGradient),
        ("fista", Self::Fista),
        ("admm", Self::Admm),
        ("irl", Self::Irl),
    ];
}

/// How the x-step solves its system, with the matrix H = AᴴA + κCᴴC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inner {
    /// Directly if the operators' structure makes that affordable, and otherwise as `Cg`.
    #[default]
    Auto,
    /// By a fast transform, a Schur complement, or a sparse or dense factor.
    Direct,
    /// By conjugate gradients from the previous x, to an accuracy that follows the certificate.
    Cg,
}

impl Inner {
    /// Each choice, with the name that the command line and Python give it.
    #[doc(hidden)]
    pub const NAMED: [(&str, Self); 3] =
        [("auto", Self::Auto), ("direct", Self::Direct), ("cg", Self::Cg)];
}

/// The settings of a solver.
///
/// | setting | default | range |
/// |---|---|---|
/// | [`kappa`](Self::kappa) | 1 | above 0, up to infinity |
/// | [`method`](Self::method) | [`Method::Auto`] | |
/// | [`inner`](Self::inner) | [`Inner::Auto`] | |
/// | [`backtracking`](Self::backtracking) | off | |
/// | [`rho`](Self::rho) | adaptive | above 0 |
/// | [`sparsity`](Self::sparsity) | half the rows | below the length of w |
/// | [`tol`](Self::tol) | 1e-8 | at least 0 |
/// | [`max_iter`](Self::max_iter) | 100,000 | |
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Sr3 {
    pub(crate) kappa: f64,
    pub(crate) method: Method,
    pub(crate) inner: Inner,
    backtracking: bool,
    pub(crate) rho: Option<f64>,
    pub(crate) sparsity: Option<usize>,
    pub(crate) tol: f64,
    pub(crate) max_iter: usize,
}

impl Default for Sr3 {
    fn default() -> Self {
        Self {
            kappa: 1.0,
            method: Method::Auto,
            inner: Inner::Auto,
            backtracking: false,
            rho: None,
            sparsity: None,
            tol: 1e-8,
            max_iter: 100_000,
        }
    }
}

impl Sr3 {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// How tightly w is tied to x. Infinity gives the classic problem.
    pub fn kappa(self, kappa: f64) -> Self {
        Self { kappa, ..self }
    }

    /// The algorithm.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The kind of x-step.
    pub fn inner(self, inner: Inner) -> Self {
        Self { inner, ..self }
    }

    /// Whether prox-gradient and its kin search for their step, rather than take the safe one.
    pub fn backtracking(self, backtracking: bool) -> Self {
        Self { backtracking, ..self }
    }

    /// Fixes the weight ρ of ADMM, which otherwise adapts.
    pub fn rho(self, rho: f64) -> Self {
        Self { rho: Some(rho), ..self }
    }

    /// The estimate of the number of non-zeros, by which reweighted least squares lowers its ε.
    pub fn sparsity(self, sparsity: usize) -> Self {
        Self { sparsity: Some(sparsity), ..self }
    }

    /// The bound that the [`Certificate`](crate::Certificate) must meet.
    pub fn tol(self, tol: f64) -> Self {
        Self { tol, ..self }
    }

    /// The most iterations for one λ.
    pub fn max_iter(self, max_iter: usize) -> Self {
        Self { max_iter, ..self }
    }

    /// Checks that every setting lies in its range, as making a solver also does.
    pub fn check(&self) -> Result<(), Error> {
        check_range("κ", "above 0", self.kappa, self.kappa > 0.0)?;
        self.rho.map_or(Ok(()), |rho| {
            check_range("ρ", "finite and above 0", rho, rho.is_finite() && rho > 0.0)
        })?;
        check_range(
            "tol",
            "finite and at least 0",
            self.tol,
            (0.0..f64::INFINITY).contains(&self.tol),
        )
    }

    /// Solves at one λ, starting from zero. On a large dense matrix that is often several times
    /// faster than through a [`solver`](Self::solver), since it need not be factored.
    pub fn solve<T: Scalar>(
        &self,
        problem: &Problem<T>,
        penalty: &dyn Penalty<T>,
        lambda: f64,
    ) -> Result<Solution<T>, Error> {
        self.solve_with(problem, penalty, lambda, |_| {})
    }

    /// As [`solve`](Self::solve), but if it comes to a solver, `set_up` gets that first.
    #[doc(hidden)]
    pub fn solve_with<'p, T: Scalar>(
        &self,
        problem: &'p Problem<T>,
        penalty: &'p dyn Penalty<T>,
        lambda: f64,
        set_up: impl FnOnce(&mut Solver<'p, T>),
    ) -> Result<Solution<T>, Error> {
        crate::solver::check_lambda(lambda)?;
        self.check()?;
        penalty.check_len(problem.c().nrows())?;
        if let Some(solution) = mixed_precision::solve(self, problem, penalty, lambda) {
            return Ok(solution);
        }
        let mut solver = self.solver(problem, penalty)?;
        set_up(&mut solver);
        solver.solve(lambda)
    }

    /// Factors the problem once, for any number of λ.
    pub fn solver<'p, T: Scalar>(
        &self,
        problem: &'p Problem<T>,
        penalty: &'p dyn Penalty<T>,
    ) -> Result<Solver<'p, T>, Error> {
        self.prepare(problem, penalty, None)
    }

    /// As [`solver`](Self::solver), with the caller's x-step for this problem and κ.
    pub fn solver_with_x_step<'p, T: Scalar>(
        &self,
        problem: &'p Problem<T>,
        penalty: &'p dyn Penalty<T>,
        x_step: impl XStep<T> + 'p,
    ) -> Result<Solver<'p, T>, Error> {
        self.prepare(problem, penalty, Some(Box::new(x_step)))
    }

    /// A solver of the classic problem `loss(x) + λR(x)`, by prox-gradient or FISTA. κ is not used.
    pub fn solver_with_loss<'p, T: Scalar>(
        &self,
        loss: impl Loss<T> + 'p,
        penalty: &'p dyn Penalty<T>,
    ) -> Result<Solver<'p, T>, Error> {
        self.check()?;
        penalty.check_len(loss.unknowns())?;
        if !matches!(self.method, Method::Auto | Method::ProxGradient | Method::Fista) {
            return Err(Error::Unsupported(
                "only prox-gradient and FISTA take a loss other than least squares",
            ));
        }
        let mut reduced = Reduced::of_loss(Box::new(loss));
        let objective = reduced.objective(penalty);
        Ok(Solver::new(
            self,
            Prepared { objective, reduced, route: Route::Descent(self.descent()), composite: None },
            0,
        ))
    }

    fn prepare<'p, T: Scalar>(
        &self,
        problem: &'p Problem<T>,
        penalty: &'p dyn Penalty<T>,
        x_step: Option<Boxed<'p, T>>,
    ) -> Result<Solver<'p, T>, Error> {
        self.check()?;
        penalty.check_len(problem.c().nrows())?;
        Ok(Solver::new(self, Prepared::new(self, problem, penalty, x_step)?, problem.work()))
    }

    /// The main settings, for the other crates of the workspace.
    #[doc(hidden)]
    pub fn outline(&self) -> Outline {
        Outline { kappa: self.kappa, method: self.method, tol: self.tol, max_iter: self.max_iter }
    }

    pub(crate) fn descent(&self) -> Descent {
        let momentum = !matches!(self.method, Method::Alternating | Method::ProxGradient);
        Descent { momentum, backtracking: self.backtracking, doublings: 0, patience: None }
    }
}

/// The main settings of an [`Sr3`], each as its setter describes it.
#[allow(missing_docs, reason = "hidden")]
pub struct Outline {
    pub kappa: f64,
    pub method: Method,
    pub tol: f64,
    pub max_iter: usize,
}
