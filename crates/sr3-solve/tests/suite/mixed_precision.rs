//! One λ on large dense data in single precision, against the optimality conditions in double.

use crate::common::*;
use ndarray::{Array2, Axis, ShapeBuilder};
use sr3_solve::prox::{ElasticNet, L1, Penalty};
use sr3_solve::{Certificate, Solution, Sr3};

/// The answer at `share` of λmax, with its λ, and whether the problem had to be factored.
fn solve(
    case: &Case<f64>,
    settings: Sr3,
    penalty: &dyn Penalty<f64>,
    share: f64,
) -> (Solution<f64>, f64, bool) {
    let lambda = share * settings.solver(&case.problem(), penalty).unwrap().lambda_max();
    let mut factored = false;
    let solution = settings.solve_with(&case.problem(), penalty, lambda, |_| factored = true);
    (solution.unwrap(), lambda, factored)
}

fn by_columns(case: &Case<f64>) -> Case<f64> {
    Case { a: Array2::from_shape_fn(case.a.dim().f(), |at| case.a[at]), b: case.b.clone() }
}

#[test]
fn every_shape_and_layout_is_optimal_without_an_exact_factor() {
    for (m, d, kappa) in
        [(1100, 257, 50.0), (2700, 261, 50.0), (2600, 256, 1e4), (1200, 1300, 200.0)]
    {
        let by_rows = Case::<f64>::new(m, d, 12, 0);
        for (case, l1) in [(&by_rows, 1.0), (&by_columns(&by_rows), 0.6)] {
            let settings = Sr3::new().kappa(kappa);
            let penalty = ElasticNet::new(l1).unwrap();
            let (found, lambda, factored) = solve(case, settings, &penalty, 0.1);
            assert!(found.status.is_converged() && !factored, "{m} × {d}, κ = {kappa}");

            for ((c, x), w) in case.correlations(&found.x).iter().zip(&found.x).zip(&found.w) {
                assert!((c - kappa * (x - w)).abs() < 1e-5 * lambda, "x is not the best for w");
                let slope = lambda * (l1 * w.signum() + (1.0 - l1) * w);
                let excess = if *w == 0.0 { c.abs() - l1 * lambda } else { (c - slope).abs() };
                assert!(excess < 1e-5 * lambda, "{m} × {d}: {excess:e}");
            }
            let value =
                case.smooth_part(kappa, &found.x, &found.w) + penalty.value(&found.w, lambda);
            assert!((found.objective - value).abs() < 1e-11 * value);
        }
    }
}

#[test]
fn the_gap_bounds_the_distance_to_the_minimum() {
    for m in [900, 2600] {
        let case = Case::<f64>::new(m, 256, 20, 1);
        let exact = Sr3::new().kappa(300.0).tol(1e-13);
        let problem = case.problem();
        for tol in [1e-1, 1e-3, 1e-6] {
            let (found, lambda, factored) = solve(&case, exact.tol(tol), &L1, 0.05);
            let mut solver = exact.solver(&problem, &L1).unwrap();
            let least = solver.solve(lambda).unwrap().objective;
            let at_zero = solver.solve(1e3 * lambda).unwrap().objective;
            let Certificate::DualityGap(gap) = found.certificate else { panic!("{found:?}") };
            assert!(!factored && gap <= tol);
            assert!(found.objective - least <= (gap + 1e-13) * at_zero, "{m} rows, to {tol}");
        }
    }
}

#[test]
fn data_beyond_single_precision_gets_the_same_answer() {
    let changes: [fn(&mut Case<f64>); 5] = [
        |case| case.a.accumulate_axis_inplace(Axis(1), |&before, x| *x = before + 1e-5 * *x),
        |case| case.a.column_mut(3).mapv_inplace(|x| 1e40 * x),
        |case| case.a.column_mut(3).mapv_inplace(|x| 1e-50 * x),
        |case| case.a.mapv_inplace(|x| x + 1e4),
        |case| case.b.fill(0.0),
    ];
    for (m, change) in [400, 2600].into_iter().flat_map(|m| changes.map(|change| (m, change))) {
        let mut case = Case::<f64>::new(m, 256, 5, 2);
        let settings = Sr3::new().kappa(20.0);
        change(&mut case);
        for share in [0.2, 1.5] {
            let (found, lambda, _) = solve(&case, settings, &L1, share);
            let expected = settings.solver(&case.problem(), &L1).unwrap().solve(lambda).unwrap();
            assert_eq!((found.status, found.support()), (expected.status, expected.support()));
            assert!(distance(&found.w, &expected.w) <= 1e-5 * distance(&expected.x, &[0.0; 256]));
        }
    }
}

#[test]
fn the_limit_on_iterations_holds() {
    let case = Case::<f64>::new(900, 256, 20, 3);
    for max_iter in [1, 3, 20] {
        let (found, ..) = solve(&case, Sr3::new().kappa(50.0).max_iter(max_iter), &L1, 0.1);
        assert!(found.iterations <= max_iter);
    }
}
