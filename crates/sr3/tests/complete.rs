//! Completion with nothing given.

mod common;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sr3::complete::{Entries, Imputer};
use sr3::ndarray::{Array2, array, s};
use sr3::solve::Status;
use sr3::{Completion, Error, Model, Saved};

const NAN: f64 = f64::NAN;

struct Draws(ChaCha8Rng);

impl Draws {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    fn gaussian(&mut self, rows: usize, columns: usize) -> Array2<f64> {
        Array2::from_shape_simple_fn((rows, columns), || self.0.sample(StandardNormal))
    }

    fn low_rank(&mut self, rows: usize, columns: usize, rank: usize) -> Array2<f64> {
        self.gaussian(rows, rank).dot(&self.gaussian(rank, columns))
    }

    fn observe(&mut self, truth: &Array2<f64>, share: f64, noise: f64) -> Array2<f64> {
        let noisy = truth + self.gaussian(truth.nrows(), truth.ncols()) * noise;
        noisy.mapv(|value| if self.0.random_bool(share) { value } else { NAN })
    }
}

fn snr(x: &Array2<f64>, truth: &Array2<f64>) -> f64 {
    10.0 * (truth.pow2().sum() / (x - truth).pow2().sum()).log10()
}

#[test]
fn exact_data_is_recovered_at_any_scale() {
    for (seed, (rows, columns, scale)) in
        (0..).zip([(100, 100, 1.0), (150, 80, 1e-12), (90, 200, 1e12)])
    {
        let draws = &mut Draws::new(seed);
        let truth = draws.low_rank(rows, columns, 6) * scale;
        let completed = Completion::new().complete(draws.observe(&truth, 0.3, 0.0).view()).unwrap();
        assert!(completed.status.is_converged() && !completed.has_offsets());
        assert_eq!(completed.rank(), 6);
        assert!(snr(&completed.matrix(), &truth) > 60.0);
    }
}

#[test]
fn noisy_data_gets_its_rank_and_an_honest_error() {
    let draws = &mut Draws::new(0);
    let truth = draws.low_rank(120, 90, 4);
    let gappy = draws.observe(&truth, 0.5, 0.5);
    let tuned = Completion::new().complete(gappy.view()).unwrap();
    let actual = ((tuned.matrix() - &truth).pow2().mean().unwrap() + 0.25).sqrt();
    assert_eq!(tuned.rank(), 4);
    assert!((tuned.tuning.as_ref().unwrap().error / actual - 1.0).abs() < 0.15);
    assert_eq!(
        Completion::new().lambda(tuned.lambda).complete(gappy.view()).unwrap().matrix(),
        tuned.matrix()
    );
    for rank in [2, 6] {
        assert_eq!(Completion::new().rank(rank).complete(gappy.view()).unwrap().rank(), rank);
    }
}

#[test]
fn a_fixed_rank_of_a_full_matrix_is_its_truncated_svd() {
    let draws = &mut Draws::new(0);
    let full = draws.low_rank(40, 30, 3) + draws.gaussian(40, 30) * 0.1;
    let mut truncated: Vec<f64> = full.iter().copied().collect();
    let bound = sr3::prox::Indicator(sr3::prox::sets::KSparse(3));
    sr3::prox::Penalty::prox(&sr3::prox::Spectral::new(bound, 40, 30), &mut truncated, 1.0, 1.0);
    let completed = Completion::new().rank(3).kappa(f64::INFINITY).complete(full.view()).unwrap();
    common::assert_close(completed.matrix().as_slice().unwrap(), &truncated, 1e-6);
}

#[test]
fn sparse_ratings_get_offsets_and_unseen_labels_an_average() {
    let draws = &mut Draws::new(0);
    let truth = 7.0 + draws.gaussian(600, 1) + draws.gaussian(1, 200);
    let completed = Completion::new().complete(draws.observe(&truth, 0.03, 1.0).view()).unwrap();
    assert!(completed.has_offsets());
    assert!((completed.matrix() - &truth).pow2().mean().unwrap() < 0.3);
    assert!((completed.at(600, 200) - 7.0).abs() < 0.3 && !completed.is_determined(600, 0));
}

#[test]
fn columns_in_different_units_are_each_filled_well() {
    let draws = &mut Draws::new(0);
    let plain = draws.low_rank(300, 12, 2);
    let units = Array2::from_shape_fn((1, 12), |(_, j)| 10f64.powi(j as i32 - 6));
    let gappy = (draws.observe(&plain, 0.8, 0.1) + 5.0) * &units;
    let completed = Completion::new().complete(gappy.view()).unwrap();
    assert!(completed.is_standardized());
    assert!(snr(&(completed.matrix() / &units - 5.0), &plain) > 20.0);
}

#[test]
fn a_model_fills_new_rows_and_survives_its_file() {
    let draws = &mut Draws::new(0);
    let truth = draws.low_rank(260, 25, 3) + draws.gaussian(1, 25) * 4.0;
    let mut gappy = draws.observe(&truth, 0.6, 0.05);
    gappy.row_mut(3).fill(NAN);
    let old = gappy.slice(s![..200, ..]);
    let new = gappy.slice(s![200.., ..]);
    for offsets in [false, true] {
        let completed = Completion::new().offsets(offsets).tol(1e-11).complete(old).unwrap();
        let imputer = completed.imputer().unwrap();
        assert!(snr(&imputer.fill(old).unwrap(), &completed.matrix()) > 120.0);
        assert!(snr(&imputer.fill(new).unwrap(), &truth.slice(s![200.., ..]).to_owned()) > 35.0);
        assert_eq!(Saved::from_json(&imputer.to_json()), Ok(Saved::Completion(imputer)));
    }
}

#[test]
fn version_1_of_the_model_opens_whole() {
    const FILE: &str = include_str!("models/version-1-completion.json");
    let imputer = Imputer::from_json(FILE).unwrap();
    // The coefficient is 0.6·(4 − 1)/(0.36 + 0.04) = 4.5.
    let filled = imputer.fill(array![[4.0, NAN]].view()).unwrap();
    common::assert_close(filled.as_slice().unwrap(), &[3.85, 17.2], 1e-12);
    assert_eq!(imputer.to_json(), FILE);
    assert!(Model::from_json(FILE).unwrap_err().to_string().contains("it is a completion"));
    assert!(Imputer::from_json(&FILE.replace("0.04", "0.04, 1.0")).is_err());
}

#[test]
fn odd_matrices_get_finite_answers() {
    let matrices = [
        array![[3.0]],
        array![[1.0, NAN, 3.0]],
        array![[1.0], [NAN], [2.0]],
        array![[0.0, NAN], [0.0, 0.0]],
        array![[5.0, 5.0, NAN], [NAN, 5.0, 5.0], [5.0, 5.0, 5.0]],
        array![[1.0, NAN, 2.0], [NAN, NAN, NAN], [2.0, NAN, 4.0]],
    ];
    for (matrix, settings) in matrices.iter().flat_map(|matrix| {
        let new = Completion::new;
        [new(), new().rank(9), new().standardize(true), new().offsets(true).lambda(0.1)]
            .map(|settings| (matrix, settings))
    }) {
        let completed = settings.clone().keep_observed(true).complete(matrix.view()).unwrap();
        assert!(completed.status.is_converged(), "{matrix} {settings:?}");
        assert!(
            completed
                .matrix()
                .iter()
                .zip(matrix)
                .all(|(x, given)| x == given || (given.is_nan() && x.abs() < 10.0))
        );
    }
    let left = Completion::new().leave_unknown(true).complete(matrices[5].view()).unwrap().matrix();
    assert_eq!(left.mapv(f64::is_nan), matrices[5].mapv(f64::is_nan));
}

#[test]
fn a_symmetric_matrix_is_filled_from_one_triangle() {
    let draws = &mut Draws::new(0);
    let u = draws.gaussian(60, 3);
    let truth = u.dot(&u.t());
    let seen = draws.observe(&u.dot(&u.t()), 0.6, 0.0);
    let upper = Entries::new(
        (60, 60),
        seen.indexed_iter().filter(|((i, j), _)| i <= j).map(|((i, j), &x)| (i, j, x)),
    );
    let completed = Completion::new().hermitian(true).complete_entries(upper.unwrap()).unwrap();
    assert!(snr(&completed.matrix(), &truth) > 60.0);
}

/// Rows from a Gaussian whose correlations fall off by `rho`, so that no low rank suits it.
fn chain(draws: &mut Draws, rows: usize, columns: usize, rho: f64) -> Array2<f64> {
    let mut x = draws.gaussian(rows, columns);
    for j in 1..columns {
        let next = &x.column(j - 1) * rho + &x.column(j) * (1.0 - rho * rho).sqrt();
        x.column_mut(j).assign(&next);
    }
    x
}

#[test]
fn a_table_gets_the_conditional_means_of_its_gaussian_in_any_units() {
    let draws = &mut Draws::new(0);
    let plain = draws.observe(&chain(&mut Draws::new(1), 4000, 8, 0.8), 0.8, 0.0);
    let units = Array2::from_shape_fn((1, 8), |(_, j)| 1e3f64.powi(j as i32 - 4));
    let gappy = (&plain + 5.0) * &units;
    let completed = Completion::new().complete(gappy.view()).unwrap();
    assert!(completed.has_conditional_means() && completed.status.is_converged());
    let filled = completed.matrix() / &units - 5.0;
    // In such a chain a cell depends only on its two neighbours.
    let errors: Vec<f64> = (plain.indexed_iter())
        .filter(|&((_, j), cell)| cell.is_nan() && (1..7).contains(&j))
        .map(|((i, j), _)| filled[(i, j)] - 0.8 / 1.64 * (plain[(i, j - 1)] + plain[(i, j + 1)]))
        .filter(|error| error.is_finite())
        .collect();
    let mean_square = errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64;
    assert!(errors.len() > 2000 && mean_square < 0.04f64.powi(2), "{mean_square}");
    assert!(snr(&filled, &Completion::new().complete(plain.view()).unwrap().matrix()) > 150.0);

    let imputer = Imputer::from_json(&completed.imputer().unwrap().to_json()).unwrap();
    assert!(snr(&(imputer.fill(gappy.view()).unwrap() / &units - 5.0), &filled) > 150.0);
    let never = Completion::new().conditional_mean(false).complete(gappy.view()).unwrap();
    assert!(!never.has_conditional_means());
    assert!(never.tuning.unwrap().error > completed.tuning.unwrap().error);
}

#[test]
fn conditional_means_bear_dependent_constant_and_empty_lines() {
    let draws = &mut Draws::new(0);
    let mut truth = chain(draws, 300, 7, 0.3);
    let total = &truth.column(0) + &truth.column(1);
    truth.column_mut(2).assign(&total);
    truth.column_mut(5).fill(4.0);
    let mut gappy = draws.observe(&truth, 0.85, 0.0);
    gappy.column_mut(6).fill(NAN);
    gappy.row_mut(9).fill(NAN);
    let settings = Completion::new().conditional_mean(true).tol(1e-9);
    let completed = settings.complete(gappy.view()).unwrap();
    let filled = completed.matrix();
    assert!(completed.status.is_converged() && filled.iter().all(|cell| cell.is_finite()));
    assert!(filled.column(5).iter().all(|cell| (cell - 4.0).abs() < 1e-12));
    let is_implied = |&i: &usize| (gappy[(i, 0)] + gappy[(i, 1)]).is_finite();
    assert!((0..300).filter(is_implied).all(|i| (filled[(i, 2)] - total[i]).abs() < 1e-5));
    let refusal = settings.rank(2).check().unwrap_err().to_string();
    assert!(refusal.contains("a given rank"), "{refusal}");
}

#[test]
fn unshrunk_fits_converge_where_the_entries_determine_them_and_stop_early_elsewhere() {
    let draws = &mut Draws::new(0);
    let l0 = Completion::new().penalty("l0".parse().unwrap());
    let truth = draws.low_rank(120, 90, 4);
    let completed = l0.complete(draws.observe(&truth, 0.5, 0.3).view()).unwrap();
    assert_eq!((completed.rank(), completed.status), (4, Status::Converged));

    // The singular values fall slowly, and so few entries determine only a few.
    let decay = Array2::from_shape_fn((1, 40), |(_, k)| 1.0 / (k + 1) as f64);
    let truth = (draws.gaussian(150, 40) * decay).dot(&draws.gaussian(40, 150));
    let gappy = draws.observe(&truth, 0.15, 0.0);
    let default = snr(&Completion::new().complete(gappy.view()).unwrap().matrix(), &truth);
    for (settings, rank) in [(l0, None), (Completion::new().rank(30), Some(30))] {
        let completed = settings.complete(gappy.view()).unwrap();
        assert_eq!(completed.status, Status::StoppedEarly);
        assert!(rank.is_none_or(|rank| rank == completed.rank()));
        assert!(snr(&completed.matrix(), &truth) > default - 0.5);
    }
}

#[test]
fn a_range_holds_the_fills_and_is_saved() {
    let draws = &mut Draws::new(0);
    let ratings = (draws.low_rank(80, 30, 2) * 2.0 + 3.0).mapv(|it| it.round().clamp(1.0, 5.0));
    let gappy = draws.observe(&ratings, 0.5, 0.0);
    let is_inside = |x: Array2<f64>| x.iter().all(|cell| (1.0..=5.0).contains(cell));
    assert!(!is_inside(Completion::new().complete(gappy.view()).unwrap().matrix()));
    let completed = Completion::new().range(1.0, 5.0).complete(gappy.view()).unwrap();
    assert!(is_inside(completed.matrix()));
    assert!(is_inside(Array2::from_shape_fn((81, 31), |(i, j)| completed.at(i, j))));
    let imputer = Imputer::from_json(&completed.imputer().unwrap().to_json()).unwrap();
    assert!(is_inside(imputer.fill(gappy.view()).unwrap()));
    assert!(matches!(
        imputer.fill((&gappy + 1.0).view()),
        Err(Error::OutOfRange { value: 6.0, .. })
    ));

    let within = |low, high| Completion::new().range(low, high).complete(gappy.view());
    assert!(matches!(within(2.0, f64::INFINITY), Err(Error::OutOfRange { value: 1.0, .. })));
    assert!(matches!(within(5.0, 1.0), Err(Error::Setting(_))));
    assert!(matches!(within(NAN, 5.0), Err(Error::Setting(_))));
}

#[test]
fn version_2_of_the_model_opens_whole() {
    const FILE: &str = include_str!("models/version-2-completion.json");
    let imputer = Imputer::from_json(FILE).unwrap();
    // Version 1 with a range that ends at 10.
    let filled = imputer.fill(array![[4.0, NAN]].view()).unwrap();
    common::assert_close(filled.as_slice().unwrap(), &[3.85, 10.0], 1e-12);
    assert_eq!(imputer.to_json(), FILE);
}

fn real_data(name: &str) -> std::path::PathBuf {
    std::path::Path::new(&std::env::var_os("SR3_DATA").unwrap()).join(name)
}

#[test]
#[ignore = "needs SR3_DATA"]
fn the_seismic_slice_is_interpolated() {
    let sr3_io::Matrix::Complex(slice) =
        sr3_io::Reading::new().matrix(&real_data("seismic_slice.npy")).unwrap()
    else {
        panic!()
    };
    let rng = &mut Draws::new(0).0;
    let thinned = slice.mapv(|z| if rng.random_bool(0.15) { z } else { NAN.into() });
    let mut jittered = slice.clone();
    (0..177).for_each(|pair| jittered.row_mut(2 * pair + rng.random_range(0..2)).fill(NAN.into()));
    let default = Completion::new().midpoint_offset(true);
    let complete = |settings: &Completion, gappy: &Array2<_>| {
        let completed = settings.complete(gappy.view()).unwrap();
        let [signal, error] =
            [slice.clone(), completed.matrix() - &slice].map(|x| x.mapv(|z| z.norm_sqr()).sum());
        (completed.status, 10.0 * f64::log10(signal / error))
    };
    let (status, best) = complete(&default, &thinned);
    assert!(status.is_converged() && best >= 11.5);
    let ranks = [12, 25].map(|rank| default.clone().rank(rank));
    for other in ranks.into_iter().chain([default.clone().penalty("l0".parse().unwrap())]) {
        assert!(complete(&other, &thinned).1 >= best - 0.7, "{other:?}");
    }
    let (status, snr) = complete(&default, &jittered);
    assert!(status.is_converged() && snr >= 21.0);
}

#[test]
#[ignore = "needs SR3_DATA"]
fn ratings_are_predicted() {
    let (pairs, values) =
        sr3_io::Reading::new().triplets(&real_data("movietweetings_100K.dat")).unwrap();
    let (sr3_io::Vector::Real(values), rng) = (values, &mut Draws::new(0).0) else { panic!() };
    assert_eq!(pairs.labels.each_ref().map(Vec::len), [16_554, 10_506]);
    let ratings =
        pairs.places.iter().zip(values).map(|(&[i, j], value)| (i as usize, j as usize, value));
    // The error of one held-out part varies by 0.02 with the draw, so each rating is held out once.
    let dealt: Vec<_> = ratings.map(|rating| (rng.random_range(0..4), rating)).collect();
    let squares_of = |fold: u8| {
        let seen = dealt.iter().filter(|rating| rating.0 != fold).map(|rating| rating.1);
        let entries = Entries::new((16_554, 10_506), seen).unwrap();
        let completed = Completion::new().complete_entries(entries).unwrap();
        let unseen = dealt.iter().filter(|rating| rating.0 == fold);
        unseen.map(|&(_, (i, j, value))| (completed.at(i, j) - value).powi(2)).sum::<f64>()
    };
    let error = ((0..4).map(squares_of).sum::<f64>() / dealt.len() as f64).sqrt();
    assert!(error <= 1.55, "{error}");
}
