//! The perturbation by which a fit's degrees of freedom are measured. It is shaped like the noise.

use ndarray::{Array3, ArrayView3, Zip, s};

use super::patches::{Patches, SIDE};
use crate::statistics::scramble;

#[derive(Clone, Copy)]
pub(super) enum Probe<'a> {
    /// Random signs.
    White,
    /// Random signs, times the root of each sample over this mean.
    Counts(f64),
    /// Random signs, where the sample is above this value.
    WhiteAbove(f64),
    /// These patches, at random and with random signs.
    Paved(&'a Patches),
}

/// An endless list of random words.
pub(super) fn draws(seed: u64) -> impl Iterator<Item = u64> {
    (scramble(seed)..).map(scramble)
}

fn sign(draw: Option<u64>) -> f64 {
    if draw.is_some_and(|draw| draw >> 63 == 0) { 1.0 } else { -1.0 }
}

impl Probe<'_> {
    /// For a `part` of an image, with a mean square of about 1.
    pub fn draw(self, part: ArrayView3<f64>, mut draws: impl Iterator<Item = u64>) -> Array3<f64> {
        let mut probe = Array3::from_shape_simple_fn(part.dim(), || sign(draws.next()));
        match self {
            Self::White => {}
            Self::Counts(mean) => {
                Zip::from(&mut probe).and(part).for_each(|z, &b| *z *= (b / mean).max(0.0).sqrt())
            }
            Self::WhiteAbove(least) => {
                probe.zip_mut_with(&part, |z, &b| *z *= f64::from(b > least))
            }
            Self::Paved(Patches { quiet, variance, .. }) => {
                let (height, width, _) = part.dim();
                for (i, j) in ndarray::indices((height.div_ceil(SIDE), width.div_ceil(SIDE))) {
                    let mut place = probe.slice_mut(s![
                        i * SIDE..height.min((i + 1) * SIDE),
                        j * SIDE..width.min((j + 1) * SIDE),
                        ..
                    ]);
                    let draw = draws.next();
                    let patch = &quiet[(draw.unwrap_or(0) % quiet.len() as u64) as usize];
                    let patch = patch.slice(s![..place.dim().0, ..place.dim().1, ..]);
                    place
                        .zip_mut_with(&patch, |z, noise| *z = sign(draw) * noise / variance.sqrt());
                }
            }
        }
        probe
    }
}
