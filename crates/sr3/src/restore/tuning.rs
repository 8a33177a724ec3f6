//! Choosing λ by generalised cross-validation, RSS/(1 − df/N)².
//!
//! The degrees of freedom are the divergence of the fit, which one random probe estimates (Ramani,
//! Blu and Unser, 2008): the image is restored twice, once with a little more noise. Both solves
//! take the same few iterations, so what they lack in accuracy cancels.

use std::ops::{ControlFlow, Range};

use ndarray::{Array3, ArrayView2, ArrayView3, s};
use rayon::prelude::*;
use sr3_solve::internal::{Monitor, Pace};

use super::Tuning;
use super::engine::{Engine, Model};
use super::noise;
use super::observation::{Observation, Scene};
use crate::Error;
use crate::statistics::scramble;

/// The ratio of each threshold to the one before, and the most that are tried.
const FALL: f64 = std::f64::consts::FRAC_1_SQRT_2;
const POINTS: usize = 30;
/// An image of more samples than this is tuned on tiles of about so many in all.
const BUDGET: usize = 400_000;

/// Part of the image, being restored with and without the probe.
struct Tile<'p> {
    engines: [Engine<'p>; 2],
    /// ±1 on the samples that are scored, and otherwise 0.
    probe: Vec<f64>,
}

pub(super) fn tune(
    scene: Scene,
    model @ Model { shrinkage, kappa, .. }: Model,
    seed: u64,
    observer: &(dyn Fn(f64) -> ControlFlow<()> + Sync),
) -> Result<(f64, Tuning), Error> {
    let windows = windows(scene);
    let levels: Vec<f64> = windows.iter().map(|window| noise::level(crop(scene, window))).collect();
    let noise = ndarray::aview1(&levels).mean().unwrap_or(0.0);
    if noise == 0.0 {
        return Ok((0.0, Tuning { noise, scores: Vec::new() }));
    }
    // The thresholds are those of ℓ1, at which any other penalty zeroes the same gradients.
    let gain = scene.kernel.map_or(1.0, |kernel| kernel.sum().abs());
    let weight = if kappa.is_finite() { kappa } else { gain * gain };
    let first = 5.6 * noise * gain * (scene.image.dim().2 as f64).sqrt();
    let lambda_at = |index: f64| {
        let pull = first * FALL.powf(index);
        let lambda = shrinkage.penalty.lambda_to_zero(&[pull / weight], 1.0 / weight);
        if lambda.is_finite() { lambda } else { 10.0 * gain * pull / noise }
    };
    // A prox that jumps has a divergence only on the scale of the noise.
    let size = noise * if shrinkage.penalty.is_convex() { 0.1 } else { 0.5 };
    let model = model.at(lambda_at(0.0));
    let tiles = windows.par_iter().map(|window| Tile::new(scene, window, model, (size, seed)));
    let mut tiles = tiles.collect::<Result<Vec<_>, _>>()?;
    let count: f64 = tiles.iter().flat_map(|tile| &tile.probe).map(|z| z.abs()).sum();

    let (mut scores, mut best) = (Vec::<(f64, f64)>::new(), 0);
    for index in 0..POINTS {
        let lambda = lambda_at(index as f64);
        let sums = tiles.par_iter_mut().map(|tile| tile.score(lambda, size, index == 0));
        let sums = sums.collect::<Result<Vec<_>, _>>()?;
        let [rss, spare] = [0, 1].map(|part| sums.iter().map(|sum| sum[part]).sum::<f64>() / count);
        // With so few degrees of freedom to spare, the ratio is mostly the solver's error.
        if spare < 0.02 && index > 0 {
            break;
        }
        scores.push((lambda, rss / (spare * spare)));
        best = if scores[index].1 < scores[best].1 { index } else { best };
        if observer(1.0 - 0.8f64.powi(index as i32 + 1)).is_break() {
            return Err(Error::Cancelled);
        }
        if index >= best + 3 {
            break;
        }
    }
    let offset = match scores.get(best.wrapping_sub(1)..best + 2) {
        Some(&[(_, before), (_, at), (_, after)]) => {
            0.5 * (before - after) / (before - 2.0 * at + after)
        }
        _ => 0.0,
    };
    // The score judges the blurred image, and so does not see the detail that smoothing costs.
    let offset = offset + if scene.kernel.is_some() { 0.8 } else { 0.0 };
    Ok((lambda_at(best as f64 + offset), Tuning { noise, scores }))
}

type Window = [Range<usize>; 2];

/// The whole image if it is small, and otherwise tiles spread evenly over it.
fn windows(scene: Scene) -> Vec<Window> {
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
        let (side, count) = (side.min(len), count.clamp(1, (len / side).max(1)));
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

fn crop<'a>(scene: Scene<'a>, [rows, columns]: &Window) -> Scene<'a> {
    let is_whole = (rows.len(), columns.len()) == (scene.image.dim().0, scene.image.dim().1);
    Scene {
        image: scene.image.slice_move(s![rows.clone(), columns.clone(), ..]),
        kernel: scene.kernel,
        missing: scene.missing.map(|missing| missing.slice_move(s![rows.clone(), columns.clone()])),
        periodic: scene.periodic && is_whole,
    }
}

impl<'p> Tile<'p> {
    fn new(
        scene: Scene,
        window: &Window,
        model: Model<'p>,
        (size, seed): (f64, u64),
    ) -> Result<Self, Error> {
        let scene = crop(scene, window);
        let (height, width, _) = scene.image.dim();
        let mut draws =
            (scramble(seed ^ scramble((window[0].start << 32 | window[1].start) as u64))..)
                .map(scramble);
        let mut probe = Array3::from_shape_simple_fn(scene.image.dim(), || {
            if draws.next().is_some_and(|draw| draw >> 63 == 0) { 1.0 } else { -1.0 }
        });
        let engine = |image: ArrayView3<f64>| {
            let (kernel, missing) =
                (scene.kernel.map(ArrayView2::reborrow), scene.missing.map(ArrayView2::reborrow));
            let data = Observation::new(Scene {
                image: image.reborrow(),
                kernel,
                missing,
                periodic: scene.periodic,
            })?;
            Ok::<_, Error>(Engine::new(data, model))
        };
        let engines = [engine(scene.image.view())?, engine((&scene.image + &probe * size).view())?];

        // Light from beyond the edge has been blurred in, which no boundary rule can fit.
        let (rows, columns) =
            scene.kernel.filter(|_| !scene.periodic).map_or((0, 0), |kernel| kernel.dim());
        let (rows, columns) = ((rows * 3 / 4).min(height / 4), (columns * 3 / 4).min(width / 4));
        let is_scored =
            |i, j| (rows..height - rows).contains(&i) && (columns..width - columns).contains(&j);
        probe.indexed_iter_mut().for_each(|((i, j, _), z)| *z *= f64::from(is_scored(i, j)));
        let mut probe: Vec<f64> = probe.permuted_axes([0, 2, 1]).iter().copied().collect();
        engines[0].data.mask(&mut probe);
        Ok(Self { engines, probe })
    }

    /// The sum of squared residuals at `lambda`, and the degrees of freedom that the fit leaves.
    fn score(&mut self, lambda: f64, size: f64, is_first: bool) -> Result<[f64; 2], Error> {
        let residual = |engine: &mut Engine| {
            let iterations = if engine.is_dual() { 40 } else { 20 } * if is_first { 2 } else { 1 };
            let mut monitor = Monitor { tol: 0.0, max_iter: iterations, spent: 0, observer: None };
            engine.solve(lambda, &mut monitor, Pace { momentum: true, stride: iterations })?;
            Ok::<_, Error>(engine.residual())
        };
        let [plain, probed] = &mut self.engines;
        let (plain, probed) = rayon::join(|| residual(plain), || residual(probed));
        let samples = plain?.into_iter().zip(probed?).zip(&self.probe);
        Ok(samples.fold([0.0; 2], |[rss, spare], ((plain, probed), z)| {
            [rss + (z * plain).powi(2), spare + z * (plain - probed) / size]
        }))
    }
}
