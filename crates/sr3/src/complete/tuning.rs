//! Letting held-out entries choose the model: a rung of the continuation with its offsets and scaling,
//! or conditional means.

use rayon::prelude::*;
use sr3_lowrank::ConditionalMeans;
use sr3_prox::Penalty;
use sr3_solve::Scalar;

use super::Completion;
use super::descent::Descent;
use super::frame::{Frame, Treatment};
use super::hold_out::{HoldOut, Trial};
use crate::Error;
use crate::progress::Observer;

/// A model with more parts must leave at most this share of the squared error.
const GAIN: f64 = 0.98;
/// EM in a fold stops at this step, by when its held-out error has settled.
const ROUGH: f64 = 3e-3;

pub(super) enum Choice<T: Scalar> {
    LowRank(Descent<T>),
    ConditionalMeans(Trial),
}

impl<T: Scalar> HoldOut<'_, T> {
    /// `penalty` is that of the descents. Conditional means are tried only on a table.
    pub fn choose(
        &self,
        penalty: &dyn Penalty,
        is_table: bool,
        observer: Observer,
    ) -> Result<Choice<T>, Error> {
        let Some(gaussian) = is_table.then(|| self.try_conditional_means(observer)).transpose()?
        else {
            return Ok(Choice::LowRank(self.best_descent(penalty, None, observer)?));
        };
        if self.settings.conditional_mean == Some(true) {
            return Ok(Choice::ConditionalMeans(gaussian));
        }
        let rival = gaussian.score / GAIN + self.negligible;
        let descent = self.best_descent(penalty, Some(rival), observer)?;
        Ok(match descent.best.trial.score <= rival {
            true => Choice::LowRank(descent),
            false => Choice::ConditionalMeans(gaussian),
        })
    }

    fn try_conditional_means(&self, observer: Observer) -> Result<Trial, Error> {
        let limits = self.settings.low_rank().tol(ROUGH);
        let fits = self
            .folds
            .par_iter()
            .map(|fold| Frame::with_conditional_means(&fold.training, &limits, &|_| observer(0.0)));
        let (frames, fits): (Vec<Frame<T>>, Vec<ConditionalMeans<T>>) =
            fits.collect::<Result<_, Error>>()?;
        Ok(self.judge(&frames, |k| Some(&fits[k].solution.w)))
    }

    /// The treatments that the settings leave open, from the plainest.
    fn treatments(&self) -> Vec<Treatment> {
        let Completion { offsets, standardize, hermitian, .. } = *self.settings;
        let options = |given: Option<bool>, may_try: bool| match given {
            Some(given) => vec![given],
            None if may_try => vec![false, true],
            None => vec![false],
        };
        let with = |standardize| {
            options(offsets, !hermitian)
                .into_iter()
                .map(move |offsets| Treatment { offsets, standardize })
        };
        options(standardize, self.has_units).into_iter().flat_map(with).collect()
    }

    fn best_descent(
        &self,
        penalty: &dyn Penalty,
        rival: Option<f64>,
        observer: Observer,
    ) -> Result<Descent<T>, Error> {
        let treatments = self.treatments();
        let descend = |k: usize, frames| {
            let observer = |done| observer((k as f64 + done) / treatments.len() as f64);
            self.descend(penalty, frames, rival, &observer)
        };
        let mut chosen = descend(0, self.frames(treatments[0]))?;
        let mut without_offsets = chosen.visits[0].trial.score;
        for (k, &treatment) in treatments.iter().enumerate().skip(1) {
            if self.is_exact(chosen.best.trial) {
                break;
            }
            let frames = self.frames(treatment);
            let alone = self.judge(&frames, |_| None).score;
            if !treatment.offsets || self.settings.offsets.is_some() {
                without_offsets = alone;
            } else if alone > GAIN * without_offsets {
                // Offsets that explain next to nothing alone are not worth a descent.
                continue;
            }
            let other = descend(k, frames)?;
            if other.best.trial.score < GAIN * chosen.best.trial.score {
                chosen = other;
            }
        }
        Ok(chosen)
    }
}
