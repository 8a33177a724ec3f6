//! Exact TV denoising by the primal-dual hybrid gradient method of Zhu and Chan (2008), whose steps
//! in the multiplier p grow as those in the image x shrink. Bonettini and Ruggiero (2012) prove that
//! it converges. An iteration is one pass, in place.

use rayon::prelude::*;
use sr3_ops::linalg::{Kernels, norm_squared, vectorised};

use super::layout::{Band, Layout};
use super::shrinkage::Shrinkage;

/// The first step in p, and how much each iteration adds to it.
const FIRST: f64 = 0.2;
const GROWTH: f64 = 0.08;

pub(super) struct Dual {
    pub x: Vec<f64>,
    pub p: Vec<f64>,
    /// The steps since λ was last set.
    pub steps: usize,
}

impl Dual {
    pub fn new(b: &[f64]) -> Self {
        Self { x: b.to_vec(), p: vec![0.0; 2 * b.len()], steps: 0 }
    }

    /// ‖x − b‖², and the square of the distance from x to b − Dᵀp, the best image for p.
    pub fn distances(&self, layout: Layout, b: &[f64], bands: &mut [Band]) -> [f64; 2] {
        let of_band = |Band { lines, buffers: [errors, ..] }: &mut Band| {
            let (misfit, left) = errors.split_at_mut(layout.line());
            lines.clone().fold([0.0; 2], |sums, i| {
                misfit.copy_from_slice(layout.at(b, i));
                f64::axpy(-1.0, layout.at(&self.x, i), misfit);
                let p = layout.at(&self.p, i);
                let above = layout.at(&self.p, layout.above(i));
                layout.subtract_adjoint(misfit, p, above, left);
                [sums[0] + norm_squared(misfit), sums[1] + norm_squared(left)]
            })
        };
        let sums = bands.par_iter_mut().with_max_len(1).map(of_band);
        sums.reduce(|| [0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]])
    }

    pub fn advance(&mut self, layout: Layout, b: &[f64], shrinkage: Shrinkage, bands: &mut [Band]) {
        let Self { x, p, steps } = self;
        let len = layout.line();
        // The product of the two steps is 4/‖D‖², beyond which the iteration is unstable.
        let step = FIRST + GROWTH * *steps as f64;
        let share = (1.0 / (1.0 + 2.0 * step)).min(0.5);
        *steps += 1;
        // What a band needs of the lines just outside it is found now, before they change.
        for Band { lines, buffers: [above, beyond, g, scratch, ..] } in bands.iter_mut() {
            let i = layout.above(lines.start);
            above.copy_from_slice(layout.at(p, i));
            layout.gradients(x, i, g);
            ascend(layout, shrinkage, step, [above, g, scratch]);
            beyond[..len].copy_from_slice(layout.at(x, layout.below(lines.end - 1)));
        }
        let pass = |(band, (x, p)): (&mut Band, (&mut [f64], &mut [f64]))| {
            let Band { lines, buffers: [above, beyond, g, scratch, ..] } = band;
            vectorised(
                #[inline(always)]
                || {
                    let mut above = &above[..];
                    for ((k, i), p) in lines.clone().enumerate().zip(p.chunks_exact_mut(2 * len)) {
                        let (own, later) = x[k * len..].split_at_mut(len);
                        layout.differences(own, if later.is_empty() { beyond } else { later }, g);
                        ascend(layout, shrinkage, step, [p, g, scratch]);
                        layout.subtract_adjoint(layout.at(b, i), p, above, g);
                        own.iter_mut().zip(&*g).for_each(|(x, best)| *x += share * (best - *x));
                        above = p;
                    }
                },
            );
        };
        let height = bands[0].lines.len();
        let shares = x.par_chunks_mut(len * height).zip(p.par_chunks_mut(2 * len * height));
        bands.par_iter_mut().zip(shares).with_max_len(1).for_each(pass);
    }
}

/// Steps a line of p along the gradients g, and projects it.
#[inline(always)]
fn ascend(layout: Layout, shrinkage: Shrinkage, step: f64, [p, g, scratch]: [&mut [f64]; 3]) {
    p.iter_mut().zip(&*g).for_each(|(p, g)| *p += step * g);
    shrinkage.dual_prox(layout, p, 1.0, scratch);
}
