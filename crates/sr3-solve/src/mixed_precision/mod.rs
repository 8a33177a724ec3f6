//! Mixed-precision conjugate gradients: one λ on a large dense matrix, without its Gram matrix.
//!
//! That matrix and its factor are nearly all of a single solve. Here w is minimised out in place
//! of x, which leaves the smooth ½‖Ax − b‖² + min over w of λR(w) + (κ/2)‖x − w‖². Each round takes
//! its gradient from A itself and its curvature from A in single precision, as in iterative
//! refinement, and the duality gap is exact. Data on which that does not pay is noticed early.

mod conjugate;
mod curvature;

use faer::MatRef;
use sr3_ops::linalg::{self, norm_squared};
use sr3_prox::Penalty;

use crate::certificate::relative;
use crate::{Certificate, Inner, Method, Problem, Scalar, Solution, Sr3, Status};
use conjugate::Conjugate;
use curvature::Curvature;

/// The least side of A at which the Gram matrix costs enough to avoid.
const LEAST_SIDE: usize = 256;
/// The largest κ, relative to a typical eigenvalue of AᵀA. The iterations grow as its square root.
const STIFFEST: f64 = 100.0;

/// A converged answer, or `None` if the problem has to be factored after all.
pub(crate) fn solve<T: Scalar>(
    settings: &Sr3,
    problem: &Problem<T>,
    penalty: &dyn Penalty<T>,
    lambda: f64,
) -> Option<Solution<T>> {
    let a = problem.dense()?;
    let (_, b) = problem.rows()?;
    let Sr3 { kappa, tol, .. } = *settings;
    let typical = norm_squared(problem.atb()) / problem.btb();
    // The correlations are κ(x − w), and their rounding errors grow with ‖A‖²x.
    let is_resolved = kappa * tol > 1e-15 * typical;
    let suits = (settings.method, settings.inner) == (Method::Auto, Inner::Auto)
        && T::IS_REAL
        && (1e-24..1e24).contains(&typical)
        && kappa <= STIFFEST * typical
        && problem.c_is_identity()
        && !problem.has_square()
        && problem.smaller_side() >= LEAST_SIDE
        && a.ncols() <= 2 * a.nrows()
        && is_resolved
        && penalty.separable().is_some()
        && penalty.dual(problem.atb(), lambda).is_some();
    let envelope = Envelope { penalty, lambda, kappa };
    suits.then(|| linalg::on_pool(problem.work(), || refine(settings, problem, a, b, envelope)))?
}

fn refine<T: Scalar>(
    settings: &Sr3,
    problem: &Problem<T>,
    a: MatRef<T>,
    b: &[T],
    envelope: Envelope<T>,
) -> Option<Solution<T>> {
    let curvature = Curvature::new(a, settings.kappa)?;
    let mut descent = Conjugate::new(curvature, a.shape(), settings.max_iter);
    let mut x = vec![T::ZERO; a.ncols()];
    let mut c = problem.atb().to_vec();
    let mut gradient = x.clone();
    let mut last_slope = f64::INFINITY;
    let mut iterations = 0;
    loop {
        iterations += descent.improve(envelope, settings.tol, &mut x, &mut c)?;
        let misfit = 0.5 * linalg::correlate_residual(a, b, &x, &mut c);
        let (w, objective, gap) = envelope.assess(&x, &c, misfit)?;
        envelope.gradient(&x, &c, &mut gradient);
        let slope = norm_squared(&gradient).sqrt();
        // The gap is blind to an error in x of the order of its square root.
        if gap <= settings.tol && slope <= 10.0 * settings.tol * norm_squared(&c).sqrt() {
            let certificate = Certificate::DualityGap(gap);
            let status = Status::Converged;
            return Some(Solution { x, w, objective, certificate, status, iterations });
        }
        last_slope = Some(slope).filter(|&slope| slope < 0.5 * last_slope)?;
    }
}

/// The Moreau envelope of the penalty: the least λR(w) + (κ/2)‖x − w‖² as a function of x.
#[derive(Clone, Copy)]
struct Envelope<'p, T: Scalar> {
    penalty: &'p dyn Penalty<T>,
    lambda: f64,
    kappa: f64,
}

impl<T: Scalar> Envelope<'_, T> {
    /// Sets `out` to the gradient of the whole objective at x, where Aᵀ(b − Ax) is `c`.
    fn gradient(&self, x: &[T], c: &[T], out: &mut [T]) {
        out.copy_from_slice(x);
        self.penalty.prox(out, self.lambda, 1.0 / self.kappa);
        for ((out, &x), &c) in out.iter_mut().zip(x).zip(c) {
            *out = (x - *out) * self.kappa - c;
        }
    }

    /// The best w for x, the objective there, and a bound on its relative duality gap.
    ///
    /// The residual r times any s gives the lower bound s·bᵀr − s²·`quadratic` − (λR)*(sc), whether or
    /// not x is the best for w. Without its last term, that bounds the objective at w = 0.
    fn assess(&self, x: &[T], c: &[T], misfit: f64) -> Option<(Vec<T>, f64, f64)> {
        let Self { penalty, lambda, kappa } = *self;
        let mut w = x.to_vec();
        penalty.prox(&mut w, lambda, 1.0 / kappa);
        let coupling: f64 = x.iter().zip(&w).map(|(&x, &w)| (x - w).inner(x - w)).sum();
        let objective = misfit + 0.5 * kappa * coupling + penalty.value(&w, lambda);

        let btr = 2.0 * misfit + T::dot(x, c).re();
        let quadratic = misfit + 0.5 * norm_squared(c) / kappa;
        let dual = penalty.dual(c, lambda)?;
        let lower = dual.scale * (btr - dual.scale * quadratic) - dual.conjugate;
        let at_zero = btr * btr / (4.0 * quadratic);
        Some((w, objective, relative(objective - lower, at_zero)))
    }
}
