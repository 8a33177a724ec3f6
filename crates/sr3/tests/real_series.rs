//! `steps` on what real series have: correlation, spikes, uneven noise, rounding, gaps, times and channels.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Poisson, StandardNormal};
use sr3::ndarray::{Array2, Axis, aview1};
use sr3::steps::{Noise, NoiseProfile};
use sr3::{Pieces, Steps};

const LEN: usize = 600;
const BREAKS: [usize; 3] = [150, 300, 450];

fn level(i: usize) -> f64 {
    [0.0, 4.0, 1.0, 6.0][4 * i / LEN]
}

/// AR(1) noise of variance 1.
fn noise(correlation: f64, seed: u64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut last: f64 = rng.sample(StandardNormal);
    let next = |_| {
        last = correlation * last
            + (1.0 - correlation * correlation).sqrt() * rng.sample::<f64, _>(StandardNormal);
        last
    };
    (0..LEN).map(next).collect()
}

fn find(series: impl Fn(usize) -> f64) -> (Pieces, NoiseProfile) {
    let found = Steps::new().of_series(&Vec::from_iter((0..LEN).map(series))).unwrap();
    let profile = found.profile.unwrap();
    (found, profile)
}

#[track_caller]
fn assert_near(found: &[usize], expected: &[usize], margin: usize) {
    let is_near = found.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= margin);
    assert!(found.len() == expected.len() && is_near, "{found:?}");
}

#[test]
fn correlated_noise_is_measured_and_makes_no_break() {
    for seed in 0..5 {
        let noise = noise(0.9, seed);
        assert_near(&find(|i| noise[i]).0.breaks, &[], 0);
        assert!(Steps::new().noise(Noise::White).of_series(&noise).unwrap().breaks.len() > 10);
        let (found, profile) = find(|i| level(i) + noise[i]);
        assert_near(&found.breaks, &BREAKS, 0);
        assert!((profile.correlation - 0.9).abs() < 0.07 && !profile.wanders, "{profile:?}");
    }
}

#[test]
fn spikes_are_listed_and_left_out_of_the_levels() {
    let noise = noise(0.0, 0);
    let spikes = [0, 40, 41, 200, 303, 599];
    let (found, _) =
        find(|i| level(i) + 0.3 * noise[i] + if spikes.contains(&i) { 1e4 } else { 0.0 });
    assert_eq!((&found.breaks[..], &found.spikes[..]), (&BREAKS[..], &spikes[..]));
    assert!((found.noise - 0.3).abs() < 0.03 && (found.signal[200] - 4.0).abs() < 0.1);
}

#[test]
fn the_noise_may_differ_from_piece_to_piece_or_be_rounded() {
    for seed in 0..5 {
        let noise = noise(0.0, seed);
        let (found, profile) = find(|i| if (150..300).contains(&i) { 5.0 + noise[i] } else { 0.0 });
        assert_near(&found.breaks, &BREAKS[..2], 0);
        assert!(
            matches!(profile.range, Some([0.0, most]) if (most - 1.0).abs() < 0.2),
            "{profile:?}"
        );

        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let counts = Vec::from_iter(
            (0..LEN).map(|i| rng.sample(Poisson::new(0.5 + level(i).powi(3)).unwrap())),
        );
        assert_near(&find(|i| counts[i]).0.breaks, &BREAKS, 1);

        let (found, profile) = find(|i| (20.1 + level(i) + 0.2 * noise[i]).round());
        assert_near(&found.breaks, &BREAKS, 0);
        assert_eq!((profile.resolution, &found.spikes[..]), (Some(1.0), &[][..]));
    }
}

#[test]
fn a_walk_and_a_trend_are_named() {
    let noise = noise(0.0, 1);
    let (found, profile) = find(|i| noise[..i].iter().sum());
    assert!(profile.wanders && found.breaks.len() <= 4, "{:?}", found.breaks);
    for slope in [0.01, 1.0] {
        assert!(find(|i| slope * i as f64 + noise[i]).1.is_trend);
    }
    assert!(!find(|i| level(i) + noise[i]).1.is_trend);
}

#[test]
fn weak_channels_find_their_common_breaks_through_gaps() {
    let noises = Vec::from_iter((0..8).map(|c| noise(0.0, c)));
    let mut values = Array2::from_shape_fn((LEN, 8), |(i, c)| {
        (0.2 * level(i) + noises[c][i]) * 10_f64.powi(c as i32)
    });
    values
        .indexed_iter_mut()
        .filter(|((i, c), _)| i % 50 == 7 || (i + c) % 23 == 0)
        .for_each(|(_, it)| *it = f64::NAN);
    let channels = Steps::new().of_channels(values.view(), None).unwrap();
    assert_near(&channels[7].breaks, &BREAKS, 10);
    // Each level is the mean of what was measured in its piece.
    let first =
        values.column(3).into_iter().take(channels[3].breaks[0]).copied().filter(|it| !it.is_nan());
    assert!((channels[3].signal[7] - aview1(&Vec::from_iter(first)).mean().unwrap()).abs() < 1e-6);
}

#[test]
fn slopes_are_per_unit_of_time_in_either_direction() {
    let noise = noise(0.0, 0);
    let mut times = Vec::from_iter((0..LEN).map(|i| 1e9 + (i * i) as f64 / 100.0 + i as f64));
    let corner = times[200];
    let mut values = Array2::from_shape_fn((LEN, 2), |(i, c)| {
        [2.0, -0.5][c] * (times[i] - corner).abs() + noise[i]
    });
    values.row_mut(10).fill(f64::NAN);
    values[(400, 1)] = f64::NAN;
    for kink in [200, LEN - 201] {
        let channels = Steps::new().order(2).of_channels(values.view(), Some(&times)).unwrap();
        assert_eq!(channels[0].breaks, [kink]);
        for (channel, slope) in channels.iter().zip([2.0, -0.5]) {
            let expected = times.iter().map(|time| slope * (time - corner).signum());
            let found = channel.derivative.iter().flatten().zip(expected).enumerate();
            assert!(found.filter(|(i, _)| *i != kink).all(|(_, (a, b))| (a - b).abs() < 0.005));
        }
        times.reverse();
        values.invert_axis(Axis(0));
    }
}

#[test]
fn bad_series_and_times_are_refused_by_name() {
    let values = Array2::from_shape_fn((4, 2), |(i, c)| if c == 0 { i as f64 } else { f64::NAN });
    let first = values.slice(sr3::ndarray::s![.., ..1]);
    let l1 = Steps::new().penalty("l1".parse().unwrap());
    for (result, words) in [
        (Steps::new().of_channels(values.view(), None), "channel 1 has nothing but gaps"),
        (
            Steps::new().of_channels(first, Some(&[0.0, 2.0, 1.0, 3.0])),
            "sample 2 (counting from 0) is out of order",
        ),
        (Steps::new().order(2).of_channels(first, Some(&[0.0, 1.0, 1.0, 3.0])), "repeats"),
        (Steps::new().of_channels(first, Some(&[0.0, f64::NAN, 2.0, 3.0])), "missing"),
        (Steps::new().of_channels(first, Some(&[0.0])), "1 times, but 4 samples"),
        (l1.of_channels(Array2::eye(4).view(), None), "several channels need the penalty l0"),
        (l1.order(2).of_channels(first, Some(&[0.0, 1.0, 2.0, 9.0])), "uneven times needs"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
