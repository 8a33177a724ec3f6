//! The sums that certificates are made of, in one pass.

use rayon::prelude::*;
use sr3_ops::linalg::{Kernels, norm_squared, vectorised};

use super::layout::{Band, Layout};
use super::shrinkage::Shrinkage;

/// An image x, and the multiplier c = p + `weight`·D(x − `anchor`) for which Dᵀc = Aᵀ(b − Ax).
#[derive(Clone, Copy)]
pub(super) struct Pair<'a> {
    pub x: &'a [f64],
    pub anchor: &'a [f64],
    pub p: &'a [f64],
    pub weight: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    /// λR(Dx), or its envelope at a finite κ.
    pub penalty: f64,
    /// ⟨c, Dx⟩.
    pub pairing: f64,
    /// ‖Dx‖².
    pub gradient: f64,
    /// ‖c‖².
    pub multiplier: f64,
    /// The largest squared norm of c at one pixel.
    pub peak: f64,
    /// ‖c − p‖².
    pub drift: f64,
}

impl Sums {
    pub fn of(
        layout: Layout,
        pair: Pair,
        shrinkage: Shrinkage,
        kappa: f64,
        bands: &mut [Band],
    ) -> Self {
        let of_band = |Band { lines, buffers: [g, c, scratch, ..] }: &mut Band| {
            let mut sums = Self::default();
            vectorised(
                #[inline(always)]
                || {
                    for i in lines.clone() {
                        layout.gradients(pair.x, i, g);
                        layout.gradients(pair.anchor, i, c);
                        c.iter_mut().zip(&*g).for_each(|(c, g)| *c = pair.weight * (g - *c));
                        sums.drift += norm_squared(c);
                        f64::axpy(1.0, layout.at(pair.p, i), c);
                        sums.pairing += f64::dot(c, g);
                        sums.gradient += norm_squared(g);
                        sums.multiplier += norm_squared(c);
                        // Squares are ordered like their bits, and a maximum of integers is vectorised.
                        let squares =
                            layout.squared_norms(c, scratch).iter().map(|square| square.to_bits());
                        sums.peak = f64::from_bits(squares.fold(sums.peak.to_bits(), u64::max));
                        sums.penalty += shrinkage.envelope(layout, g, kappa, scratch);
                    }
                },
            );
            sums
        };
        bands.par_iter_mut().with_max_len(1).map(of_band).reduce(Self::default, |a, b| Self {
            penalty: a.penalty + b.penalty,
            pairing: a.pairing + b.pairing,
            gradient: a.gradient + b.gradient,
            multiplier: a.multiplier + b.multiplier,
            peak: a.peak.max(b.peak),
            drift: a.drift + b.drift,
        })
    }

    /// The duality gap for ℓ1, given ½‖Ax − b‖². The dual point is the residual, scaled until no
    /// pixel's multiplier is longer than λ.
    pub fn gap(&self, misfit: f64, lambda: f64, kappa: f64) -> f64 {
        let scale = (lambda / self.peak.sqrt()).min(1.0);
        (1.0 - scale).powi(2) * misfit + self.penalty - scale * self.pairing
            + 0.5 * scale * scale * self.multiplier / kappa
    }
}
