//! Choosing λ by generalised cross-validation, RSS/(1 − df/N)².
//!
//! The degrees of freedom are the divergence of the fit, which one random probe estimates (Ramani,
//! Blu and Unser, 2008): the image is restored twice, once with a little more noise. Both solves
//! take the same few iterations, so what they lack in accuracy cancels. Under a blur the residuals
//! are weighted.
//!
//! That needs white noise. For correlated noise the probe is made of the noise itself, and the score is
//! Stein's unbiased estimate, RSS + 2σ²df.

use rayon::prelude::*;
use sr3_prox::L1;
use sr3_solve::Method;

use super::engine::Model;
use super::result::Tuning;
use super::shrinkage::Shrinkage;
use super::survey::Survey;
use crate::Error;
use crate::progress::Observer;
use crate::statistics::near_minimum;

/// The ratio of each threshold to the one before, and the most that are tried.
const FALL: f64 = std::f64::consts::FRAC_1_SQRT_2;
const POINTS: usize = 30;
/// Scores within this share of each other are equal.
const TIE: f64 = 1e-6;

/// The search on one image.
pub(super) struct Tuner<'a> {
    pub survey: Survey<'a>,
    pub seed: u64,
}

/// What one search along λ found.
struct Found {
    lambda: f64,
    /// The root mean square of the pixels' gradient norms there.
    gradient: f64,
    scores: Vec<(f64, f64)>,
}

impl Tuner<'_> {
    /// `model` at the best λ. An infinite κ that it cannot work with is chosen too.
    pub fn tune<'p>(
        &self,
        mut model: Model<'p>,
        observer: Observer,
    ) -> Result<(Model<'p>, Tuning), Error> {
        let is_convex = model.shrinkage.penalty.is_convex();
        let needs_kappa = model.kappa.is_infinite()
            && !(is_convex && matches!(model.method, Method::Auto | Method::Admm));
        if self.survey.level == 0.0 {
            model.kappa = if needs_kappa { 1.0 } else { model.kappa };
            return Ok((model.at(0.0), self.tuning(Vec::new())));
        }
        if needs_kappa || !is_convex {
            // Exact total variation shows how strong the penalty should be, and on what gradients.
            let shrinkage = Shrinkage { penalty: &L1, lambda: 0.0, is_l1: true };
            let exact = Model { shrinkage, kappa: f64::INFINITY, method: Method::Auto };
            let pilot = self.search(exact, observer)?;
            // These multiples did best on photographs and drawings, for ℓ0 and ℓ½. Under a blur,
            // a penalty that levels off lets ringing grow unchecked, and so must free fewer edges.
            let cost = |norm: f64| model.shrinkage.penalty.value(&[norm], 1.0);
            let (stiffness, strength) = match self.survey.scene.kernel {
                None => (6.0, 4.0),
                Some(_) if cost(1e100) == cost(1e50) => (2.0, 6.0),
                Some(_) => (4.0, 3.0),
            };
            if needs_kappa {
                model.kappa =
                    (stiffness * pilot.lambda / pilot.gradient).min(1e3 * self.gain().powi(2));
            }
            // A nonconvex fit keeps its edges where they first formed, and so hides its degrees of
            // freedom from the probe. It cannot be scored.
            if !is_convex {
                let matching = |lambda: f64| self.lambda_for(model, strength * lambda);
                let scores = pilot.scores.iter().map(|&(lambda, score)| (matching(lambda), score));
                return Ok((model.at(matching(pilot.lambda)), self.tuning(scores.collect())));
            }
        }
        // A few iterations of Algorithm 4 at a small λ/κ would be smoothed by stopping early.
        let method = if model.kappa.is_finite() { Method::Admm } else { Method::Auto };
        let Found { lambda, scores, .. } = self.search(Model { method, ..model }, observer)?;
        Ok((model.at(lambda), self.tuning(scores)))
    }

    fn tuning(&self, scores: Vec<(f64, f64)>) -> Tuning {
        let Survey { level, patches, dither, .. } = &self.survey;
        Tuning { noise: *level, is_correlated: patches.is_some() || *dither > 0.0, scores }
    }

    fn gain(&self) -> f64 {
        self.survey.scene.kernel.map_or(1.0, |kernel| kernel.sum().abs())
    }

    /// The λ at which the penalty zeroes the same gradients as ℓ1 does at `l1_lambda`.
    fn lambda_for(&self, model: Model, l1_lambda: f64) -> f64 {
        let weight = if model.kappa.is_finite() { model.kappa } else { self.gain().powi(2) };
        let lambda = model.shrinkage.penalty.lambda_to_zero(&[l1_lambda / weight], 1.0 / weight);
        if lambda.is_finite() { lambda } else { 10.0 * self.gain() * l1_lambda / self.survey.level }
    }

    /// Lowers λ of a convex `model` until the score has passed its minimum.
    fn search(&self, model: Model, observer: Observer) -> Result<Found, Error> {
        let scene = self.survey.scene;
        let size = 0.1 * self.survey.level;
        let first = 5.6 * self.survey.level * self.gain() * (scene.image.dim().2 as f64).sqrt();
        let lambda_at = |index: f64| self.lambda_for(model, first * FALL.powf(index));
        let model = model.at(lambda_at(0.0));
        let mut tiles = self.survey.tiles(model, size, self.seed)?;
        let count: f64 = tiles.iter().flat_map(|tile| &tile.probe).map(|z| z * z).sum();

        // A probe that is zero everywhere has found no sample with noise.
        let count = count.max(1.0);
        let mut scores = Vec::<(f64, f64)>::new();
        let mut best = 0;
        let mut gradient = 0.0;
        for index in 0..POINTS {
            let lambda = lambda_at(index as f64);
            let sums = tiles.par_iter_mut().map(|tile| tile.score(lambda, size, index == 0));
            let sums = sums.collect::<Result<Vec<_>, _>>()?;
            let [rss, spare] =
                [0, 1].map(|part| sums.iter().map(|sum| sum[part]).sum::<f64>() / count);
            // With so few degrees of freedom to spare, the ratio is mostly the solver's error.
            if index > 0 && (spare < 0.02 || spare.is_nan()) {
                break;
            }
            let stein = rss + self.survey.level.powi(2) * 2.0 * (1.0 - spare);
            scores.push((
                lambda,
                if self.survey.knows_level() { stein } else { rss / (spare * spare) },
            ));
            // Until λ frees some gradient the score is level, and rounding must not end the search.
            if near_minimum(scores.iter().map(|&(_, score)| score), TIE).last() == Some(index) {
                let squares: f64 =
                    tiles.iter_mut().map(|tile| tile.engines[0].mean_square_gradient()).sum();
                (best, gradient) = (index, (squares / tiles.len() as f64).sqrt());
            }
            if observer(1.0 - 0.8f64.powi(index as i32 + 1)).is_break() {
                return Err(Error::Cancelled);
            }
            if index >= best + 3 {
                break;
            }
        }
        let offset = match scores.get(best.wrapping_sub(1)..best + 2) {
            Some(&[(_, before), (_, at), (_, after)]) => {
                (0.5 * (before - after) / (before - 2.0 * at + after)).clamp(-0.5, 0.5)
            }
            _ => 0.0,
        };
        // The score misses the detail that the blur has all but removed, so smooth a little less.
        let offset = offset + if scene.kernel.is_some() { 0.5 } else { 0.0 };
        Ok(Found { lambda: lambda_at(best as f64 + offset), gradient, scores })
    }
}
