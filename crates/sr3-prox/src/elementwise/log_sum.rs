use super::best_of;
use crate::error::positive;
use crate::{Elementwise, Error, Quadratic};

/// The log-sum penalty, Σ ln(1 + |wⱼ|/ε).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LogSum {
    epsilon: f64,
}

impl LogSum {
    /// The penalty that bends at moduli of about `epsilon`.
    pub fn new(epsilon: f64) -> Result<Self, Error> {
        Ok(Self { epsilon: positive("log-sum's ε", epsilon)? })
    }
}

impl Elementwise for LogSum {
    #[inline]
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        if t == 0.0 { 0.0 } else { lambda * (t / self.epsilon).ln_1p() }
    }

    #[inline]
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        // The only minimum away from zero is the larger root of (t − s)(s + ε) = α.
        let alpha = step * lambda;
        let reach = t + self.epsilon;
        let discriminant = reach * reach - 4.0 * alpha;
        if discriminant < 0.0 {
            return 0.0;
        }
        let root = (t - 2.0 * alpha / (reach + discriminant.sqrt())).max(0.0);
        // If the objective falls from zero there is nothing to compare.
        if t * self.epsilon > alpha { root } else { best_of(self, t, lambda, step, &[root]) }
    }

    fn majorant(&self, t: f64, lambda: f64) -> Option<Quadratic> {
        Some(Quadratic { slope: lambda / (self.epsilon + t), curvature: 0.0 })
    }
}
