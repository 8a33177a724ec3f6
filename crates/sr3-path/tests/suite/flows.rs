//! Inverse scale space, OMP and Bregman iteration against their definitions.

use crate::common::*;
use ndarray::{Array1, aview1};
use proptest::prelude::*;
use sr3_path::solve::prox::L1;
use sr3_path::solve::{Problem, Sr3};
use sr3_path::{Method, Path, Trace};

/// Checks that the path ends at least squares, with signs if it is `positive`.
fn check_end(case: &Case, path: &Path, positive: bool) {
    let last = path.at(INF);
    let violation = case.violation(&case.correlations(&last), &last, 0.0, positive);
    assert!(violation <= 1e-8, "{violation:e} at the end");
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn inverse_scale_space_obeys_its_equation(recipe in recipes(&KINDS), positive: bool) {
        let case = Case::new(recipe);
        let path = case.trace(Trace::new(Method::Iss).positive(positive));
        let (m, d) = case.a.dim();
        let (mut p, mut time, mut u) = (Array1::zeros(d), 0.0, vec![0.0; d]);
        for knot in path.knots().iter().filter(|knot| knot.position > 0.0) {
            p.scaled_add((knot.position - time) / m as f64, &case.correlations(&u));
            let next = path.at(knot.position);
            // p is linear in between, so it is a subgradient there if it is one at both ends.
            for u in [&u, &next] {
                let lambda = m as f64 / knot.position;
                prop_assert!(case.violation(&(lambda * &p), u, lambda, positive) <= 1e-8);
            }
            (time, u) = (knot.position, next);
        }
        check_end(&case, &path, positive);
    }

    #[test]
    fn omp_takes_the_largest_correlation_and_refits(recipe in recipes(&KINDS[..7]), positive: bool) {
        let case = Case::new(recipe);
        let path = case.trace(Trace::new(Method::Omp).positive(positive));
        let tolerance = 1e-8 * case.scale();
        for (index, knot) in path.knots().iter().enumerate() {
            let before = case.correlations(&path.at(knot.position - 1.0));
            let magnitudes = before.mapv(|c| if positive { c.max(0.0) } else { c.abs() });
            let strongest = path.entering(index).into_iter().map(|j| magnitudes[j]);
            prop_assert!(largest(strongest) >= largest(magnitudes.iter().copied()) - tolerance);
            let after = case.correlations(&path.at(knot.position));
            prop_assert!(largest(knot.terms.iter().map(|term| after[term.0])) <= tolerance);
        }
        check_end(&case, &path, positive);
    }

    #[test]
    fn bregman_iteration_ends_at_least_squares(recipe in recipes(&KINDS), positive: bool) {
        let case = Case::new(recipe);
        check_end(&case, &case.trace(Trace::new(Method::Bregman).positive(positive)), positive);
    }
}

#[test]
fn bregman_iteration_is_the_lasso_with_the_residual_added_back() {
    for (m, d, times) in [(30, 10, 3.3), (25, 120, 0.7), (25, 120, 5.2)] {
        let case = Case::new((Kind::Correlated, m, d, 5));
        let lambda = times * case.scale();
        let step = m as f64 / lambda;
        let path = case.trace(Trace::new(Method::Bregman).step(step));
        let mut b = case.b.clone();
        for k in 1..300 {
            let problem = Problem::new(&case.a, &b).unwrap();
            let u = Sr3::new().kappa(INF).tol(1e-15).solve(&problem, &L1, lambda).unwrap().w;
            assert!(distance(&u, &path.at((f64::from(k) + 0.5) * step)) < 1e-7, "iteration {k}");
            b = (&aview1(&b) + &aview1(&case.b) - case.a.dot(&aview1(&u))).to_vec();
        }
    }
}

#[test]
fn linearized_bregman_is_its_iteration() {
    let case = Case::new((Kind::Correlated, 25, 120, 6));
    let alpha = 0.2;
    let step = 0.003;
    let settings = Trace::new(Method::LinearizedBregman).alpha(alpha).step(step).max_iter(2000);
    let path = settings.run(&case.problem()).unwrap();
    assert!(path.knots().len() > 100);
    let mut z = Array1::zeros(120);
    let mut u = vec![0.0; 120];
    let mut done = 0;
    for knot in path.knots() {
        while done < (knot.position / step).round() as usize {
            z.scaled_add(step / 25.0, &case.correlations(&u));
            u = z.iter().map(|z: &f64| (z - z.clamp(-1.0, 1.0)) / alpha).collect();
            done += 1;
        }
        assert!(distance(&u, &path.to_dense(&knot.terms)) < 1e-7, "iteration {done}");
    }
    assert!(settings.step(1.0).run(&case.problem()).unwrap_err().to_string().contains("stable"));
}

#[test]
fn every_method_recovers_a_noiseless_sparse_vector() {
    let case = Case::new((Kind::Noiseless, 70, 200, 7));
    for name in ["lars", "sgmc", "iss", "omp", "bregman", "linearized-bregman"] {
        let path = case.trace(Trace::new(name.parse().unwrap()));
        let last = path.to_dense(&path.knots()[path.knots().len() - 1].terms);
        assert!(distance(&last[..8], &[2.0, 1.0, 0.0, -2.0].repeat(2)) < 1e-6, "{name}");
        assert!(last[8..].iter().all(|&w| w == 0.0), "{name}");
    }
}
