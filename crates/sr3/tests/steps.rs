//! Finding breaks, against plain dynamic programming and against known signals.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sr3::ndarray::{Array1, Array2, aview1};
use sr3::steps::{Reconstruction, Search};
use sr3::{Pieces, Steps};

const INF: f64 = f64::INFINITY;

fn noisy(signal: &[f64], deviation: f64, seed: u64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    signal.iter().map(|x| x + deviation * rng.sample::<f64, _>(StandardNormal)).collect()
}

fn staircase(len: usize) -> Vec<f64> {
    (0..len).map(|i| [0.0, 2.0, -1.0, 1.0, -2.0][5 * i / len]).collect()
}

/// The running sum of a staircase, whose kinks are at its breaks.
fn zigzag(len: usize) -> Vec<f64> {
    staircase(len)
        .iter()
        .scan(0.0, |sum, slope| Some(std::mem::replace(sum, *sum + slope)))
        .collect()
}

fn gaussian(rows: usize, columns: usize, seed: u64) -> Array2<f64> {
    Array2::from_shape_vec((rows, columns), noisy(&vec![0.0; rows * columns], 1.0, seed)).unwrap()
}

fn squares(a: &[f64], b: &[f64]) -> f64 {
    (&aview1(a) - &aview1(b)).pow2().sum()
}

fn find(settings: &Steps, series: &[f64]) -> Pieces {
    settings.of_series(series).unwrap()
}

#[test]
fn pruning_loses_nothing_of_the_exact_minimum() {
    for seed in 0..60 {
        let mut y = noisy(&staircase(5 + 2 * seed as usize), 0.8, seed);
        y.iter_mut().filter(|_| seed % 3 == 0).for_each(|y| *y = y.round());
        let lambda = [0.0, 0.05, 0.5, 4.0, 100.0][seed as usize % 5];
        let mut least = vec![-lambda];
        for end in 1..=y.len() {
            let cost = |start: usize| {
                least[start] + lambda + 0.5 * aview1(&y[start..end]).var(0.0) * (end - start) as f64
            };
            least.push((0..end).map(cost).fold(INF, f64::min));
        }
        let found = find(&Steps::new().lambda(lambda).kappa(INF), &y);
        let objective = 0.5 * squares(&found.signal, &y) + lambda * found.breaks.len() as f64;
        assert!(
            (objective - least[y.len()]).abs() < 1e-9 && found.search == Search::Exact,
            "seed {seed}"
        );
    }
}

#[test]
fn clean_signals_are_found_exactly_at_any_scale() {
    for (len, scale, offset) in
        [(25, 1.0, 0.0), (500, 1e-12, 0.0), (500, 0.1, 1e6), (20_000, 1e12, 0.0)]
    {
        for (order, signal) in [(1, staircase(len)), (2, zigzag(len))] {
            let series: Vec<f64> = signal.iter().map(|x| x * scale + offset).collect();
            let found = find(&Steps::new().order(order), &series);
            assert_eq!(
                found.breaks,
                [1, 2, 3, 4].map(|k| k * len / 5),
                "order {order}, {len} samples"
            );
            assert!(squares(&found.signal, &series).sqrt() <= 1e-6 * scale * len as f64);
        }
    }
    let found = find(&Steps::new().order(2), &zigzag(50));
    assert!(squares(&found.derivative.unwrap(), &staircase(50)) < 1e-20);
}

#[test]
fn noise_alone_has_no_break() {
    for (seed, order) in (0..20).zip([1, 2].into_iter().cycle()) {
        let trend: Vec<f64> =
            (0..300 + 500 * seed).map(|i| (i * (order as u64 - 1)) as f64).collect();
        let found = find(&Steps::new().order(order), &noisy(&trend, 1.0, seed));
        assert!(found.breaks.is_empty() && (found.noise - 1.0).abs() < 0.15, "seed {seed}");
    }
    let counts: Vec<f64> = noisy(&[5.0; 2000], 0.35, 0).iter().map(|x| x.round()).collect();
    assert!(find(&Steps::new(), &counts).breaks.is_empty());
    for series in [&[3.0][..], &[3.0, 3.0], &[0.1; 40]] {
        assert!(
            [1, 2].iter().all(|&order| find(&Steps::new().order(order), series).breaks.is_empty())
        );
    }
}

#[test]
fn breaks_in_noise_are_placed_closely() {
    for seed in 0..8 {
        for (order, signal, deviation) in [(1, staircase(1000), 0.5), (2, zigzag(1000), 5.0)] {
            let found = find(&Steps::new().order(order), &noisy(&signal, deviation, seed));
            assert_eq!(found.breaks.len(), 4, "seed {seed}, order {order}: {:?}", found.breaks);
            assert!(
                found
                    .breaks
                    .iter()
                    .zip([200, 400, 600, 800])
                    .all(|(at, truth)| at.abs_diff(truth) <= 3)
            );
        }
    }
    // No single kink explains any of a saw.
    let saw: Vec<f64> = (0..4001i32).map(|i| f64::from((i % 100 - 50).abs())).collect();
    assert_eq!(find(&Steps::new().order(2), &noisy(&saw, 1.0, 0)).breaks.len(), 79);
}

#[test]
fn kinks_are_least_squares_and_no_move_improves_them() {
    // The residual of y on a line and these hinges, by Gram-Schmidt.
    let rss = |y: &[f64], kinks: &[usize]| {
        let hinge = |at: &usize| Array1::from_shape_fn(y.len(), |i| i.saturating_sub(*at) as f64);
        let mut columns = vec![Array1::ones(y.len()), hinge(&0)];
        columns.extend(kinks.iter().map(hinge).chain([aview1(y).to_owned()]));
        for k in 0..columns.len() - 1 {
            let unit = &columns[k] / columns[k].dot(&columns[k]).sqrt();
            columns[k + 1..].iter_mut().for_each(|column| *column -= &(&unit * unit.dot(column)));
        }
        columns[columns.len() - 1].pow2().sum()
    };
    for seed in 0..10 {
        let y = noisy(&zigzag(40), 2.0, seed);
        let settings = Steps::new().order(2).lambda(6.0).kappa(INF);
        for found in [find(&settings, &y), settings.through(&Array2::<f64>::eye(40), &y).unwrap()] {
            let cost = |kinks: &[usize]| 0.5 * rss(&y, kinks) + 6.0 * kinks.len() as f64;
            assert!((squares(&found.signal, &y) - rss(&y, &found.breaks)).abs() < 1e-8);
            let nodes = [&[0], &found.breaks[..], &[39]].concat();
            for (k, window) in nodes.windows(3).enumerate() {
                let with = |middle: &[usize]| {
                    [&found.breaks[..k], middle, &found.breaks[k + 1..]].concat()
                };
                let others = (window[0] + 1..window[2]).filter(|&at| at != window[1]);
                let changes = others.flat_map(|at| [with(&[at]), with(&[at, window[1]])]);
                let least =
                    changes.chain([with(&[])]).map(|kinks| cost(&kinks)).fold(INF, f64::min);
                assert!(least >= cost(&found.breaks) - 0.01, "seed {seed}");
            }
        }
    }
}

#[test]
fn a_signal_is_found_through_few_measurements() {
    for seed in 0..6 {
        let a = gaussian(70, 200, seed);
        for (order, truth, deviation) in
            [(1, staircase(200), 1.0), (1, staircase(200), 0.0), (2, zigzag(200), 0.1)]
        {
            let b = noisy(&a.dot(&aview1(&truth)).to_vec(), deviation, 100 + seed);
            let found = Steps::new().order(order).through(&a, &b).unwrap();
            assert_eq!(found.breaks, [40, 80, 120, 160], "seed {seed}, order {order}");
            assert!(squares(&found.signal, &truth) < 0.5);
        }
        assert!(
            Steps::new()
                .through(&a, &noisy(&[0.0; 70], 1.0, 200 + seed))
                .unwrap()
                .breaks
                .is_empty()
        );
    }
}

#[test]
fn both_reconstructions_follow_their_definitions() {
    use sr3::ops::{Boundary, Difference};
    use sr3::solve::{Problem, Sr3};
    let a = gaussian(40, 60, 0);
    let differences = Difference::new(&[60], 1, Boundary::Valid).unwrap();
    let b = noisy(&a.dot(&aview1(&staircase(60))).to_vec(), 0.3, 1);
    let solution = Sr3::new()
        .solve(&Problem::new(&a, &b).unwrap().with_c(&differences).unwrap(), &sr3::prox::L1, 0.3)
        .unwrap();
    let settings = Steps::new().penalty("l1".parse().unwrap()).lambda(0.3);

    let means = settings.through(&a, &b).unwrap();
    assert_eq!(means.breaks, solution.support().iter().map(|j| j + 1).collect::<Vec<_>>());
    assert!(
        (means.signal[0] - aview1(&solution.x[..means.breaks[0]]).mean().unwrap()).abs() < 1e-12
    );

    let signal =
        settings.reconstruction(Reconstruction::Integrated).through(&a, &b).unwrap().signal;
    let jumps: Vec<f64> = signal.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let residual = &aview1(&b) - a.dot(&aview1(&signal));
    assert!(squares(&jumps, &solution.w) < 1e-20 && a.t().dot(&residual).sum().abs() < 1e-9);
}

#[test]
fn other_penalties_and_a_finite_kappa_are_tuned_too() {
    let truth = staircase(100);
    let l1 = Steps::new().penalty("l1".parse().unwrap());
    let y = noisy(&truth, 0.1, 0);
    for settings in [
        l1.clone(),
        l1.clone().kappa(1.0),
        Steps::new().kappa(1.0),
        Steps::new().penalty("lp:0.5".parse().unwrap()),
    ] {
        let found = find(&settings, &y);
        assert!(
            [20, 40, 60, 80].iter().all(|at| found.breaks.contains(at)) && found.breaks.len() < 12,
            "{settings:?}"
        );
    }
    let found = find(&l1.order(2), &noisy(&zigzag(100), 0.1, 0));
    assert!(squares(&found.signal, &zigzag(100)) < 100.0 && found.breaks.len() < 15);
}
