//! Finding the breaks of a series and the noise of its channels, each from the other.

use rayon::prelude::*;
use sr3_ops::linalg::norm_squared;

use super::channel::Channel;
use super::noise::{self, NoiseModel};
use super::search::{Shape, price};
use super::track::Track;
use crate::Error;
use crate::progress::Observer;

/// The most rounds of breaks and noise. Most series repeat their breaks in the third.
const MOST_ROUNDS: usize = 10;
/// The first rounds take the noise to be independent, since steps that are still missing look like correlation.
const WHITE_ROUNDS: usize = 2;
/// What it costs to say where a break, an outlier or a change of variance is, as a multiple of ln n.
const PRICE_OF_A_PLACE: f64 = 2.0;
/// A walk is preferred unless it costs this much more, since it has no correlation to estimate.
const PRICE_OF_A_PARAMETER: f64 = 2.0;
/// In that comparison no stretch counts as quieter than this share of the mean variance. Otherwise it would
/// hang on just where a constant stretch is taken to end.
const QUIET_SHARE: f64 = 0.01;
/// Where n(1 − ρ) is below this, ρ cannot be told from 1.
const UNIT_ROOT: f64 = 4.0;
/// A wandering channel's noise is taken to have this multiple of its whole variance, which leaves only
/// the changes that a person would mark.
const WANDERING_VARIANCE: f64 = 2.0;

#[derive(Clone)]
pub(super) struct Tuned {
    pub breaks: Vec<usize>,
    /// The noise of each channel, as the search took it.
    pub noises: Vec<NoiseModel>,
    /// For each channel that wanders, its correlation.
    pub wandering: Vec<Option<f64>>,
    pub is_exact: bool,
}

pub(super) struct Tuner<'a> {
    pub shape: Shape<'a>,
    pub channels: &'a [Channel],
}

impl Tuner<'_> {
    pub fn price(&self) -> f64 {
        price(self.shape.times.len(), self.channels.len())
    }

    pub fn tracks(&self, noises: &[NoiseModel]) -> Vec<Track> {
        let track = |(channel, noise): (&Channel, &NoiseModel)| {
            let mut track = channel.track(noise, self.shape.times.len());
            if self.shape.order == 2 {
                // A line sees only the noise's long-run variance.
                let share = (1.0 - std::mem::take(&mut track.correlation)).powi(2);
                track.weights.iter_mut().for_each(|weight| *weight *= share);
            }
            track
        };
        self.channels.iter().zip(noises).map(track).collect()
    }

    /// Under these `noises`, at this `price`.
    pub fn fixed(&self, noises: Vec<NoiseModel>, price: f64) -> Tuned {
        let tracks = self.tracks(&noises);
        let breaks = self.shape.breaks(&tracks, price);
        Tuned {
            breaks,
            wandering: vec![None; noises.len()],
            noises,
            is_exact: self.shape.is_exact(&tracks),
        }
    }

    fn residuals(&self, noises: &[NoiseModel], breaks: &[usize]) -> Vec<Vec<f64>> {
        let fits = self.shape.fits(&self.tracks(noises), breaks);
        self.channels.iter().zip(fits).map(|(channel, fit)| channel.residuals(&fit)).collect()
    }

    /// Under white noise, which is estimated from differences, and then once more from the residuals.
    pub fn white(&self) -> Tuned {
        let order = self.shape.order;
        let of_differences = |it: &Channel| it.white(noise::white(&it.values, order).powi(2));
        let first = self.fixed(self.channels.iter().map(of_differences).collect(), self.price());
        let of_residuals = |(channel, residuals): (&Channel, Vec<f64>)| {
            channel.white(
                norm_squared(&residuals)
                    / residuals.len().saturating_sub(order + first.breaks.len()).max(1) as f64,
            )
        };
        let second = Vec::from_iter(
            self.channels
                .iter()
                .zip(self.residuals(&first.noises, &first.breaks))
                .map(of_residuals),
        );
        let is_settled = first.noises.iter().zip(&second).all(|(old, new)| new.is_like(old));
        if is_settled { first } else { self.fixed(second, self.price()) }
    }

    /// Under noise that may be correlated, and differ from stretch to stretch.
    pub fn automatic(&self, observer: Observer) -> Result<Tuned, Error> {
        let order = self.shape.order;
        let first = self
            .channels
            .par_iter()
            .map(|it| NoiseModel::of_differences(&it.values, order, it.least));
        let mut tuned = self.fixed(first.collect(), self.price());
        // The breaks of the rounds that have allowed for correlation.
        let mut seen = Vec::new();
        let mut may_correlate = false;
        for round in 1..=MOST_ROUNDS {
            if observer(1.0 - 0.6_f64.powi(round as i32)).is_break() {
                return Err(Error::Cancelled);
            }
            let next = self.next(&tuned, may_correlate);
            let before = std::mem::replace(&mut tuned, next).breaks;
            if may_correlate {
                if is_nearly(&before, &tuned.breaks) {
                    break;
                }
                seen.push(before);
            } else {
                may_correlate = round >= WHITE_ROUNDS || is_nearly(&before, &tuned.breaks);
            }
            if seen.contains(&tuned.breaks) || tuned.noises.iter().all(has_unit_root) {
                break;
            }
        }
        Ok(self.unless_wandering(tuned))
    }

    fn next(&self, last: &Tuned, may_correlate: bool) -> Tuned {
        let Tuned { breaks, noises, .. } = last;
        let parameters = self.shape.order + breaks.len();
        let channels = self.channels.par_iter().zip(self.residuals(noises, breaks)).zip(noises);
        let noises = channels.map(|((channel, residuals), before)| {
            let correlation = if may_correlate && channel.has_noise(&residuals) {
                before.correlation_of(&residuals, parameters)
            } else {
                0.0
            };
            NoiseModel::of_residuals(&residuals, parameters, correlation, channel.least)
        });
        let noises: Vec<_> = noises.collect();
        if noises.iter().zip(&last.noises).all(|(new, old)| new.is_like(old)) {
            return last.clone();
        }
        if self.shape.order == 1 {
            return self.fixed(noises, self.price());
        }
        let breaks = self.shape.kinks_from(&self.tracks(&noises), breaks, self.price());
        Tuned { breaks, wandering: vec![None; noises.len()], noises, is_exact: false }
    }

    /// A channel that is a random walk has no levels to return to, and noise cannot judge its breaks.
    fn unless_wandering(&self, Tuned { breaks, mut noises, is_exact, .. }: Tuned) -> Tuned {
        let own_breaks = breaks.len() as f64 / self.channels.len() as f64;
        let channels = self.channels.iter().zip(&noises).zip(self.residuals(&noises, &breaks));
        let wandering = Vec::from_iter(channels.map(|((channel, noise), residuals)| {
            (channel.has_noise(&residuals) && is_a_walk(channel, noise, &residuals, own_breaks))
                .then_some(noise.correlation)
        }));
        if wandering.iter().all(Option::is_none) {
            return Tuned { breaks, noises, wandering, is_exact };
        }
        let about_trend =
            self.residuals(&Vec::from_iter(self.channels.iter().map(|it| it.white(1.0))), &[]);
        for (c, residuals) in
            about_trend.iter().enumerate().filter(|&(c, _)| wandering[c].is_some())
        {
            noises[c] = self.channels[c]
                .white(WANDERING_VARIANCE * norm_squared(residuals) / residuals.len() as f64);
        }
        let tracks = self.tracks(&noises);
        let mut breaks = self.shape.local_breaks(&tracks, self.price());
        // Steps that fit worse than one straight line are only a way to draw that line.
        let misfit = |shape: Shape, breaks: &[usize]| -> f64 {
            tracks
                .iter()
                .zip(shape.fits(&tracks, breaks))
                .map(|(track, fit)| track.residual_sum(&fit))
                .sum()
        };
        if self.shape.has_distinct_times()
            && misfit(Shape { order: 2, ..self.shape }, &[]) < misfit(self.shape, &breaks)
        {
            breaks.clear();
        }
        Tuned { breaks, noises, wandering, is_exact: false }
    }
}

fn has_unit_root(NoiseModel { variances, correlation }: &NoiseModel) -> bool {
    *correlation > 0.0 && (1.0 - correlation) * (variances.len() as f64) < UNIT_ROOT
}

/// Whether a random walk with a drift describes a `channel` more briefly than so many `breaks` do, with
/// their `residuals` under this `noise`.
fn is_a_walk(channel: &Channel, noise: &NoiseModel, residuals: &[f64], breaks: f64) -> bool {
    if has_unit_root(noise) {
        return true;
    }
    let values = &channel.values;
    let mut moves = Vec::from_iter(values.windows(2).map(|pair| pair[1] - pair[0]));
    let drift = *moves.select_nth_unstable_by(values.len() / 2 - 1, f64::total_cmp).1;
    let walk = Vec::from_iter(values.iter().enumerate().map(|(i, value)| value - drift * i as f64));
    let price = PRICE_OF_A_PLACE * (values.len() as f64).ln();
    let floor = QUIET_SHARE * noise.variances.iter().sum::<f64>() / values.len() as f64;
    let as_walk = NoiseModel::of_residuals(&walk, 1, 1.0, channel.least)
        .description_length(&walk, price, floor);
    as_walk
        < noise.description_length(residuals, price, floor) + price * breaks + PRICE_OF_A_PARAMETER
}

/// Whether all but a hundredth of the breaks have stayed. Among thousands, some always move.
fn is_nearly(before: &[usize], after: &[usize]) -> bool {
    let stayed = after.iter().filter(|at| before.binary_search(at).is_ok()).count();
    100 * stayed >= 99 * before.len().max(after.len())
}
