//! Exact TV denoising: FISTA on the dual, which minimises ½‖b − Dᵀp‖² over ‖pᵢⱼ‖ ≤ λ. The image is
//! b − Dᵀp. An iteration is one pass, and no image is stored between two.

use rayon::prelude::*;
use sr3_ops::linalg::{Kernels, vectorised};

use super::layout::{Band, Layout};
use super::shrinkage::Shrinkage;

/// 1/‖D‖².
const STEP: f64 = 0.125;

pub(super) struct Dual {
    pub p: Vec<f64>,
    previous: Vec<f64>,
}

impl Dual {
    pub fn new(layout: Layout) -> Self {
        Self { p: vec![0.0; 2 * layout.len()], previous: vec![0.0; 2 * layout.len()] }
    }

    /// Sets `x` to b − Dᵀp.
    pub fn image(&self, layout: Layout, b: &[f64], x: &mut [f64]) {
        let lines =
            x.par_chunks_mut(layout.line()).enumerate().with_min_len(layout.band_height() / 2 + 1);
        lines.for_each(|(i, x)| {
            let (p, above) = (layout.at(&self.p, i), layout.at(&self.p, layout.above(i)));
            layout.subtract_adjoint(layout.at(b, i), p, above, x);
        });
    }

    /// Takes a step. If it `looks_back`, it returns whether the step opposed the last move.
    pub fn advance(
        &mut self,
        (layout, b): (Layout, &[f64]),
        shrinkage: Shrinkage,
        (beta, looks_back): (f64, bool),
        bands: &mut [Band],
    ) -> bool {
        let (Self { p, previous }, len) = (&mut *self, layout.line());
        let p = &*p;
        // The lines just outside a band are read now, before their own bands replace them.
        for Band { lines, buffers: [_, above, beyond, ..] } in bands.iter_mut() {
            for (i, q) in [(layout.above(lines.start), above), (lines.end % layout.height, beyond)]
            {
                leap(layout.at(p, i), layout.at(previous, i), beta, q);
            }
        }
        let pass = |(band, field): (&mut Band, &mut [f64])| {
            let Band { lines, buffers: [q, next, beyond, images, scratch, _] } = band;
            let (mut u, mut below) = images.split_at_mut(len);
            let mut uphill = 0.0;
            vectorised(
                #[inline(always)]
                || {
                    leap(layout.at(p, lines.start), field, beta, q);
                    layout.subtract_adjoint(layout.at(b, lines.start), q, next, u);
                    for (k, i) in lines.clone().enumerate() {
                        let (own, later) = field[2 * k * len..].split_at_mut(2 * len);
                        if later.is_empty() {
                            std::mem::swap(next, beyond);
                        } else {
                            leap(layout.at(p, i + 1), later, beta, next);
                        }
                        layout.subtract_adjoint(
                            layout.at(b, (i + 1) % layout.height),
                            next,
                            q,
                            below,
                        );
                        let is_edge = !layout.periodic && i + 1 == layout.height;
                        layout.differences(u, if is_edge { u } else { below }, own);
                        own.iter_mut().zip(&*q).for_each(|(own, q)| *own = q + STEP * *own);
                        shrinkage.dual_prox(layout, own, 1.0, scratch);
                        if looks_back {
                            scratch.copy_from_slice(own);
                            f64::axpy(-1.0, layout.at(p, i), scratch);
                            f64::axpy(-1.0, own, q);
                            uphill += f64::dot(q, scratch);
                        }
                        std::mem::swap(q, next);
                        std::mem::swap(&mut u, &mut below);
                    }
                },
            );
            uphill
        };
        let fields = previous.par_chunks_mut(2 * len * bands[0].lines.len());
        let uphill: f64 = bands.par_iter_mut().zip(fields).with_max_len(1).map(pass).sum();
        std::mem::swap(&mut self.p, &mut self.previous);
        uphill > 0.0
    }
}

/// Sets `out` to the point `beta` of the last move beyond `current`.
#[inline(always)]
fn leap(current: &[f64], previous: &[f64], beta: f64, out: &mut [f64]) {
    for ((out, current), previous) in out.iter_mut().zip(current).zip(previous) {
        *out = current + beta * (current - previous);
    }
}
