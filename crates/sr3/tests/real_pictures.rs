//! `restore` on what real pictures have: correlated noise, borders, counts, impulses, scratches and crops.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Poisson, StandardNormal};
use sr3::Restoration;
use sr3::ndarray::{Array2, ArrayView2, s};
use sr3::restore::Noise;

const SIDE: usize = 96;

/// A disc and a bar on a slope.
fn picture() -> Array2<f64> {
    Array2::from_shape_fn((SIDE, SIDE), |(i, j)| {
        let is_in_disc = (i as f64 - 40.0).hypot(j as f64 - 55.0) < 22.0;
        40.0 + 0.5 * i as f64
            + 0.3 * j as f64
            + 90.0 * f64::from(is_in_disc)
            + 50.0 * f64::from((8..20).contains(&j))
    })
}

/// Noise of deviation 1, summed over squares of this `grain`.
fn noise(grain: usize) -> Array2<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let white = Array2::from_shape_simple_fn((SIDE + grain, SIDE + grain), || {
        rng.sample::<f64, _>(StandardNormal)
    });
    Array2::from_shape_fn((SIDE, SIDE), |(i, j)| {
        white.slice(s![i..i + grain, j..j + grain]).sum() / grain as f64
    })
}

fn error(settings: &Restoration, seen: &Array2<f64>, truth: ArrayView2<f64>) -> f64 {
    let restored = settings.restore(seen.view()).unwrap();
    assert!(restored.status.is_converged());
    (restored.image - truth).pow2().mean().unwrap()
}

/// The least error over λ from `first` down.
fn least_error(seen: &Array2<f64>, truth: ArrayView2<f64>, first: f64) -> f64 {
    let at =
        |k: i32| Restoration::new().lambda(first / 1.4_f64.powi(k)).kappa(f64::INFINITY).tol(1e-4);
    (0..8).map(|k| error(&at(k), seen, truth)).fold(f64::INFINITY, f64::min)
}

/// One decibel.
const NEAR: f64 = 1.26;

#[test]
fn correlated_noise_is_removed_and_named() {
    let truth = picture();
    let seen = &truth + 10.0 * noise(2);
    assert!(
        error(&Restoration::new(), &seen, truth.view())
            < NEAR * least_error(&seen, truth.view(), 80.0)
    );
    let tuned = Restoration::new().restore(seen.view()).unwrap();
    assert!(tuned.tuning.is_some_and(|it| it.is_correlated && (it.noise - 10.0).abs() < 2.0));
    assert_eq!(
        Restoration::new().strength(2.0).restore(seen.view()).unwrap().lambda,
        2.0 * tuned.lambda
    );
    assert!(
        Restoration::new().noise(Noise::White).restore(seen.view()).unwrap().change
            < 0.1 * tuned.change
    );
}

#[test]
fn borders_and_saturated_areas_do_not_switch_it_off() {
    for is_border in [true, false] {
        let mut truth = picture();
        let mut seen = &truth + 10.0 * noise(1);
        for image in [&mut truth, &mut seen] {
            match is_border {
                true => image.slice_mut(s![..30, ..]).fill(0.0),
                false => image.mapv_inplace(|value| value.min(130.0)),
            }
        }
        assert!(
            error(&Restoration::new(), &seen, truth.view())
                < NEAR * least_error(&seen, truth.view(), 40.0)
        );
    }
}

#[test]
fn counts_are_restored_in_any_unit_without_bias() {
    let truth = picture() / 50.0;
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let counts = truth.mapv(|mean| rng.sample(Poisson::new(mean).unwrap()));
    let least = least_error(&counts, truth.view(), 6.0);
    let settings = Restoration::new().noise(Noise::Poisson);
    for unit in [1.0, 37.5] {
        let image = settings.restore((&counts * unit).view()).unwrap().image / unit;
        assert!((image.sum() / counts.sum() - 1.0).abs() < 0.02);
        assert!((image - &truth).pow2().mean().unwrap() < NEAR * least);
    }
    assert!(
        settings.restore((counts - 1.0).view()).unwrap_err().to_string().contains("is negative")
    );
}

#[test]
fn impulses_are_replaced_and_nothing_else_is() {
    let truth = picture();
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let seen = truth.mapv(|value| *[0.0, 255.0].get(rng.random_range(0..40)).unwrap_or(&value));
    let restored = Restoration::new().noise(Noise::Impulse).restore(seen.view()).unwrap();
    assert_eq!(restored.impulses, seen.iter().zip(&truth).filter(|(a, b)| a != b).count());
    assert!((restored.image - truth).pow2().mean().unwrap() < 3.0);
}

#[test]
fn a_hole_is_filled_with_the_slope_around_it() {
    let truth =
        Array2::from_shape_fn((40, 40), |(i, j)| 2.0 * i as f64 + 0.1 * (j as f64 - 20.0).powi(2));
    let hole =
        Array2::from_shape_fn((40, 40), |(i, j)| (10..20).contains(&i) && (16..24).contains(&j));
    let mut seen = truth.clone();
    seen.zip_mut_with(&hole, |value, &is_missing| {
        *value = if is_missing { f64::NAN } else { *value }
    });
    let settings = Restoration::new().mask(hole);
    let filled = error(&settings, &seen, truth.view());
    assert!(
        filled < 0.1 * error(&settings.noise(Noise::White), &seen, truth.view()) && filled < 0.005,
        "{filled}"
    );
}

#[test]
fn what_a_hole_holds_changes_nothing() {
    let hole = Array2::from_shape_fn((SIDE, SIDE), |(i, j)| i % 32 == 7 || j % 32 == 7);
    for (_, kind) in Noise::NAMED {
        let [first, second] = [0.0, 1e4].map(|value| {
            let mut seen = picture() + 5.0 * noise(2);
            seen.zip_mut_with(&hole, |it, &is_missing| *it = if is_missing { value } else { *it });
            Restoration::new()
                .noise(kind)
                .mask(hole.clone())
                .max_iter(20)
                .restore(seen.view())
                .unwrap()
                .image
        });
        assert!((first - second).iter().all(|gap| gap.abs() < 1e-9), "{kind:?}");
    }
}

#[test]
fn light_from_beyond_the_frame_does_not_ring() {
    let scene = picture();
    let truth = scene.slice(s![20..68, 14..62]);
    let streaked = Array2::from_shape_fn((48, 48), |(i, j)| {
        (0..9).map(|k| scene[(16 + i + k, 10 + j + k)]).sum::<f64>() / 9.0
    });
    let seen = streaked + 0.5 * &noise(1).slice(s![..48, ..48]);
    let settings = Restoration::new().kernel(Array2::eye(9) / 9.0);
    assert!(
        error(&settings.clone().unknown_boundary(), &seen, truth)
            < 0.2 * error(&settings, &seen, truth)
    );
}

#[test]
fn tiny_and_flat_images_pass_through_every_kind_of_noise() {
    for ((_, noise), shape) in Noise::NAMED
        .into_iter()
        .flat_map(|it| [(1, 1), (1, 9), (2, 3), (40, 40)].map(|shape| (it, shape)))
    {
        for value in [0.0, 7.0] {
            let image = Restoration::new()
                .noise(noise)
                .restore(Array2::from_elem(shape, value).view())
                .unwrap()
                .image;
            assert!(
                image.iter().all(|it| (it - value).abs() <= 0.3),
                "{noise:?} {shape:?} {image}"
            );
        }
    }
}
