//! One restoration from start to end: treat the noise, choose λ, solve, and finish the image.

use ndarray::{Array3, Axis, Ix3, Zip, s};
use rayon::prelude::*;
use sr3_solve::Method;
use sr3_solve::internal::{Monitor, Outcome, Pace};

use super::counts::Counts;
use super::engine::{Engine, Model};
use super::fill::Holes;
use super::observation::{Observation, Scene};
use super::result::{Noise, Restored};
use super::rim::Rimmed;
use super::shrinkage::Shrinkage;
use super::survey::{Assumption, Survey};
use super::tuning::Tuner;
use super::{impulse, noise};
use crate::error::unless_cancelled;
use crate::progress::Observer;
use crate::{Error, NamedPenalty};

/// The share of the work that choosing λ is.
const TUNING_SHARE: f64 = 0.3;
/// Where pixels are filled in, the others stay as they are unless total variation would move them by this
/// share of the image's range. Every picture has a little grain, which is not what was to be mended.
const GRAIN: f64 = 0.01;

/// The settings that do not describe the damage.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Job {
    pub noise: Noise,
    pub has_rim: bool,
    pub penalty: NamedPenalty,
    pub lambda: Option<f64>,
    pub strength: Option<f64>,
    pub kappa: Option<f64>,
    pub method: Method,
    pub tol: Option<f64>,
    pub max_iter: usize,
    pub check_every: usize,
    pub seed: u64,
}

impl Default for Job {
    fn default() -> Self {
        Self {
            noise: Noise::Auto,
            has_rim: false,
            penalty: NamedPenalty::default(),
            lambda: None,
            strength: None,
            kappa: None,
            method: Method::Auto,
            tol: None,
            max_iter: 100_000,
            check_every: 10,
            seed: 0,
        }
    }
}

impl Job {
    pub fn run(&self, scene: Scene, observer: Observer) -> Result<Restored<Ix3>, Error> {
        match self.noise {
            Noise::Auto => self.restore(scene, Assumption::Nothing, observer),
            Noise::White => self.restore(scene, Assumption::White, observer),
            Noise::Poisson => self.of_counts(scene, observer),
            Noise::Impulse => self.without_impulses(scene, observer),
        }
    }

    fn of_counts(&self, scene: Scene, observer: Observer) -> Result<Restored<Ix3>, Error> {
        if let Some(((i, j, _), value)) =
            scene.image.indexed_iter().find(|&((i, j, _), &x)| x < 0.0 && scene.is_known(i, j))
        {
            return Err(Error::Data(format!(
                "row {i}, column {j} (counting from 0): {value} is negative, and so no count"
            )));
        }
        // A blur is linear in the counts, and not in their roots.
        if scene.kernel.is_some() {
            return self.restore(scene, Assumption::Counts, observer);
        }
        let counts = Counts(noise::of_one_count(scene));
        let stabilised = scene.image.mapv(|value| counts.stabilised(value));
        let mut restored = self.restore(
            scene.with(stabilised.view()),
            Assumption::WhiteAbove(counts.stabilised(0.0)),
            observer,
        )?;
        restored.image.mapv_inplace(|mean| counts.expected(mean));
        Ok(restored)
    }

    fn without_impulses(&self, scene: Scene, observer: Observer) -> Result<Restored<Ix3>, Error> {
        let ends = scene.ends();
        let mut cleaned = scene.image.to_owned();
        let channels = Vec::from_iter(cleaned.axis_iter_mut(Axis(2)));
        let impulses = channels
            .into_par_iter()
            .map(|channel| impulse::remove(channel, scene.missing, ends))
            .sum();
        let restored = self.restore(scene.with(cleaned.view()), Assumption::White, observer)?;
        Ok(Restored { impulses, ..restored })
    }

    fn restore(
        &self,
        scene: Scene,
        assumption: Assumption,
        observer: Observer,
    ) -> Result<Restored<Ix3>, Error> {
        let penalty = self.penalty.build()?;
        let shrinkage = Shrinkage { penalty: &*penalty, lambda: 0.0, is_l1: self.penalty.is_l1() };
        let kappa = self.kappa.unwrap_or(if self.lambda.is_some() { 1.0 } else { f64::INFINITY });
        let model = Model { shrinkage, kappa, method: self.method };
        if let Some(lambda) = self.lambda {
            return self.solve(scene, model.at(lambda), observer);
        }
        let tuner = Tuner { survey: Survey::new(scene, assumption), seed: self.seed };
        let (model, tuning) = tuner.tune(model, &|done| observer(TUNING_SHARE * done))?;
        drop(tuner);
        let model = model.at(model.shrinkage.lambda * self.strength.unwrap_or(1.0));
        let mut restored =
            self.solve(scene, model, &|done| observer(TUNING_SHARE + (1.0 - TUNING_SHARE) * done))?;
        if scene.kernel.is_none() && self.noise != Noise::White {
            self.mend(scene, &mut restored);
        }
        Ok(Restored { tuning: Some(tuning), ..restored })
    }

    /// Continues slopes into the holes, which total variation cannot do.
    fn mend(&self, scene: Scene, Restored { image, change, .. }: &mut Restored<Ix3>) {
        let is_filling = scene.missing.is_some() || self.noise == Noise::Impulse;
        if is_filling && self.strength.is_none() && self.noise != Noise::Poisson && *change < GRAIN
        {
            Zip::indexed(&mut *image)
                .and(scene.image)
                .for_each(|(i, j, _), x, &b| *x = if scene.is_known(i, j) { b } else { *x });
            *change = 0.0;
        }
        if let Some(holes) = scene.missing.map(Holes::new) {
            let ends = scene.ends();
            Vec::from_iter(image.axis_iter_mut(Axis(2)))
                .into_par_iter()
                .for_each(|channel| holes.fill(channel, ends));
        }
    }

    fn solve(
        &self,
        scene: Scene,
        model: Model,
        observer: Observer,
    ) -> Result<Restored<Ix3>, Error> {
        let rimmed = scene
            .kernel
            .filter(|_| self.has_rim)
            .map(|kernel| (Rimmed::new(scene, kernel), kernel));
        let whole = rimmed
            .as_ref()
            .map_or(scene.reborrow(), |(rimmed, kernel)| rimmed.scene(kernel.reborrow()));
        let lambda = model.shrinkage.lambda;
        let mut engine = Engine::new(Observation::new(whole)?, model);
        engine.is_strict = self.tol.is_none();
        let tol = self.tol.unwrap_or_else(|| engine.default_tol());
        let mut history = Vec::new();
        let mut monitor = Monitor { tol, max_iter: self.max_iter, spent: 0, observer: None };
        monitor.observer = Some(Box::new(|at| {
            history.push(*at);
            // Each digit of the certificate takes longer than the last.
            observer((tol / at.certificate.value()).powf(0.4).clamp(0.0, 1.0))
        }));
        let pace = Pace { momentum: self.method != Method::Alternating, stride: self.check_every };
        let Outcome { certificate, status, iterations } =
            engine.solve(lambda, &mut monitor, pace)?;
        drop(monitor);
        unless_cancelled(status)?;
        let mut image =
            Array3::from_shape_vec(whole.image.dim(), engine.finish()).expect("the same size");
        if rimmed.is_some() {
            let (height, width, _) = scene.image.dim();
            image = image.slice(s![..height, ..width, ..]).to_owned();
        }
        Ok(Restored {
            change: scene.change_to(image.view()),
            image,
            lambda,
            kappa: model.kappa,
            objective: history[history.len() - 1].objective,
            certificate,
            status,
            iterations,
            history,
            tuning: None,
            impulses: 0,
        })
    }
}
