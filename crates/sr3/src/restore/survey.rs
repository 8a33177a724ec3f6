//! What kind of noise an image has, judged on the parts that λ is tuned on.

use ndarray::Array3;
use rayon::prelude::*;

use super::engine::Model;
use super::inert::Clipping;
use super::noise;
use super::observation::Scene;
use super::patches::Patches;
use super::probe::{Probe, draws};
use super::tile::{Tile, Window, crop, windows};
use crate::Error;
use crate::statistics::scramble;

/// The quietest patches have less than the noise's variance, by about this factor.
const QUIETNESS: f64 = 1.4;
/// Deblurring magnifies the error of compression, which lies at the low frequencies that the blur has left.
/// White noise of this multiple of its deviation asks for the same λ.
const DITHER: f64 = 2.0;

/// What may be assumed of the noise.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Assumption {
    Nothing,
    White,
    /// It is independent, and its variance is proportional to the value.
    Counts,
    /// It is white with a variance of 1, except in the samples that have this value, which stands for no count.
    WhiteAbove(f64),
}

pub(super) struct Survey<'a> {
    pub scene: Scene<'a>,
    assumption: Assumption,
    windows: Vec<Window>,
    /// For each window, the samples without noise. There are none unless nothing is assumed.
    inert: Vec<Array3<bool>>,
    /// The standard deviation of the noise.
    pub level: f64,
    /// A sample of the noise, if it is correlated.
    pub patches: Option<Patches>,
    /// The deviation of the white noise that is added for tuning, in place of the error of compression.
    pub dither: f64,
}

impl<'a> Survey<'a> {
    pub fn new(scene: Scene<'a>, assumption: Assumption) -> Self {
        let windows = windows(scene);
        let parts = Vec::from_iter(windows.iter().map(|window| crop(scene, window)));
        let clipping = (assumption == Assumption::Nothing).then(|| Clipping::of(scene));
        let inert: Vec<_> = parts
            .par_iter()
            .filter_map(|part| Some(clipping?.inert(part.with_gaps().view())))
            .collect();
        let level =
            |(k, &part): (usize, &Scene)| noise::level(part, inert.get(k).map(|it| it.view()));
        let levels: Vec<f64> = parts.par_iter().enumerate().map(level).collect();
        // A window that is all constant has no noise to tell of.
        let counted = if clipping.is_some() {
            levels.iter().filter(|&&it| it > 0.0).count()
        } else {
            levels.len()
        };
        let level = levels.iter().sum::<f64>() / counted.max(1) as f64;

        let mut own = Self { scene, assumption, windows, inert, level, patches: None, dither: 0.0 };
        if let Assumption::WhiteAbove(_) = assumption {
            own.level = if level > 0.0 { 1.0 } else { 0.0 };
        }
        let Some(Clipping { range, .. }) = clipping else { return own };
        let compression = noise::of_compression(&parts);
        if scene.kernel.is_some() {
            own.dither = DITHER * compression;
            own.level = level.hypot(own.dither);
            return own;
        }
        let patches = Patches::new(
            parts.iter().zip(&own.inert).map(|(part, inert)| (part.reborrow(), inert.view())),
        );
        own.patches = patches.filter(|it| it.are_correlated_noise(range, compression));
        own.level = own.patches.as_ref().map_or(level, |it| (QUIETNESS * it.variance).sqrt());
        own
    }

    /// Whether the level is known well enough to score by. Counts need that, since their many equal
    /// neighbours hide degrees of freedom from the probe at a small λ.
    pub fn knows_level(&self) -> bool {
        self.patches.is_some() || matches!(self.assumption, Assumption::WhiteAbove(_))
    }

    /// A tile for each window, probed at this `size`.
    pub fn tiles<'p>(
        &self,
        model: Model<'p>,
        size: f64,
        seed: u64,
    ) -> Result<Vec<Tile<'p>>, Error> {
        let shape = match (&self.patches, self.assumption) {
            (Some(patches), _) => Probe::Paved(patches),
            (_, Assumption::Counts) => Probe::Counts(self.scene.mean()),
            (_, Assumption::WhiteAbove(least)) => Probe::WhiteAbove(least),
            _ => Probe::White,
        };
        let tile = |(k, window): (usize, &Window)| {
            let part = crop(self.scene, window);
            let mut draws =
                draws(seed ^ scramble((window[0].start << 32 | window[1].start) as u64));
            let mut probe = shape.draw(part.image, &mut draws);
            let dithered = (self.dither > 0.0)
                .then(|| Probe::White.draw(part.image, draws) * self.dither + part.image);
            if let (Some(inert), None) = (self.inert.get(k), &dithered) {
                probe.zip_mut_with(inert, |z, &is_inert| *z = if is_inert { 0.0 } else { *z });
            }
            let image = dithered.as_ref().map_or(part.image.reborrow(), |it| it.view());
            Tile::new(part.with(image), probe, size, model)
        };
        self.windows.par_iter().enumerate().map(tile).collect()
    }
}
