//! The subspace solver against full decompositions and against the general solver.

use std::ops::ControlFlow;

use ndarray::Array2;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sr3_lowrank::{Entries, Error, LowRank, MidpointOffset, Solution};
use sr3_prox::calculus::{Borrowed, NonNegative};
use sr3_prox::{ElasticNet, Hermitian, L0, L1, Lp, Mcp, Penalty, Spectral};
use sr3_solve::ops::{Complex64, Mask, Operator, linalg};
use sr3_solve::{Certificate, Problem, Scalar, Sr3, Status};

const INF: f64 = f64::INFINITY;

fn gaussian<T: Scalar>(rng: &mut ChaCha8Rng, shape: (usize, usize)) -> Array2<T> {
    let mut normal = || rng.sample(StandardNormal);
    Array2::from_shape_simple_fn(shape, || T::from_complex(Complex64::new(normal(), normal())))
}

/// UVᴴ.
fn outer<T: Scalar>(u: &Array2<T>, v: &Array2<T>) -> Array2<T> {
    let entry = |(i, j)| (0..u.ncols()).fold(T::ZERO, |sum, k| sum + u[(i, k)] * v[(j, k)].conj());
    Array2::from_shape_fn((u.nrows(), v.nrows()), entry)
}

fn observe<T: Scalar>(
    rng: &mut ChaCha8Rng,
    truth: &Array2<T>,
    share: f64,
    noise: f64,
) -> Entries<T> {
    let errors = gaussian::<T>(rng, truth.dim());
    let seen = truth.indexed_iter().filter(|_| rng.random_bool(share));
    Entries::new(truth.dim(), seen.map(|((i, j), &x)| (i, j, x + errors[(i, j)] * noise))).unwrap()
}

fn sample<T: Scalar>(
    shape: (usize, usize),
    rank: usize,
    share: f64,
    noise: f64,
) -> (Array2<T>, Entries<T>) {
    let rng = &mut ChaCha8Rng::seed_from_u64((shape.0 * shape.1) as u64);
    let truth = outer(&gaussian(rng, (shape.0, rank)), &gaussian(rng, (shape.1, rank)));
    let entries = observe(rng, &truth, share, noise);
    (truth, entries)
}

fn flat<T: Scalar>(matrix: &Array2<T>) -> Vec<T> {
    matrix.iter().copied().collect()
}

/// ‖a − b‖/‖b‖.
fn distance<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    let difference: Vec<T> = a.iter().zip(b).map(|(&a, &b)| a - b).collect();
    (linalg::norm_squared(&difference) / linalg::norm_squared(b)).sqrt()
}

/// How far a classic step with a full decomposition moves `w`.
fn full_step<T: Scalar>(
    entries: &Entries<T>,
    penalty: &dyn Penalty<T>,
    w: &Array2<T>,
    lambda: f64,
) -> f64 {
    let mut z = w.clone();
    entries.iter().for_each(|(i, j, value)| z[(i, j)] = value);
    let mut z = flat(&z);
    penalty.prox(&mut z, lambda, 1.0);
    distance(&z, &flat(w))
}

fn check_against_the_full_svd<T: Scalar>() {
    let half = Lp::new(0.5).unwrap();
    let net = ElasticNet::new(0.8).unwrap();
    let mcp = Mcp::new(3.0).unwrap();
    // Sparse enough to refit, dense, wide, and with no room for guards.
    for (shape, share) in [((150, 120), 0.15), ((60, 45), 0.7), ((20, 90), 0.5), ((30, 4), 0.9)] {
        let (_, entries) = sample::<T>(shape, 2, share, 0.3);
        for penalty in [&L1 as &dyn Penalty, &net, &half, &L0, &mcp] {
            let mut solver =
                LowRank::new().kappa(INF).tol(1e-10).solver(&entries, penalty).unwrap();
            let lambda = solver.ladder()[7];
            let Solution { w, status, objective, .. } = solver.solve(lambda).unwrap();
            assert!(status.is_converged() && w.rank() >= 2, "{shape:?}: {status}");
            let w = w.to_dense();
            let spectral = Spectral::new(Borrowed(penalty), shape.0, shape.1);
            // The elastic net's gap is of second order in the distance, and the others of first.
            let bound = if std::ptr::addr_eq(penalty, &net) { 1e-4 } else { 1e-7 };
            assert!(full_step(&entries, &spectral, &w, lambda) < bound, "{shape:?}");
            let misfit: f64 =
                entries.iter().map(|(i, j, x)| 0.5 * (x - w[(i, j)]).modulus().powi(2)).sum();
            assert!(((misfit + spectral.value(&flat(&w), lambda)) / objective - 1.0).abs() < 1e-9);
        }
    }
}

#[test]
fn answers_are_fixed_points_of_the_full_svd() {
    check_against_the_full_svd::<f64>();
    check_against_the_full_svd::<Complex64>();
}

#[test]
fn the_gap_is_the_one_that_a_full_svd_gives() {
    let (_, entries) = sample::<f64>((140, 110), 3, 0.3, 1.0);
    let lambda = 8.0;
    let solution =
        LowRank::new().kappa(INF).tol(1e-4).solver(&entries, &L1).unwrap().solve(lambda).unwrap();
    let mut residual = Array2::zeros((140, 110));
    entries.iter().for_each(|(i, j, value)| residual[(i, j)] = value - solution.w.at(i, j));
    let scale = Spectral::new(L1, 140, 110).dual(&flat(&residual), lambda).unwrap().scale;
    let dual: f64 = entries
        .iter()
        .map(|(i, j, d)| scale * residual[(i, j)] * (d - 0.5 * scale * residual[(i, j)]))
        .sum();
    let gap = (solution.objective - dual) / (0.5 * linalg::norm_squared(entries.values()));
    assert!(solution.w.rank() > 10);
    assert!(
        matches!(solution.certificate, Certificate::DualityGap(ours) if (ours / gap - 1.0).abs() < 0.02),
        "{gap}"
    );
}

#[test]
fn a_value_just_over_the_threshold_is_found_in_a_crowded_spectrum() {
    let (_, noise) = sample::<f64>((200, 150), 0, 0.5, 1.0);
    let mut dense = Array2::zeros((200, 150));
    noise.iter().for_each(|(i, j, value)| dense[(i, j)] = value);
    let top = Spectral::new(L0, 200, 150).lambda_to_zero(&flat(&dense), 1.0);
    for (share, is_zero) in [(1.0001, true), (0.9999, false)] {
        let mut solver = LowRank::new().kappa(INF).solver(&noise, &L0).unwrap();
        assert!((solver.lambda_max() / top - 1.0).abs() < 1e-6);
        assert_eq!(solver.solve(share * top).unwrap().w.rank() == 0, is_zero);
    }
}

#[test]
fn sr3_on_a_mask_is_the_classic_problem_with_another_lambda_and_a_blend() {
    let (_, entries) = sample::<Complex64>((24, 18), 2, 0.6, 0.2);
    let lambda = 1.0;
    let kappa = 0.5;
    let solve = |kappa, lambda| {
        let mut solver = LowRank::new().kappa(kappa).tol(1e-12).solver(&entries, &L1).unwrap();
        (solver.solve(lambda).unwrap(), solver.x())
    };
    let (relaxed, x) = solve(kappa, lambda);
    let (classic, _) = solve(INF, lambda * (1.0 + kappa) / kappa);
    assert!(distance(&flat(&relaxed.w.to_dense()), &flat(&classic.w.to_dense())) < 1e-9);

    let mask = Mask::new(24 * 18, entries.iter().map(|(i, j, _)| 18 * i + j)).unwrap();
    let problem = Problem::new(&mask, entries.values()).unwrap();
    let general = Sr3::new()
        .kappa(kappa)
        .tol(1e-12)
        .solve(&problem, &Spectral::new(L1, 24, 18), lambda)
        .unwrap();
    assert!(distance(&flat(&x), &general.x) < 1e-8);
    assert!((relaxed.objective / general.objective - 1.0).abs() < 1e-10);
}

#[test]
fn any_linear_measurements_agree_with_the_general_solver() {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let (truth, _) = sample::<f64>((14, 12), 2, 1.0, 0.0);
    let a = gaussian::<f64>(rng, (120, 168));
    let b = a.dot(&ndarray::aview1(&flat(&truth))).to_vec();
    let problem = Problem::new(&a, &b).unwrap();
    for kappa in [30.0, INF] {
        let settings = LowRank::new().kappa(kappa).tol(1e-10);
        let mut solver = settings.solver_for_measurements(&problem, (14, 12), &L1).unwrap();
        let ours = solver.solve(5.0).unwrap();
        let general = Sr3::new()
            .kappa(kappa)
            .tol(1e-10)
            .solve(&problem, &Spectral::new(L1, 14, 12), 5.0)
            .unwrap();
        assert!(ours.status.is_converged() && distance(&flat(&solver.x()), &general.x) < 1e-6);
        assert!(distance(&general.x, &flat(&truth)) < 0.1);
    }
    let misfit = LowRank::new().solver_for_measurements(&problem, (14, 13), &L1);
    assert!(matches!(misfit, Err(Error::Shape(_))));
}

#[test]
fn hermitian_answers_are_fixed_points_of_the_full_eigendecomposition() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let u = gaussian::<Complex64>(rng, (70, 3));
    let truth = outer(&(&u * &ndarray::array![1.0, -1.0, 0.5].mapv(Complex64::from)), &u);
    let entries = observe(rng, &truth, 0.3, 0.1);
    let semidefinite = NonNegative::new(Box::new(L1)).unwrap();
    for (penalty, has_negative) in [(&L1 as &dyn Penalty, true), (&semidefinite, false)] {
        let settings = LowRank::new().kappa(INF).hermitian(true).tol(1e-10);
        let Solution { w, status, .. } =
            settings.solver(&entries, penalty).unwrap().solve(2.0).unwrap();
        assert!(status.is_converged());
        assert_eq!(w.values().iter().any(|&value| value < 0.0), has_negative);
        assert!(
            full_step(&entries, &Hermitian::new(Borrowed(penalty), 70), &w.to_dense(), 2.0) < 1e-7
        );
    }
}

#[test]
fn a_fixed_rank_recovers_exact_data_with_and_without_acceleration() {
    let (truth, entries) = sample::<f64>((80, 70), 3, 0.4, 0.0);
    let iterations = [true, false].map(|accelerate| {
        let settings = LowRank::new().max_rank(3).accelerate(accelerate);
        let solution = settings.solver(&entries, &L0).unwrap().solve(0.0).unwrap();
        assert!(solution.status.is_converged());
        assert!(distance(&flat(&solution.w.to_dense()), &flat(&truth)) < 1e-6);
        solution.iterations
    });
    assert!(iterations[0] < iterations[1], "{iterations:?}");
}

#[test]
fn the_row_basis_reproduces_the_rows_that_it_came_from() {
    let (_, entries) = sample::<Complex64>((50, 30), 3, 0.4, 0.3);
    let half = Lp::new(0.5).unwrap();
    let mut solver = LowRank::new().tol(1e-11).solver(&entries, &half).unwrap();
    let w = solver.solve(solver.ladder()[6]).unwrap().w.to_dense();
    let rows =
        Array2::from_shape_fn((50, 30), |(i, j)| entries.get(i, j).unwrap_or(f64::NAN.into()));
    assert!(distance(&flat(&solver.row_basis().fit(rows.view()).unwrap()), &flat(&w)) < 1e-8);
}

#[test]
fn midpoint_offset_has_its_adjoint_as_a_left_inverse() {
    let transform = MidpointOffset(5);
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    assert_eq!(
        (transform.place(4, 1), transform.place(0, 4), transform.shape()),
        ((2, 1), (2, 8), (5, 9))
    );
    let x = flat(&gaussian::<f64>(rng, (5, 5)));
    let y = flat(&gaussian::<f64>(rng, (5, 9)));
    let mut image = vec![1.0; 45];
    let mut back = vec![0.0; 25];
    let mut again = vec![0.0; 25];
    transform.apply(&x, &mut image);
    transform.apply_adjoint(&y, &mut back);
    transform.apply_adjoint(&image, &mut again);
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    assert!((dot(&image, &y) - dot(&x, &back)).abs() < 1e-12);
    assert_eq!(again, x);
}

#[test]
fn limits_and_cancellation_are_statuses() {
    let (_, entries) = sample::<f64>((40, 30), 3, 0.5, 0.3);
    let limited = LowRank::new().max_iter(5).solver(&entries, &L1).unwrap().solve(0.1).unwrap();
    assert_eq!((limited.status, limited.iterations), (Status::IterationLimit, 5));
    let strict = LowRank::new().tol(0.0).solver(&entries, &L0).unwrap().solve(20.0).unwrap();
    assert!(strict.iterations < 5000 && strict.certificate.value() < 1e-12);
    let mut solver = LowRank::new().solver(&entries, &L1).unwrap();
    solver.observe(|_| ControlFlow::Break(()));
    assert_eq!(solver.solve(0.1).unwrap().status, Status::Cancelled);
}

#[test]
fn bad_entries_are_named() {
    let new = |entries: &[(usize, usize, f64)]| Entries::new((2, 3), entries.iter().copied());
    assert_eq!(new(&[(0, 1, f64::NAN)]), Err(Error::NothingObserved));
    assert_eq!(new(&[(1, 2, INF)]), Err(Error::NotFinite { row: 1, column: 2 }));
    assert_eq!(
        new(&[(0, 1, 1.0), (1, 1, 0.0), (0, 1, 2.0)]),
        Err(Error::Conflict { row: 0, column: 1 })
    );
    assert_eq!(new(&[(0, 1, 1.0), (1, 1, 0.0), (0, 1, 1.0)]).unwrap().values(), [1.0, 0.0]);
    assert!(matches!(new(&[(2, 0, 1.0)]), Err(Error::Shape(_))));
}
