//! Choosing the algorithm for a problem, a penalty and the settings.

use sr3_prox::Penalty;

use crate::admm::{Admm, balanced_weight};
use crate::certificate::Objective;
use crate::descent::Descent;
use crate::fast::FastPath;
use crate::reduced::Reduced;
use crate::reweighted::Reweighted;
use crate::xstep::{Boxed, System};
use crate::{Error, Inner, Method, Problem, Scalar, Sr3};

pub(crate) enum Route<'p, T: Scalar> {
    Descent(Descent),
    Fast(Box<FastPath<'p, T>>),
    Admm(Admm<'p, T>),
    Reweighted(Reweighted<'p, T>),
}

/// A route with what every route works on.
pub(crate) struct Prepared<'p, T: Scalar> {
    pub objective: Objective<'p, T>,
    pub reduced: Reduced<'p, T>,
    pub route: Route<'p, T>,
    /// The problem, if it is classic with a general C. Then x does not follow from w, and
    /// `reduced` is a relaxation that only gives the certificate its scale.
    pub composite: Option<&'p Problem<'p, T>>,
}

impl<'p, T: Scalar> Prepared<'p, T> {
    pub fn new(
        settings: &Sr3,
        problem: &'p Problem<'p, T>,
        penalty: &'p dyn Penalty<T>,
        x_step: Option<Boxed<'p, T>>,
    ) -> Result<Self, Error> {
        let Sr3 { kappa, method, inner, .. } = *settings;
        let is_composite = kappa.is_infinite() && !problem.c_is_identity();
        let refusal = match method {
            _ if x_step.is_some() && kappa.is_infinite() => Some("an x-step needs a finite κ"),
            Method::Alternating | Method::Accelerated if kappa.is_infinite() => {
                Some("alternating between x and w needs a finite κ")
            }
            Method::ProxGradient | Method::Fista if is_composite => Some(
                "prox-gradient and FISTA need C = I at κ = ∞, since R(Cx) has no known prox; use ADMM or a finite κ",
            ),
            Method::Irl if kappa.is_finite() => {
                Some("reweighted least squares solves the classic problem, so it needs κ = ∞")
            }
            _ => None,
        };
        refusal.map_or(Ok(()), |cause| Err(Error::Unsupported(cause)))?;

        // Asking for an x-step is asking for a route that has one: at a finite κ the fast path has
        // the dense direct step, and no other.
        let inner_allows = inner == Inner::Auto
            || kappa.is_infinite()
            || (inner == Inner::Direct && problem.is_stored_densely());
        let is_suited = FastPath::suits(problem, kappa) && x_step.is_none();
        let separable =
            penalty.separable().filter(|_| method == Method::Auto && inner_allows && is_suited);

        let mut factor = None;
        let weight = if is_composite { balanced_weight(problem) } else { kappa };
        let mut reduced = match x_step {
            Some(x_step) => Reduced::relaxed(problem, kappa, x_step),
            None if weight.is_infinite() => Reduced::classic(problem),
            None if separable.is_some() => {
                let (x_step, shared) = System::of(problem, kappa).dense_step()?;
                factor = Some(shared);
                Reduced::relaxed(problem, kappa, x_step)
            }
            None => Reduced::relaxed(problem, weight, System::of(problem, weight).x_step(inner)?),
        };
        let objective = reduced.objective(penalty);
        let route = match (method, separable) {
            (_, Some(separable)) => {
                Route::Fast(Box::new(FastPath::new(problem, &objective, separable, kappa, factor)))
            }
            (Method::Irl, _) => {
                Route::Reweighted(Reweighted::new(problem, penalty.exponent(), settings)?)
            }
            _ if method == Method::Admm || is_composite => {
                Route::Admm(Admm::new(problem, settings)?)
            }
            // On a few columns of wide data, Q is smaller than κ by about the ratio of the sides.
            (Method::Auto, _)
                if problem.wide().is_some() && problem.c_is_identity() && penalty.is_convex() =>
            {
                Route::Descent(Descent { doublings: 12, ..settings.descent() })
            }
            _ => Route::Descent(settings.descent()),
        };
        Ok(Self { objective, reduced, route, composite: is_composite.then_some(problem) })
    }

    /// The x that goes with `w`, and the smooth part of the objective there.
    pub fn complete(&mut self, w: &[T]) -> (Vec<T>, f64) {
        match (self.composite, &self.route) {
            (
                Some(problem),
                Route::Admm(Admm { x, .. }) | Route::Reweighted(Reweighted { x, .. }),
            ) => (x.clone(), problem.misfit(x, &mut Vec::new())),
            _ => self.reduced.complete(w),
        }
    }
}
