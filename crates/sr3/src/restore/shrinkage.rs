//! The penalty on the norms of pixels' gradients, a line at a time.

use sr3_prox::Penalty;

use super::layout::Layout;

#[derive(Clone, Copy)]
pub(super) struct Shrinkage<'p> {
    /// A penalty on each norm alone.
    pub penalty: &'p dyn Penalty,
    pub lambda: f64,
    /// Whether it is ℓ1, whose prox is then inlined in the passes.
    pub is_l1: bool,
}

impl Shrinkage<'_> {
    /// Replaces a line of gradients s by s − `weight`·prox(s/`weight`), at a step of 1/`weight`.
    /// That is the prox of the conjugate, and for ℓ1 the projection on balls of radius λ.
    #[inline(always)]
    pub fn dual_prox(self, layout: Layout, s: &mut [f64], weight: f64, scratch: &mut [f64]) {
        let (factors, shrunk) = scratch.split_at_mut(layout.width);
        layout.squared_norms(s, factors);
        if self.is_l1 {
            for factor in factors.iter_mut() {
                let ratio = self.lambda / factor.sqrt();
                *factor = if ratio < 1.0 { ratio } else { 1.0 };
            }
        } else {
            let shrunk = &mut shrunk[..layout.width];
            for (norm, shrunk) in factors.iter_mut().zip(shrunk.iter_mut()) {
                *norm = norm.sqrt() / weight;
                *shrunk = *norm;
            }
            self.penalty.prox(shrunk, self.lambda, 1.0 / weight);
            for (norm, shrunk) in factors.iter_mut().zip(shrunk) {
                *norm = if *norm > 0.0 { 1.0 - *shrunk / *norm } else { 0.0 };
            }
        }
        for component in s.chunks_exact_mut(layout.width) {
            for (s, factor) in component.iter_mut().zip(&*factors) {
                *s *= factor;
            }
        }
    }

    /// The least of λR(w) + (κ/2)‖g − w‖² over w, for a line of gradients g.
    #[inline(always)]
    pub fn envelope(self, layout: Layout, g: &[f64], kappa: f64, scratch: &mut [f64]) -> f64 {
        let (norms, shrunk) = scratch.split_at_mut(layout.width);
        layout.squared_norms(g, norms).iter_mut().for_each(|norm| *norm = norm.sqrt());
        if kappa.is_infinite() {
            return self.penalty.value(norms, self.lambda);
        }
        let shrunk = &mut shrunk[..layout.width];
        shrunk.copy_from_slice(norms);
        self.penalty.prox(shrunk, self.lambda, 1.0 / kappa);
        norms.iter_mut().zip(&*shrunk).for_each(|(norm, shrunk)| *norm -= shrunk);
        self.penalty.value(shrunk, self.lambda) + 0.5 * kappa * sr3_ops::linalg::norm_squared(norms)
    }
}
