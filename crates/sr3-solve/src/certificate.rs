//! Proof that an answer is optimal.
//!
//! With x minimised out, the objective is f(w) + λR(w) for a least-squares term
//! f(w) = ½‖Fw − g‖². Everything here follows from w and the correlations c = −∇f(w), so neither
//! F nor g is ever formed.

use sr3_ops::linalg::norm_squared;
use sr3_prox::Penalty;

use crate::Scalar;

/// How close to optimal an answer provably is. A small step alone would prove nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Certificate {
    /// The objective is within this much of its minimum, relative to the objective at w = 0.
    DualityGap(f64),
    /// The length of a prox-gradient step from w, relative to that of a gradient step from zero.
    /// It stands in where there is no gap: for a nonconvex penalty it shows a stationary point,
    /// which need not be the global minimum.
    Stationarity(f64),
}

impl Certificate {
    /// `duality_gap` or `stationarity`.
    pub fn kind(self) -> &'static str {
        match self {
            Self::DualityGap(_) => "duality_gap",
            Self::Stationarity(_) => "stationarity",
        }
    }

    /// The figure that is compared with the tolerance.
    pub fn value(self) -> f64 {
        match self {
            Self::DualityGap(value) | Self::Stationarity(value) => value,
        }
    }
}

impl std::fmt::Display for Certificate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::DualityGap(gap) => write!(f, "relative duality gap {gap:.1e}"),
            Self::Stationarity(residual) => write!(f, "stationarity residual {residual:.1e}"),
        }
    }
}

/// The objective in w, known by its value and its correlations at zero.
pub(crate) struct Objective<'p, T: Scalar> {
    pub penalty: &'p dyn Penalty<T>,
    /// q = −∇f(0).
    pub q: Vec<T>,
    /// f(0).
    pub at_zero: f64,
    /// The scale of correlations: ‖q‖, unless that is rounding error.
    pub q_norm: f64,
}

/// The objective and its certificate at one point.
#[derive(Clone, Copy)]
pub struct Assessment {
    /// The objective, with every constant.
    pub objective: f64,
    /// How close to optimal the point provably is.
    pub certificate: Certificate,
}

impl<'p, T: Scalar> Objective<'p, T> {
    pub fn new(penalty: &'p dyn Penalty<T>, q: Vec<T>, at_zero: f64) -> Self {
        Self { penalty, q_norm: norm_squared(&q).sqrt(), q, at_zero }
    }

    /// Assesses `w`, whose correlations are `c`. `smooth` is f(w) if f is not least squares, and
    /// `step` is that of the stationarity residual.
    pub fn assess(
        &self,
        w: &[T],
        c: &[T],
        smooth: Option<f64>,
        lambda: f64,
        step: f64,
        scratch: &mut Vec<T>,
    ) -> Assessment {
        // A quadratic changes by its mean slope times the move.
        let misfit = smooth.unwrap_or_else(|| {
            (self.at_zero - 0.5 * (T::dot(&self.q, w) + T::dot(c, w)).re()).max(0.0)
        });
        if smooth.is_none()
            && let Some(gap) = self.gap(self.penalty, w, c, misfit, lambda)
        {
            return gap;
        }
        scratch.clear();
        scratch.extend(w.iter().zip(c).map(|(&w, &c)| w + c * step));
        self.penalty.prox(scratch, lambda, step);
        T::axpy(T::from(-1.0), w, scratch);
        let certificate =
            Certificate::Stationarity(relative(norm_squared(scratch).sqrt() / step, self.q_norm));
        Assessment { objective: misfit + self.penalty.value(w, lambda), certificate }
    }

    /// The duality gap, if `penalty` has one, for a residual of this `misfit` whose correlations
    /// are `c`. The dual point is that residual, scaled to be feasible.
    pub fn gap(
        &self,
        penalty: &dyn Penalty<T>,
        w: &[T],
        c: &[T],
        misfit: f64,
        lambda: f64,
    ) -> Option<Assessment> {
        let dual =
            penalty.dual(c, lambda).filter(|dual| !self.is_lost_in_rounding(c, dual.scale))?;
        let value = penalty.value(w, lambda);
        let gap = (1.0 - dual.scale).powi(2) * misfit + value + dual.conjugate
            - dual.scale * T::dot(c, w).re();
        Some(Assessment {
            objective: misfit + value,
            certificate: Certificate::DualityGap(relative(gap, self.at_zero)),
        })
    }

    /// Whether λ is so small that feasible correlations would be below the rounding errors in
    /// `c`. No gap can close then.
    fn is_lost_in_rounding(&self, c: &[T], scale: f64) -> bool {
        scale < 1.0 - 1e-6 && scale * norm_squared(c).sqrt() < 1e-12 * self.q_norm
    }
}

/// `value / scale`, or `value` itself for data that is all zero. NaN stays NaN.
pub fn relative(value: f64, scale: f64) -> f64 {
    match (value < 0.0, scale > 0.0) {
        (true, _) => 0.0,
        (false, true) => value / scale,
        (false, false) => value,
    }
}
