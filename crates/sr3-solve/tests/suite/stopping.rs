//! Errors, and every way of stopping short.

use std::ops::ControlFlow;

use crate::common::*;
use ndarray::{Array2, array};
use sr3_solve::prox::{L0, L1, Penalty};
use sr3_solve::{Error, Method, Problem, Sr3, Status};

#[track_caller]
fn assert_says<T>(result: Result<T, Error>, words: &str) {
    let message = result.err().expect("an error").to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn bad_data_is_named_with_its_place() {
    let a = array![[1.0, 2.0], [3.0, 4.0], [5.0, f64::NAN]];
    assert_says(Problem::new(&a, &[1.0, 2.0]), "2 entries in b, but 3 rows in A");
    assert_says(Problem::new(&a, &[1.0, 2.0, 0.0]), "A is not finite at index [2, 1]");
    assert_says(Problem::new(&a.t(), &[0.0, 0.0]), "A is not finite at index [1, 2]");
    assert_says(Problem::new(&a, &[1.0, INF, 0.0]), "b is not finite at index [1]");
    assert_says(Problem::<f64>::new(&Array2::zeros((0, 2)), &[]), "A is empty");
    assert_says(Problem::new(&array![[1e200]], &[1e200]), "smaller range");
    assert_says(Problem::from_gram(a.view(), &[1.0, 2.0], 1.0), "3 rows in AᵀA, but 2 columns");
}

#[test]
fn bad_settings_are_named() {
    let case = Case::<f64>::new(6, 4, 1, 0);
    let solve = |settings: Sr3, lambda| settings.solve(&case.problem(), &L1, lambda);
    for lambda in [-1.0, INF, f64::NAN] {
        assert_says(solve(Sr3::new(), lambda), "λ must be");
    }
    for kappa in [0.0, -1.0, f64::NAN] {
        assert_says(solve(Sr3::new().kappa(kappa), 1.0), "κ must be");
    }
    assert_says(solve(Sr3::new().tol(-1.0), 1.0), "tol must be");
    assert_says(solve(Sr3::new().kappa(INF).method(Method::Alternating), 1.0), "finite κ");
    assert_says(Sr3::new().solver(&case.problem(), &L1).unwrap().start_from(&[0.0]), "the start");
}

#[test]
fn data_whose_squares_overflow_is_refused() {
    let a = array![[1e170, 1e170], [0.0, -1e170], [1e170, 0.0]];
    let b = [1e-170, 2e-170, 0.0];
    for kappa in [1.0, INF] {
        assert_says(
            Sr3::new().kappa(kappa).solve(&Problem::new(&a, &b).unwrap(), &L1, 0.1),
            "range",
        );
    }
}

#[test]
fn zero_data_has_the_zero_answer() {
    let zeros = Array2::zeros((3, 2));
    let ones = Array2::ones((3, 2));
    for (a, b) in [(&zeros, [1.0; 3]), (&ones, [0.0; 3])] {
        for (kappa, penalty) in [(1.0, &L1 as &dyn Penalty), (INF, &L1), (1.0, &L0), (INF, &L0)] {
            let found =
                Sr3::new().kappa(kappa).solve(&Problem::new(a, &b).unwrap(), penalty, 0.0).unwrap();
            assert_eq!((found.status, found.w), (Status::Converged, vec![0.0; 2]));
        }
    }
}

#[test]
fn stopping_short_is_a_status() {
    let case = Case::<f64>::new(40, 100, 10, 0);
    let solve = |settings: Sr3| settings.solve(&case.problem(), &L1, 0.01).unwrap();
    let limited = solve(Sr3::new().max_iter(1));
    assert_eq!((limited.status, limited.iterations), (Status::IterationLimit, 1));
    assert!(limited.certificate.value() > 1e-8);
    // Rounding may leave the gap at zero or just above it, but the solver must notice.
    let exact = solve(Sr3::new().tol(0.0));
    assert!(matches!(exact.status, Status::Stalled | Status::Converged), "{:?}", exact.status);
    assert!(exact.certificate.value() < 1e-13);
}

#[test]
fn an_observer_can_cancel_a_path() {
    let case = Case::<f64>::new(20, 40, 3, 0);
    let problem = case.problem();
    for method in [Method::Auto, Method::Alternating] {
        let mut solver = Sr3::new().method(method).solver(&problem, &L1).unwrap();
        solver.observe(|at| {
            if at.lambda < 0.3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let path = solver.path(&geometric(1.0, 1e-3, 20)).unwrap();
        assert!(path.len() < 10 && path[0].status.is_converged());
        assert_eq!(path[path.len() - 1].status, Status::Cancelled);
    }
}
