//! The iterations that have an x-step: Algorithm 4, and ADMM.
//!
//! Both take a multiplier p from the prox, and then the x that minimises
//! ½‖Ax − b‖² + ⟨p, Dx⟩ + (weight/2)‖D(x − anchor)‖². In Algorithm 4 the weight is κ, the anchor is
//! the extrapolated x and p = κ(D·anchor − w), so w need never be stored. In ADMM the weight is ρ,
//! and a finite κ replaces R by its Moreau envelope.
//!
//! If no transform makes AᵀA diagonal, a diagonal G ⪰ AᵀA stands in for it. Algorithm 4 then
//! minimises a majorant, and ADMM gives the residual a multiplier y as well.

use std::f64::consts::PI;

use rayon::prelude::*;
use sr3_ops::linalg::{Kernels, norm_squared, vectorised};

use super::layout::{Band, Layout};
use super::observation::Observation;
use super::shrinkage::Shrinkage;

/// How far past its step ADMM moves.
const OVER_RELAXATION: f64 = 1.9;

pub(super) struct Primal {
    pub x: Vec<f64>,
    pub anchor: Vec<f64>,
    /// For Algorithm 4, the iterate before x.
    previous: Vec<f64>,
    pub p: Vec<f64>,
    pub weight: f64,
    /// The data's part of the x-step: Aᵀb if AᵀA is diagonal, and otherwise minus the gradient of the data term.
    pub right_side: Vec<f64>,
    y: Vec<f64>,
    /// What the last step left of the optimality conditions, squared, beside the drift of p.
    pub residual: f64,
    /// The eigenvalues of DᵀD, down and across.
    laplacian: [Vec<f64>; 2],
}

/// The new p is `keep`·p + `take`·dual_prox(`carry`·p + `weight`·D·lead), at that weight.
#[derive(Clone, Copy)]
struct Blend {
    carry: f64,
    weight: f64,
    keep: f64,
    take: f64,
}

impl Primal {
    /// Starts from the x of w = 0 at κ = `weight`, if that is finite.
    pub fn new(data: &mut Observation, weight: f64) -> Self {
        let Layout { height, width, periodic, .. } = data.layout;
        let eigenvalues = |n: usize| {
            let period = if periodic { n } else { 2 * n } as f64;
            (0..n).map(|k| (2.0 * (PI * k as f64 / period).sin()).powi(2)).collect()
        };
        let mut right_side = data.b.clone();
        data.adjoint(&mut right_side);
        let zeros = |len: usize| vec![0.0; len];
        let mut own = Self {
            x: right_side.clone(),
            anchor: zeros(right_side.len()),
            previous: zeros(right_side.len()),
            p: zeros(2 * right_side.len()),
            weight,
            y: zeros(if data.is_diagonal { 0 } else { right_side.len() }),
            residual: norm_squared(&right_side),
            right_side,
            laplacian: [height, width].map(eigenvalues),
        };
        if weight.is_finite() {
            own.solve(data, 1.0);
        }
        own
    }

    /// Starts ADMM from p = 0 and an anchor of 0.
    pub fn start_admm(&mut self, data: &mut Observation, rho: f64) {
        self.set_rho(data, rho);
        self.x.copy_from_slice(&self.right_side);
        self.solve(data, 1.0);
    }

    pub fn set_rho(&mut self, data: &Observation, rho: f64) {
        let relative = rho / data.gain.powi(2);
        self.weight =
            if relative.is_nan() { 1.0 } else { relative.clamp(1e-9, 1e9) } * data.gain.powi(2);
    }

    /// x ← (`mu`·G + weight·DᵀD)⁻¹x.
    fn solve(&mut self, data: &mut Observation, mu: f64) {
        let weight = self.weight;
        let [down, across] = &self.laplacian;
        let filter = data.filter.get_or_insert_with(|| data.layout.filter());
        filter.apply(&mut self.x, |j, gains| {
            let spectrum =
                data.spectrum.as_ref().map(|values| &values[j * down.len()..][..down.len()]);
            vectorised(
                #[inline(always)]
                || {
                    spectrum.map_or_else(|| (), |values| gains.copy_from_slice(values));
                    for (gain, down) in gains.iter_mut().zip(down) {
                        let g = if spectrum.is_some() { *gain } else { 1.0 };
                        *gain = 1.0 / (mu * g + weight * (down + across[j]));
                    }
                },
            )
        });
    }

    /// ½‖Ax − b‖², given the `pairing` ⟨c, Dx⟩.
    pub fn misfit(&mut self, data: &mut Observation, pairing: f64) -> f64 {
        let mut spare = Vec::new();
        if data.is_diagonal {
            // As Dᵀc = Aᵀ(b − Ax), it needs no product with A, unless the sum cancels.
            let quick = 0.5 * (data.btb - f64::dot(&self.x, &self.right_side) - pairing);
            if quick > 1e-6 * data.btb {
                return quick;
            }
        }
        // If AᵀA is not diagonal, each step forms the right side anew.
        let residual = if data.is_diagonal { &mut spare } else { &mut self.right_side };
        residual.clone_from(&self.x);
        data.residual(residual);
        0.5 * norm_squared(residual)
    }

    /// A step of Algorithm 4.
    pub fn descend(
        &mut self,
        data: &mut Observation,
        shrinkage: Shrinkage,
        beta: f64,
        bands: &mut [Band],
    ) {
        data.layout.update(&mut self.previous, &mut self.x, |previous, x| {
            *previous = *x + beta * (*x - *previous);
        });
        std::mem::swap(&mut self.anchor, &mut self.previous);
        std::mem::swap(&mut self.previous, &mut self.x);
        if !data.is_diagonal {
            self.right_side.copy_from_slice(&self.anchor);
            data.residual(&mut self.right_side);
            self.right_side.iter_mut().for_each(|entry| *entry = -*entry);
            data.adjoint(&mut self.right_side);
        }
        self.x_step(
            data,
            shrinkage,
            Blend { carry: 0.0, weight: self.weight, keep: 0.0, take: 1.0 },
            1.0,
            bands,
        );
    }

    /// Whether the last step of Algorithm 4 opposed the move that it made.
    pub fn points_uphill(&self) -> bool {
        let samples = self.x.iter().zip(&self.anchor).zip(&self.previous);
        samples.map(|((x, anchor), previous)| (anchor - x) * (x - previous)).sum::<f64>() > 0.0
    }

    /// Takes back the last step of Algorithm 4.
    pub fn retreat(&mut self) {
        self.x.copy_from_slice(&self.previous);
    }

    /// A step of ADMM, in its primal-dual form. The prox is taken at 2x − anchor.
    pub fn split(
        &mut self,
        data: &mut Observation,
        shrinkage: Shrinkage,
        kappa: f64,
        bands: &mut [Band],
    ) {
        data.layout.update(&mut self.anchor, &mut self.x, |anchor, x| {
            (*anchor, *x) = (*anchor + OVER_RELAXATION * (*x - *anchor), 2.0 * *x - *anchor);
        });
        std::mem::swap(&mut self.previous, &mut self.x);
        let mut mu = 1.0;
        let mut moved = 0.0;
        if !data.is_diagonal {
            // Of several multiples of ρ, these were fastest on motion blurs and on masks.
            let multiple = if data.spectrum.is_some() { 1.5 } else { 0.4 };
            mu = (multiple * self.weight / data.gain.powi(2)).clamp(1e-6, 1.0);
            self.right_side.copy_from_slice(&self.previous);
            data.residual(&mut self.right_side);
            for (y, entry) in self.y.iter_mut().zip(&mut self.right_side) {
                let change = mu * (*entry - *y) / (1.0 + mu);
                moved += change * change;
                *y += OVER_RELAXATION * change;
                *entry = -*y;
            }
            data.adjoint(&mut self.right_side);
        }
        let carry = 1.0 / (1.0 + self.weight / kappa);
        let blend = Blend {
            carry,
            weight: carry * self.weight,
            keep: 1.0 - OVER_RELAXATION,
            take: OVER_RELAXATION,
        };
        self.x_step(data, shrinkage, blend, mu, bands);
        self.residual += moved * self.weight / mu;
    }

    /// Updates p and forms the right side in one pass, then solves for x.
    fn x_step(
        &mut self,
        data: &mut Observation,
        shrinkage: Shrinkage,
        blend: Blend,
        mu: f64,
        bands: &mut [Band],
    ) {
        let layout = data.layout;
        let weight = self.weight;
        let len = data.layout.line();
        let Self { x, anchor, previous, p, right_side, .. } = self;
        let lead = if blend.carry == 0.0 { &*anchor } else { &*previous };
        // An exact x-step solves for x itself, and any other for its move from the anchor.
        let anchor_weight = if data.is_diagonal { weight } else { 0.0 };
        let line = Line { layout, shrinkage, blend, lead, anchor, anchor_weight };
        // The line above a band is read now, before its own band replaces it.
        for Band { lines, buffers: [_, above, s, scratch, copy, _] } in bands.iter_mut() {
            let i = layout.above(lines.start);
            copy.copy_from_slice(layout.at(p, i));
            line.update(i, copy, above, [s, scratch]);
        }
        let height = bands[0].lines.len();
        let shares = p.par_chunks_mut(2 * len * height).zip(x.par_chunks_mut(len * height));
        let moved: f64 = (bands.par_iter_mut().zip(shares).with_max_len(1))
            .map(|(Band { lines, buffers: [own, above, s, scratch, ..] }, (p, x))| {
                let mut moved = 0.0;
                let rows = p.chunks_exact_mut(2 * len).zip(x.chunks_exact_mut(len));
                vectorised(
                    #[inline(always)]
                    || {
                        for (i, (p, x)) in lines.clone().zip(rows) {
                            moved += line.update(i, p, own, [s, scratch]);
                            layout.subtract_adjoint(layout.at(right_side, i), own, above, x);
                            std::mem::swap(own, above);
                        }
                    },
                );
                moved
            })
            .sum();
        self.residual = moved + if data.is_diagonal { 0.0 } else { norm_squared(&self.x) };
        self.solve(data, mu);
        if !data.is_diagonal {
            f64::axpy(1.0, &self.anchor, &mut self.x);
        }
    }
}

/// What the pass does to each line.
struct Line<'a> {
    layout: Layout,
    shrinkage: Shrinkage<'a>,
    blend: Blend,
    lead: &'a [f64],
    anchor: &'a [f64],
    anchor_weight: f64,
}

impl Line<'_> {
    /// Updates `p` on line `i`, and sets `out` to the field whose adjoint the right side loses.
    /// Returns the square of ADMM's step in p.
    #[inline(always)]
    fn update(
        &self,
        i: usize,
        p: &mut [f64],
        out: &mut [f64],
        [s, scratch]: [&mut Vec<f64>; 2],
    ) -> f64 {
        let Self { layout, blend: Blend { carry, weight, keep, take }, anchor_weight, .. } = *self;
        layout.gradients(self.lead, i, s);
        s.iter_mut().zip(&*p).for_each(|(s, p)| *s = carry * p + weight * *s);
        self.shrinkage.dual_prox(layout, s, weight, scratch);
        layout.gradients(self.anchor, i, out);
        for ((p, s), out) in p.iter_mut().zip(s.iter_mut()).zip(out) {
            (*p, *s) = (keep * *p + take * *s, *s - *p);
            *out = *p - anchor_weight * *out;
        }
        if carry == 0.0 { 0.0 } else { norm_squared(s) }
    }
}
