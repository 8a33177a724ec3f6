use crate::error::require;
use crate::{Elementwise, Error, Quadratic};

/// Σ|wⱼ|^p for 0 < p < 1, whose prox jumps from zero and then shrinks less and less.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lp {
    p: f64,
    /// The threshold of the prox when step·λ = 1.
    threshold: f64,
}

impl Lp {
    /// The penalty with exponent `p`. The prox has a closed form for ½ and ⅔.
    pub fn new(p: f64) -> Result<Self, Error> {
        require("the exponent p", "above 0 and below 1", p, p > 0.0 && p < 1.0)?;
        // Where zero and the other minimum tie, the latter lies at `jump`.
        let jump = (2.0 * (1.0 - p)).powf(1.0 / (2.0 - p));
        Ok(Self { p, threshold: jump + p * jump.powf(p - 1.0) })
    }

    /// The larger root of u + βp·u^(p − 1) = 1: the prox at t, as a share of t.
    fn share(&self, beta: f64) -> f64 {
        let p = self.p;
        if p == 0.5 {
            // A cubic in √u.
            let angle = (-0.75 * 3f64.sqrt() * beta).acos();
            return 2.0 / 3.0 * (1.0 + (2.0 / 3.0 * angle).cos());
        }
        if p == 2.0 / 3.0 && beta > 1e-30 {
            // The quartic v⁴ − v + ⅔β in v = ∛u, by Ferrari's resolvent.
            let r = (8.0 / 9.0 * beta).sqrt();
            let a = (2.0 * r * ((0.5 / r.powi(3)).acosh() / 3.0).cosh()).sqrt();
            return (0.5 * (a + (2.0 / a - a * a).sqrt())).powi(3);
        }
        // The left side is convex and too large at 1, so Newton's method falls to the root
        // without overshooting, and it is done when it stops falling.
        let mut u = 1.0f64;
        loop {
            let slope = beta * p * u.powf(p - 1.0);
            let next = u - (u + slope - 1.0) / (1.0 + (p - 1.0) * slope / u);
            if next < u && next > 0.0 {
                u = next;
            } else {
                return u;
            }
        }
    }
}

impl Elementwise for Lp {
    #[inline]
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        match t {
            0.0 => 0.0,
            _ if self.p == 0.5 => lambda * t.sqrt(),
            _ => lambda * t.powf(self.p),
        }
    }

    #[inline]
    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        // The prox scales with this length. It is the same for a whole vector, so the
        // compiler takes its power out of the loop.
        let unit = (step * lambda).powf(1.0 / (2.0 - self.p));
        if t <= self.threshold * unit { 0.0 } else { t * self.share((unit / t).powf(2.0 - self.p)) }
    }

    fn power(&self) -> Option<f64> {
        Some(self.p)
    }

    fn majorant(&self, t: f64, lambda: f64) -> Option<Quadratic> {
        Some(Quadratic { slope: lambda * self.p * t.powf(self.p - 1.0), curvature: 0.0 })
    }
}
