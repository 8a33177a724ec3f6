//! The pieces of a series that is observed directly, with ℓ0 at κ = ∞.

use ndarray::ArrayView2;

use super::channel::Channel;
use super::noise::NoiseModel;
use super::result::{Noise, NoiseProfile, Pieces, Search};
use super::rows::{Rows, slopes};
use super::search::Shape;
use super::track::Track;
use super::tuning::{Tuned, Tuner};
use crate::Error;
use crate::progress::Observer;

/// Lines describe a series better than its breaks do if they gain this much in χ². With no break, they must
/// leave less than this share of the residuals, since correlated noise has trends of its own.
const TREND_GAIN: f64 = 6.0;
const TREND_SHARE: f64 = 0.8;

/// What sets the price of a break.
#[derive(Clone, Copy)]
pub(super) enum Pricing {
    Lambda(f64),
    Noise(Noise),
}

/// The pieces of each column of `values`.
pub(super) fn pieces(
    values: ArrayView2<f64>,
    rows: &Rows,
    order: usize,
    pricing: Pricing,
    observer: Observer,
) -> Result<Vec<Pieces>, Error> {
    let times = rows.kept_times();
    let shape = Shape { order, times: &times };
    let channel = |c: usize| Channel::new(rows.kept.iter().map(|&i| values[(i, c)]));
    let mut channels = Vec::from_iter((0..values.ncols()).map(channel));
    let is_automatic = matches!(pricing, Pricing::Noise(Noise::Auto));
    if is_automatic {
        channels.iter_mut().for_each(Channel::clean);
    }
    let tuner = Tuner { shape, channels: &channels };
    let Tuned { breaks, noises, wandering, is_exact } = match pricing {
        Pricing::Noise(Noise::Auto) => tuner.automatic(observer)?,
        Pricing::Noise(Noise::White) => tuner.white(),
        Pricing::Lambda(lambda) => {
            // In the largest unit, so that no square overflows. A channel that is lost beside it stays finite.
            let unit = channels.iter().map(|it| it.unit).fold(0.0, f64::max);
            let variances =
                |it: &Channel| vec![(unit / it.unit).min(1e50).powi(2); it.values.len()];
            let noises =
                channels.iter().map(|it| NoiseModel { variances: variances(it), correlation: 0.0 });
            tuner.fixed(noises.collect(), (2.0 * lambda / unit / unit).min(1e100))
        }
    };

    let tracks = Vec::from_iter(channels.iter().map(|channel| channel.without_spikes(times.len())));
    let fits = shape.fits(&tracks, &breaks);
    let is_trend = is_automatic
        && order == 1
        && is_trend(Shape { order: 2, ..shape }, &tracks, &breaks, &fits);
    let of_channel = |(c, channel): (usize, &Channel)| {
        let Channel { origin, unit, .. } = *channel;
        let spare =
            (channel.values.len() - channel.spikes.len()).saturating_sub(order + breaks.len());
        let noise = unit * (tracks[c].residual_sum(&fits[c]) / spare.max(1) as f64).sqrt();
        let NoiseModel { variances, correlation } = &noises[c];
        let long_run =
            variances.iter().sum::<f64>() / variances.len() as f64 / (1.0 - correlation).powi(2);
        let deviation = |pick: fn(f64, f64) -> f64| {
            let variance = variances.iter().copied().fold(variances[0], pick);
            if variance > channel.least {
                unit * (variance / (1.0 - correlation * correlation)).sqrt()
            } else {
                0.0
            }
        };
        let is_even = variances.iter().all(|&variance| variance == variances[0]);
        let signal = rows.spread(
            &Vec::from_iter(fits[c].iter().map(|value| unit * (value + origin / unit))),
            order,
        );
        Pieces {
            breaks: rows.of(&breaks),
            derivative: (order == 2).then(|| slopes(&signal, |i| rows.times[i])),
            signal,
            lambda: match pricing {
                Pricing::Lambda(lambda) => lambda,
                Pricing::Noise(_) => 0.5 * tuner.price() * long_run * unit * unit,
            },
            kappa: f64::INFINITY,
            noise,
            search: if is_exact { Search::Exact } else { Search::Local },
            spikes: rows.of(&channel.spikes),
            profile: is_automatic.then(|| NoiseProfile {
                correlation: wandering[c].unwrap_or(*correlation),
                range: (!is_even).then(|| [deviation(f64::min), deviation(f64::max)]),
                resolution: (channel.resolution > 0.0).then_some(unit * channel.resolution),
                wanders: wandering[c].is_some(),
                is_trend,
            }),
        }
    };
    Ok(channels.iter().enumerate().map(of_channel).collect())
}

/// Whether lines fit clearly better than the `levels`: with a kink at each of their `breaks`, with one in
/// the middle of each piece, or with none.
fn is_trend(shape: Shape, tracks: &[Track], breaks: &[usize], levels: &[Vec<f64>]) -> bool {
    /// With fewer samples in a piece, lines fit better by chance.
    const LEAST_SAMPLES: usize = 10;
    if shape.times.len() < LEAST_SAMPLES * (breaks.len() + 1) || !shape.has_distinct_times() {
        return false;
    }
    let count = shape.times.len() as f64;
    let middles = Vec::from_iter(breaks.windows(2).map(|ends| ends[0].midpoint(ends[1])));
    [breaks, &middles, &[]].into_iter().any(|kinks| {
        // Each further break has a place, by whose choice it gains about 2 ln n from the noise.
        let allowance = 2.0 * count.ln() * middles.len().saturating_sub(kinks.len()) as f64;
        let most =
            if breaks.is_empty() { TREND_SHARE } else { 1.0 + (allowance - TREND_GAIN) / count };
        let lines = shape.fits(tracks, kinks);
        let shares = tracks.iter().zip(&lines).zip(levels).map(|((track, line), level)| {
            Some(track.residual_sum(line) / track.residual_sum(level))
                .filter(|it| it.is_finite())
                .unwrap_or(1.0)
        });
        shares.sum::<f64>() < most * tracks.len() as f64
    })
}
