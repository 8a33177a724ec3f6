use crate::error::positive;
use crate::{Elementwise, Error, L1, Quadratic};

/// The clipped absolute deviation, Σ min(|wⱼ|, ρ).
///
/// With α = step·λ, the prox soft-thresholds up to a jump and is the identity beyond it. The jump
/// is at ρ + α/2 if α < 2ρ and at √(2αρ) otherwise, not at ρ as Table 1 of the SR3 paper has it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cad {
    rho: f64,
}

impl Cad {
    /// The penalty that is clipped at `rho`.
    pub fn new(rho: f64) -> Result<Self, Error> {
        Ok(Self { rho: positive("CAD's ρ", rho)? })
    }
}

impl Elementwise for Cad {
    #[inline]
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        lambda * t.min(self.rho)
    }

    #[inline]
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        let alpha = step * lambda;
        let rho = self.rho;
        let jump = if alpha < 2.0 * rho { rho + 0.5 * alpha } else { (2.0 * alpha * rho).sqrt() };
        if t > jump { t } else { L1.shrink(t, lambda, step) }
    }

    fn majorant(&self, t: f64, lambda: f64) -> Option<Quadratic> {
        Some(Quadratic { slope: if t < self.rho { lambda } else { 0.0 }, curvature: 0.0 })
    }
}
