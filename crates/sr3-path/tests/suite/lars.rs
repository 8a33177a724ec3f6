//! LARS and sGMC against their optimality conditions, and against other solvers.

use crate::common::*;
use ndarray::{Array1, Array2, Axis, array, aview1};
use proptest::prelude::*;
use sr3_path::solve::prox::{ElasticNet, L1};
use sr3_path::solve::{Problem, Sr3};
use sr3_path::{Method, Path, Trace};

/// Checks the saddle point conditions, which at ρ = 0 are the lasso's, from λmax to 0.
fn check_optimal(case: &Case, path: &Path, rho: f64, positive: bool) {
    let knots = path.knots();
    assert!(knots[0].terms.is_empty() && knots[knots.len() - 1].position == 0.0);
    assert!(knots.windows(2).all(|pair| pair[0].position > pair[1].position));
    for lambda in probes(path) {
        let x = path.at(lambda);
        let z = path.z_at(lambda);
        let at_x = case.correlations(&x);
        let at_z = case.correlations(&z);
        let in_x = case.violation(&((1.0 - rho) * &at_x + rho * &at_z), &x, lambda, positive);
        let in_z = case.violation(&(rho * (at_z - at_x)), &z, lambda, positive);
        assert!(in_x <= 1e-8 && in_z <= 1e-8, "{in_x:e} and {in_z:e} at λ = {lambda:e}");
    }
}

const EXACTLY_DEPENDENT: [Kind; 4] = [Kind::Repeated, Kind::Averaged, Kind::Ternary, Kind::Binary];

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn the_lasso_path_is_optimal(recipe in recipes(&KINDS), positive: bool) {
        let case = Case::new(recipe);
        check_optimal(&case, &case.trace(Trace::new(Method::Lars).positive(positive)), 0.0, positive);
    }

    #[test]
    fn the_sr3_path_is_optimal(recipe in recipes(&KINDS[..8]), power in -2..5, positive: bool) {
        let (case, kappa) = (Case::new(recipe), 10f64.powi(power));
        let path = case.trace(Trace::new(Method::Lars).kappa(kappa).positive(positive));
        check_optimal(&case.whitened(kappa), &path, 0.0, positive);
    }

    #[test]
    fn the_sgmc_path_is_optimal(recipe in recipes(&KINDS), rho in 0.0..0.95, positive: bool) {
        let case = Case::new(recipe);
        let path = case.trace(Trace::new(Method::Sgmc).rho(rho).positive(positive));
        check_optimal(&case, &path, rho, positive);
    }
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn sgmc_at_rho_zero_is_lars(recipe in recipes(&KINDS)) {
        let case = Case::new(recipe);
        let (lars, sgmc) = (Trace::new(Method::Lars), Trace::new(Method::Sgmc).rho(0.0));
        prop_assert!(case.trace(lars).knots() == case.trace(sgmc).knots());
    }

    /// The solution of least norm is unique, so it cannot depend on which columns the walk kept.
    #[test]
    fn the_order_of_columns_does_not_matter(recipe in recipes(&EXACTLY_DEPENDENT), rho in 0..2) {
        let (case, settings) = (Case::new(recipe), Trace::new(Method::Sgmc).rho(0.6 * f64::from(rho)));
        let mut reversed = case.clone();
        reversed.a.invert_axis(Axis(1));
        let (path, other) = (case.trace(settings), reversed.trace(settings));
        for lambda in probes(&path) {
            let (w, mut again) = (path.at(lambda), other.at(lambda));
            again.reverse();
            prop_assert!(distance(&w, &again) <= 1e-6 * largest(w).max(1.0), "at λ = {lambda}");
        }
    }
}

#[test]
fn dependent_columns_get_the_limit_of_the_elastic_net() {
    for (seed, kind) in (0..24).zip(EXACTLY_DEPENDENT.into_iter().cycle()) {
        let case = Case::new((kind, 4, 12, seed));
        let problem = case.problem();
        let path = case.trace(Trace::new(Method::Lars));
        let net = ElasticNet::new(1.0 - 1e-6).unwrap();
        for lambda in [0.83, 0.51, 0.27, 0.11].map(|share| share * case.scale()) {
            let w = Sr3::new().kappa(INF).tol(1e-15).solve(&problem, &net, lambda).unwrap().w;
            assert!(distance(&w, &path.at(lambda)) < 1e-3, "{kind:?} {seed} at {lambda}");
        }
    }
}

#[test]
fn the_least_norm_bends_where_a_sign_stops_binding() {
    // The last column is the mean of the others. Sharing with it equally would need w₁ < 0 at first.
    let case = Case { a: array![[1.0, 0.0, 0.5], [0.0, 1.0, 0.5]], b: vec![10.0, 6.0] };
    let path = case.trace(Trace::new(Method::Lars));
    assert!(distance(&path.at(5.5), &[4.0, 0.0, 1.0]) < 1e-12);
    assert!(distance(&path.at(0.0), &[22.0 / 3.0, 10.0 / 3.0, 16.0 / 3.0]) < 1e-12);
    let knots: Vec<f64> = path.knots().iter().map(|knot| knot.position).collect();
    assert!(distance(&knots, &[10.0, 6.0, 5.0, 0.0]) < 1e-12, "{knots:?}");
    assert_eq!([0, 1, 2].map(|index| path.entering(index)), [[0], [2], [1]]);
}

#[test]
fn the_sr3_path_is_what_the_solver_finds() {
    for (m, d, kappa) in [(40, 25, 3.0), (20, 90, 0.5), (150, 130, INF)] {
        let case = Case::new((Kind::Correlated, m, d, 1));
        let problem = case.problem();
        let path = case.trace(Trace::new(Method::Lars).kappa(kappa));
        let mut solver = Sr3::new().kappa(kappa).tol(1e-14).solver(&problem, &L1).unwrap();
        assert!((solver.lambda_max() / path.knots()[0].position - 1.0).abs() < 1e-12);
        for lambda in [0.5, 0.1, 0.003].map(|share| share * path.knots()[0].position) {
            assert!(distance(&solver.solve(lambda).unwrap().w, &path.at(lambda)) < 1e-8);
        }
    }
}

#[test]
fn forward_backward_finds_the_sgmc_path() {
    let settings = [(0.0, INF, false), (0.3, INF, true), (0.8, INF, false), (0.6, 5.0, false)];
    for ((rho, kappa, positive), (m, d)) in settings.into_iter().zip([(30, 12), (20, 40)].repeat(2))
    {
        let case = Case::new((Kind::Correlated, m, d, 2));
        let settings = Trace::new(Method::Sgmc).rho(rho).kappa(kappa).positive(positive);
        let path = case.trace(settings);
        for lambda in [0.6, 0.2, 0.05].map(|share| share * path.knots()[0].position) {
            let saddle = settings.tol(1e-12).forward_backward(&case.problem(), lambda).unwrap();
            assert!(saddle.status.is_converged());
            assert!(distance(&saddle.x, &path.at(lambda)) < 1e-7);
            assert!(distance(&saddle.z, &path.z_at(lambda)) < 1e-7);
        }
    }
}

#[test]
fn on_orthogonal_columns_sgmc_is_firm_thresholding() {
    let case = Case { a: Array2::eye(4), b: vec![5.0, -3.0, 1.5, 0.5] };
    let path = case.trace(Trace::new(Method::Sgmc).rho(0.5));
    assert!(distance(&path.at(1.0), &[5.0, -3.0, 1.0, 0.0]) < 1e-12);
}

#[test]
fn tied_columns_enter_at_one_knot() {
    let case = Case { a: Array2::eye(200), b: (0..200).map(|j| [2.0, -2.0, 1.0][j % 3]).collect() };
    let path = case.trace(Trace::new(Method::Lars));
    assert_eq!([0, 1, 2].map(|index| path.entering(index).len()), [134, 66, 0]);
    assert_eq!(path.knots().len(), 3);
}

#[test]
fn a_term_leaves_and_returns_with_the_other_sign() {
    let a = array![[1.0, 0.0, 0.8], [0.0, 1.0, 0.8], [0.0, 0.0, 0.3]];
    let case = Case { b: a.dot(&array![2.0, 1.5, -0.5]).to_vec(), a };
    let path = case.trace(Trace::new(Method::Lars));
    let events: Vec<_> = (0..6).map(|index| (path.entering(index), path.leaving(index))).collect();
    let expected = [(2, true), (0, true), (1, true), (2, false), (2, true)];
    for (found, (term, enters)) in events.into_iter().zip(expected) {
        assert_eq!(found, if enters { (vec![term], vec![]) } else { (vec![], vec![term]) });
    }
    assert!(distance(&path.at(0.0), &[2.0, 1.5, -0.5]) < 1e-12);
}

#[test]
fn least_squares_is_reached_at_any_scale_of_a_column() {
    let case = Case::new((Kind::Correlated, 30, 9, 3));
    let scales = Array1::from_shape_fn(9, |j| 10f64.powi(3 * j as i32 - 12));
    let scaled = Case { a: &case.a * &scales, b: case.b.clone() };
    for method in [Method::Lars, Method::Sgmc, Method::Iss, Method::Omp] {
        let last = |case: &Case| {
            let path = case.trace(Trace::new(method));
            path.to_dense(&path.knots()[path.knots().len() - 1].terms)
        };
        let back = aview1(&last(&scaled)).to_owned() * &scales;
        assert!(distance(&back.to_vec(), &last(&case)) < 1e-9, "{method}");
    }
}

#[test]
fn every_form_of_the_data_gives_the_same_path() {
    for (m, d, kappa) in [(30, 80, INF), (30, 80, 2.0), (90, 70, INF), (90, 70, 2.0)] {
        let case = Case::new((Kind::Correlated, m, d, 4));
        let settings = Trace::new(Method::Lars).kappa(kappa);
        let path = case.trace(settings);
        let sparse = sprs::CsMat::csr_from_dense(case.a.view(), 0.0);
        let gram = case.a.t().dot(&case.a);
        let b = aview1(&case.b);
        let from_gram = Problem::from_gram(gram.view(), &case.a.t().dot(&b).to_vec(), b.dot(&b));
        for problem in [Problem::new(&sparse, &case.b), from_gram] {
            let other = settings.run(&problem.unwrap()).unwrap();
            assert!(probes(&path).iter().all(|&at| distance(&path.at(at), &other.at(at)) < 1e-7));
        }
    }
}

/// With columns 1e-6 to 1e-9 apart, least squares has coefficients so large that their rounding
/// alone breaks the conditions. The path must still end, and its certificate must own up.
#[test]
fn at_the_edge_of_dependence_the_certificate_is_honest() {
    for seed in 0..40 {
        let (mut case, other) =
            [seed, seed + 40].map(|seed| Case::new((Kind::Correlated, 30, 24, seed))).into();
        for j in (0..24).step_by(2) {
            let near = &case.a.column(j) + &other.a.column(j) * 0.1f64.powi(6 + j as i32 / 2 % 4);
            case.a.column_mut(j + 1).assign(&near);
        }
        let path = Trace::new(Method::Lars).run(&case.problem()).unwrap();
        assert_eq!(path.end(), sr3_path::End::Complete);
        for knot in path.knots() {
            let w = path.at(knot.lambda);
            let violation = case.violation(&case.correlations(&w), &w, knot.lambda, false);
            assert!(violation <= 1e-8f64.max(10.0 * path.certificate().value()), "{violation:e}");
        }
    }
}

#[test]
fn the_path_scales_with_the_data_to_the_ends_of_the_range() {
    let case = Case::new((Kind::Correlated, 12, 20, 5));
    let expected = case.trace(Trace::new(Method::Sgmc)).at(0.3);
    for scale in [1e-100, 1e100] {
        let path = Case { a: &case.a * scale, ..case.clone() }.trace(Trace::new(Method::Sgmc));
        let back: Vec<f64> = path.at(0.3 * scale).iter().map(|w| w * scale).collect();
        assert!(distance(&back, &expected) < 1e-9);
    }
}
