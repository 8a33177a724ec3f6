//! The default solver, against Algorithm 2 and the optimality conditions.

use crate::common::*;
use ndarray::{Array2, aview1, s};
use proptest::prelude::*;
use sr3_solve::ops::Complex64;
use sr3_solve::prox::{ElasticNet, L0, L1, L2, Penalty};
use sr3_solve::{Certificate, Method, Problem, Sr3};

fn kappas() -> impl Strategy<Value = f64> {
    prop::sample::select(vec![0.05, 1.0, 100.0, INF])
}

/// Solves a path of the elastic net and checks every point of it.
fn check_path<T: Sample>(case: &Case<T>, kappa: f64, share: f64, depth: f64) {
    let problem = case.problem();
    let penalty = ElasticNet::new(share).unwrap();
    let mut solver = Sr3::new().kappa(kappa).tol(1e-10).solver(&problem, &penalty).unwrap();
    let top = solver.lambda_max();
    let lambdas = geometric(top, depth, 30);
    let path = solver.path(&lambdas).unwrap();
    assert_eq!(path.len(), lambdas.len());
    assert!(path[0].support.is_empty() && (top == 0.0 || !path[1].support.is_empty()));
    for (point, lambda) in path.iter().zip(lambdas) {
        assert!(point.status.is_converged(), "{point:?}");
        let w = point.to_dense(problem.unknowns());
        let violation = case.violation(kappa, &w, share * lambda, (1.0 - share) * lambda);
        assert!(violation <= 1e-7 * top, "{violation:e} at λ = {lambda} of {top}");
    }
}

proptest! {
    #![proptest_config(cases(48))]

    #[test]
    fn real_paths_are_optimal(
        (m, d) in (1..50usize, 1..70usize), kappa in kappas(), seed in 0..1000u64,
        share in prop::sample::select(vec![1.0, 1.0, 0.6]),
    ) {
        check_path(&Case::<f64>::new(m, d, 5, seed), kappa, share, 1e-4);
    }

    #[test]
    fn complex_paths_are_optimal((m, d) in (3..30usize, 1..40usize), kappa in kappas(), seed in 0..1000u64) {
        check_path(&Case::<Complex64>::new(m, d, 3, seed), kappa, 1.0, 1e-2);
    }

    #[test]
    fn degenerate_columns_are_ordinary_input(m in 2..40usize, kappa in kappas(), seed in 0..1000u64) {
        let mut case = Case::<f64>::new(m, 24, 4, seed);
        for mut row in case.a.rows_mut() {
            (row[1], row[3], row[5]) = (row[0], -row[2], 0.0);
            (row[7], row[9]) = (0.5 * (row[4] - row[6]), row[2] + 1e-7 * row[9]);
        }
        check_path(&case, kappa, 1.0, 1e-5);
    }

    #[test]
    fn the_gap_bounds_the_distance_to_the_minimum(
        (m, d) in (5..30usize, 5..30usize), seed in 0..1000u64, iterations in 0..20usize,
        share in prop::sample::select(vec![1.0, 0.5, 0.0]),
    ) {
        let (case, penalty) = (Case::<f64>::new(m, d, 3, seed), ElasticNet::new(share).unwrap());
        let solve = |settings: Sr3| settings.kappa(30.0).solve(&case.problem(), &penalty, 2.0).unwrap();
        let (best, at_zero) = (solve(Sr3::new()), solve(Sr3::new().max_iter(0)).objective);
        let early = solve(Sr3::new().method(Method::Alternating).max_iter(iterations));
        let Certificate::DualityGap(gap) = early.certificate else { panic!("no gap") };
        prop_assert!(early.objective - best.objective <= (gap + 1e-13) * at_zero);
    }

    #[test]
    fn an_l0_answer_is_a_fixed_point_of_algorithm_2_and_no_worse(
        (m, d) in (10..40usize, 5..40usize), seed in 0..1000u64,
    ) {
        let case = Case::<f64>::new(m, d, 3, seed);
        let solve = |method| Sr3::new().kappa(5.0).method(method).solve(&case.problem(), &L0, 0.4).unwrap();
        let found = solve(Method::Auto);
        let mut next = case.x_step(5.0, &found.w);
        L0.prox(&mut next, 0.4, 0.2);
        prop_assert!(found.status.is_converged() && distance(&next, &found.w) < 1e-7);
        prop_assert!(found.objective <= solve(Method::Alternating).objective + 1e-9);
    }
}

#[test]
fn the_fast_path_and_algorithm_2_give_the_same_w() {
    for (m, d) in [(200, 60), (60, 60), (40, 150)] {
        let case = Case::<f64>::new(m, d, 6, 0);
        let problem = case.problem();
        let solve = |method| {
            let settings = Sr3::new().kappa(100.0).method(method).tol(1e-12);
            let mut solver = settings.solver(&problem, &L1).unwrap();
            let lambda = solver.lambda_max() / 10.0;
            (solver.solve(lambda).unwrap(), lambda)
        };
        let (fast, lambda) = solve(Method::Auto);
        let (slow, _) = solve(Method::Alternating);
        assert!(fast.status.is_converged() && slow.status.is_converged());
        assert_eq!(fast.support(), slow.support());
        assert!(distance(&fast.w, &slow.w) < 1e-9);
        assert!(distance(&fast.x, &case.x_step(100.0, &fast.w)) < 1e-10);
        let objective = case.smooth_part(100.0, &fast.x, &fast.w) + L1.value(&fast.w, lambda);
        assert!((fast.objective - objective).abs() < 1e-10 * objective);
    }
}

#[test]
fn every_form_of_the_data_gives_the_same_answer() {
    for (m, d, kappa) in [(300, 120, INF), (300, 120, 7.0), (30, 120, INF), (30, 120, 7.0)] {
        let case = Case::<f64>::new(m, d, 8, 0);
        let solve = |problem: Problem| Sr3::new().kappa(kappa).solve(&problem, &L1, 0.5).unwrap();
        let expected = solve(case.problem());
        let by_columns = case.a.t().as_standard_layout().into_owned().reversed_axes();
        let padded = Array2::from_shape_fn((m, 2 * d), |(i, j)| case.a[(i, j / 2)]);
        let strided = padded.slice(s![.., ..;2]);
        let b = aview1(&case.b);
        let gram = case.a.t().dot(&case.a);
        let atb = case.a.t().dot(&b).to_vec();
        for problem in [
            Problem::new(&by_columns, &case.b),
            Problem::new(&strided, &case.b),
            Problem::from_gram(gram.view(), &atb, b.dot(&b)),
        ] {
            let found = solve(problem.unwrap());
            assert!(distance(&found.w, &expected.w) < 1e-7);
            assert!((found.objective / expected.objective - 1.0).abs() < 1e-8);
        }
    }
}

#[test]
fn a_huge_kappa_is_the_classic_problem() {
    for (m, d) in [(50, 20), (20, 50)] {
        let case = Case::<f64>::new(m, d, 3, 0);
        let solve = |kappa| Sr3::new().kappa(kappa).solve(&case.problem(), &L1, 3.0).unwrap();
        assert!(solve(1e15).status.is_converged());
        assert!(distance(&solve(1e15).w, &solve(INF).w) < 1e-8);
    }
}

#[test]
fn ridge_on_very_wide_data_matches_its_closed_form() {
    let case = Case::<f64>::new(20, 1500, 5, 0);
    let found = Sr3::new().kappa(INF).tol(1e-12).solve(&case.problem(), &L2, 30.0).unwrap();
    let kernel = case.a.dot(&case.a.t()) + Array2::from_diag_elem(20, 30.0);
    let expected = case.a.t().dot(&aview1(&eliminate(&kernel, &aview1(&case.b).to_owned())));
    assert!(found.status.is_converged());
    assert!(distance(&found.w, &expected.to_vec()) < 1e-6);
}

#[test]
fn a_vanishing_lambda_gives_least_squares() {
    let case = Case::<f64>::new(40, 15, 3, 0);
    let expected = case.x_step(0.0, &[0.0; 15]);
    for (kappa, lambda) in [(INF, 0.0), (1.0, 0.0), (INF, 1e-18), (1.0, 1e-11)] {
        let found = Sr3::new().kappa(kappa).solve(&case.problem(), &L1, lambda).unwrap();
        assert!(found.status.is_converged(), "{found:?}");
        assert!(distance(&found.w, &expected) < 1e-7);
    }
}

#[test]
fn any_start_and_any_order_of_lambdas_reach_the_same_answers() {
    let mut case = Case::<f64>::new(25, 60, 4, 0);
    case.a.column_mut(9).fill(0.0);
    let problem = case.problem();
    let mut solver = Sr3::new().solver(&problem, &L1).unwrap();
    solver.start_from(&gaussian::<f64>(1, 60, 5).row(0).to_vec()).unwrap();
    for point in solver.path(&[0.1, 0.1, 0.5, 0.01, 50.0, 0.09]).unwrap() {
        let cold = Sr3::new().solve(&problem, &L1, point.lambda).unwrap();
        assert!(distance(&point.to_dense(60), &cold.w) < 1e-7);
    }
}

#[test]
fn the_answer_scales_with_the_data() {
    let case = Case::<f64>::new(20, 30, 3, 0);
    let expected = Sr3::new().kappa(4.0).solve(&case.problem(), &L1, 0.7).unwrap();
    for scale in [1e-30, 1e-12, 1e12, 1e30] {
        let scaled = Case { a: &case.a * scale, b: case.b.clone() };
        let found =
            Sr3::new().kappa(4.0 * scale * scale).solve(&scaled.problem(), &L1, 0.7 * scale);
        let w: Vec<f64> = found.unwrap().w.iter().map(|w| w * scale).collect();
        assert!(distance(&w, &expected.w) < 1e-8);
    }
}

#[test]
fn a_nonconvex_solve_alone_does_as_well_as_by_continuation() {
    use sr3_solve::prox::{L0, Penalty};
    for seed in 0..20 {
        let a = 0.12 * gaussian::<f64>(60, 40, seed) + gaussian::<f64>(60, 1, seed + 100);
        let noise = 0.05 * gaussian::<f64>(60, 1, seed + 200);
        let b = (2.0 * &a.column(3) - a.column(6) + 1.5 * &a.column(20) + noise.column(0)).to_vec();
        let problem = Problem::new(&a, &b).unwrap();
        let settings = Sr3::new().kappa(INF);
        let objective = |w: &[f64]| {
            let residual = a.dot(&ndarray::aview1(w)) - ndarray::aview1(&b);
            0.5 * residual.dot(&residual) + L0.value(w, 0.1)
        };
        let path = settings.solver(&problem, &L0).unwrap().path(&[1.0, 0.3, 0.1]).unwrap();
        let alone = settings.solve(&problem, &L0, 0.1).unwrap();
        assert!(
            alone.status.is_converged() && (alone.objective - objective(&alone.w)).abs() < 1e-9
        );
        assert!(alone.objective <= objective(&path[2].to_dense(40)) + 1e-9, "seed {seed}");
    }
}
