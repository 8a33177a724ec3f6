//! Where paths stop, and what they say about it.

use std::ops::ControlFlow;

use crate::common::*;
use ndarray::Array2;
use sr3_path::Method::*;
use sr3_path::solve::prox::{L1, L2};
use sr3_path::solve::{Sr3, Status};
use sr3_path::{End, Grid, Method, Trace};

const METHODS: [Method; 6] = [Lars, Sgmc, Iss, Omp, Bregman, LinearizedBregman];

fn case() -> Case {
    Case::new((Kind::Correlated, 40, 100, 0))
}

#[test]
fn with_nothing_to_fit_the_path_is_one_knot_of_zeros() {
    let no_b = Case { b: vec![0.0; 40], ..case() };
    let no_a = Case { a: Array2::zeros((40, 3)), ..case() };
    let wrong_sign = Case { a: Array2::eye(2), b: vec![-1.0, -2.0] };
    for method in METHODS {
        for (case, kappa) in
            [(&no_b, INF), (&no_b, 1.0), (&no_a, INF), (&no_a, 1.0), (&wrong_sign, INF)]
        {
            let path = case.trace(Trace::new(method).kappa(kappa).positive(true));
            assert!(
                matches!(path.knots(), [only] if only.position == 0.0 && only.terms.is_empty())
            );
        }
    }
}

#[test]
fn a_limit_on_terms_cuts_the_same_path_short() {
    for method in METHODS {
        let run = |terms| Trace::new(method).max_terms(terms).run(&case().problem()).unwrap();
        let short = run(5);
        let long = run(12);
        assert_eq!((short.end(), short.status()), (End::TermLimit, Status::Converged));
        assert!(short.knots().iter().all(|knot| knot.terms.len() <= 5), "{method}");
        let last = &short.knots()[short.knots().len() - 1];
        // An iteration may bring in several terms at once.
        if !matches!(method, Bregman | LinearizedBregman) {
            assert_eq!(last.terms.len(), 5);
            assert!(distance(&long.at(last.position), &short.at(last.position)) < 1e-9);
        }
        assert!(matches!(run(0).knots(), [only] if only.terms.is_empty()));
    }
}

#[test]
fn a_least_lambda_is_the_last_knot() {
    let case = case();
    let settings = Trace::new(Sgmc);
    let whole = case.trace(settings);
    let lambda = 0.07 * case.scale();
    let path = settings.lambda_min(lambda).run(&case.problem()).unwrap();
    assert_eq!(path.end(), End::LambdaLimit);
    assert_eq!(path.knots()[path.knots().len() - 1].position, lambda);
    assert!(distance(&path.at(0.0), &whole.at(lambda)) < 1e-10);
    assert!(distance(&path.z_at(0.0), &whole.z_at(lambda)) < 1e-10);
}

#[test]
fn an_iteration_limit_and_an_observer_stop_it_unconverged() {
    let case = case();
    let problem = case.problem();
    for method in METHODS {
        let path = Trace::new(method).max_iter(3).run(&problem).unwrap();
        assert_eq!(
            (path.end(), path.status(), path.iterations()),
            (End::IterationLimit, Status::IterationLimit, 3)
        );
        let mut tracer = Trace::new(method).tracer(&problem).unwrap();
        tracer.observe(|_| ControlFlow::Break(()));
        assert_eq!(tracer.finish().end(), End::Cancelled);
    }
}

#[test]
fn a_tracer_goes_only_as_far_as_it_is_asked() {
    let case = Case::new((Kind::Correlated, 150, 120, 0));
    let problem = case.problem();
    let whole = case.trace(Trace::new(Lars));
    let mut tracer = Trace::new(Lars).tracer(&problem).unwrap();
    let lambdas = [2.0, 0.5, 0.1].map(|share| share * tracer.lambda_max());
    for point in tracer.points(&lambdas).unwrap() {
        assert!(distance(&point.to_dense(120), &whole.at(point.lambda)) < 1e-10);
    }
    assert!(2 * tracer.so_far().knots().len() < whole.knots().len());
}

#[test]
fn a_grid_samples_the_exact_path() {
    let case = case();
    let problem = case.problem();
    let exact = case.trace(Trace::new(Lars).kappa(3.0));
    let run =
        |grid: Grid| grid.run(&mut Sr3::new().kappa(3.0).tol(1e-13).solver(&problem, &L1).unwrap());
    let path = run(Grid::new()).unwrap();
    let knots = path.knots();
    assert!(knots.len() == 100 && (knots[0].lambda / knots[99].lambda - 100.0).abs() < 1e-9);
    assert!(
        knots.iter().all(|knot| distance(&path.at(knot.lambda), &exact.at(knot.lambda)) < 1e-8)
    );
    assert_eq!(run(Grid::new().max_terms(3)).unwrap().end(), End::TermLimit);
    assert_eq!(run(Grid::new().lambdas([0.1, 2.0])).unwrap().knots()[0].lambda, 2.0);
    assert!(run(Grid::new().points(0)).is_err() && run(Grid::new().lambdas([-1.0])).is_err());
    assert!(Grid::new().run(&mut Sr3::new().solver(&problem, &L2).unwrap()).is_err());
}

#[test]
fn settings_out_of_range_are_named() {
    let trace = Trace::new(Sgmc);
    let faults = [
        (trace.rho(1.0), "ρ"),
        (trace.kappa(0.0), "κ"),
        (trace.lambda_min(-1.0), "λ"),
        (trace.alpha(0.0), "α"),
    ];
    for (settings, name) in faults {
        assert!(settings.run(&case().problem()).unwrap_err().to_string().starts_with(name));
    }
}
