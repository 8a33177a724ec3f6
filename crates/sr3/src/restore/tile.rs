//! The parts of an image on which λ is tuned.

use std::ops::Range;

use ndarray::{Array3, s};
use sr3_solve::internal::{Monitor, Pace};

use super::engine::{Engine, Model};
use super::observation::{Observation, Scene};
use super::weighting::ResidualWeighting;
use crate::Error;

/// An image of more samples than this is tuned on tiles of about so many in all.
const BUDGET: usize = 400_000;

/// Part of the image, being restored with and without the probe.
pub(super) struct Tile<'p> {
    pub engines: [Engine<'p>; 2],
    /// The probe, weighted as the residuals are.
    pub probe: Vec<f64>,
    weighting: ResidualWeighting,
}

pub(super) type Window = [Range<usize>; 2];

/// The whole image if it is small, and otherwise tiles spread evenly over it.
pub(super) fn windows(scene: Scene) -> Vec<Window> {
    let (height, width, channels) = scene.image.dim();
    let reach = scene.kernel.map_or(0, |kernel| kernel.nrows().max(kernel.ncols()));
    let side = (6 * reach).max(if reach > 0 { 128 } else { 64 }).next_power_of_two();
    let is_known = |window: &Window| {
        crop(scene, window).missing.is_none_or(|missing| missing.iter().any(|missing| !missing))
    };
    let wanted = (BUDGET / (channels * side.min(height) * side.min(width))).max(4);
    let across = (wanted as f64 * width as f64 / height as f64).sqrt().round() as usize;
    let across = across.clamp(1, (width / side).max(1)).min(wanted);
    let spans = |len: usize, count: usize| {
        let count = count.clamp(1, (len / side).max(1));
        let side = side.min(len);
        (0..count)
            .map(move |k| (2 * k + 1) * len / (2 * count) - side / 2)
            .map(move |at| at..at + side)
    };
    let rows = spans(height, wanted / across);
    let tiles =
        rows.flat_map(|rows| spans(width, across).map(move |columns| [rows.clone(), columns]));
    let tiles: Vec<Window> = tiles.filter(is_known).collect();
    if scene.image.len() <= BUDGET || tiles.is_empty() {
        vec![[0..height, 0..width]]
    } else {
        tiles
    }
}

pub(super) fn crop<'a>(scene: Scene<'a>, [rows, columns]: &Window) -> Scene<'a> {
    let is_whole = (rows.len(), columns.len()) == (scene.image.dim().0, scene.image.dim().1);
    Scene {
        image: scene.image.slice_move(s![rows.clone(), columns.clone(), ..]),
        kernel: scene.kernel,
        missing: scene.missing.map(|missing| missing.slice_move(s![rows.clone(), columns.clone()])),
        periodic: scene.periodic && is_whole,
    }
}

impl<'p> Tile<'p> {
    /// For a part of the image, which is restored again with `size` times the `probe` added.
    pub fn new(
        scene: Scene,
        probe: Array3<f64>,
        size: f64,
        model: Model<'p>,
    ) -> Result<Self, Error> {
        let engine = |scene: Scene| Ok::<_, Error>(Engine::new(Observation::new(scene)?, model));
        let probed = &scene.image + &probe * size;
        let engines = [engine(scene)?, engine(scene.with(probed.view()))?];

        let mut weighting = ResidualWeighting::new(
            &engines[0].data,
            scene.kernel.map_or((0, 0), |kernel| kernel.dim()),
        );
        let probe = weighting
            .apply(&engines[0].data, probe.permuted_axes([0, 2, 1]).iter().copied().collect());
        Ok(Self { engines, probe, weighting })
    }

    /// The sum of squared residuals at `lambda`, and the degrees of freedom that the fit leaves.
    pub fn score(&mut self, lambda: f64, size: f64, is_first: bool) -> Result<[f64; 2], Error> {
        let residual = |engine: &mut Engine| {
            let iterations = if is_first { 40 } else { 20 };
            let mut monitor = Monitor { tol: 0.0, max_iter: iterations, spent: 0, observer: None };
            engine.solve(lambda, &mut monitor, Pace { momentum: true, stride: iterations })?;
            Ok::<_, Error>(engine.residual())
        };
        let [plain, probed] = &mut self.engines;
        let (plain, probed) = rayon::join(|| residual(plain), || residual(probed));
        let [plain, probed] =
            [plain?, probed?].map(|errors| self.weighting.apply(&self.engines[0].data, errors));
        let samples = plain.into_iter().zip(probed).zip(&self.probe);
        Ok(samples.fold([0.0; 2], |[rss, spare], ((plain, probed), z)| {
            [rss + plain * plain, spare + z * (plain - probed) / size]
        }))
    }
}
