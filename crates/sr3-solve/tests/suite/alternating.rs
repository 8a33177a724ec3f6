//! Algorithms 2 and 4, against the paper's pseudocode.

use crate::common::*;
use sr3_solve::ops::Complex64;
use sr3_solve::prox::{L0, L1, Penalty};
use sr3_solve::{Method, Sr3, Status, XStep};
use std::ops::ControlFlow;

const SHAPES: [(usize, usize); 2] = [(30, 12), (12, 30)];

fn follows_algorithm_2<T: Sample>(penalty: &dyn Penalty<T>) {
    for (m, d) in SHAPES {
        let case = Case::<T>::new(m, d, 3, 0);
        let kappa = 20.0;
        let lambda = 0.5;
        let mut w = vec![T::ZERO; d];
        for iterations in 1..=12 {
            w = case.x_step(kappa, &w);
            penalty.prox(&mut w, lambda, 1.0 / kappa);
            let settings = Sr3::new().kappa(kappa).method(Method::Alternating).tol(0.0);
            let found =
                settings.max_iter(iterations).solve(&case.problem(), penalty, lambda).unwrap();
            assert!(distance(&found.w, &w) < 1e-11);
            assert_eq!((found.status, found.iterations), (Status::IterationLimit, iterations));
        }
    }
}

#[test]
fn alternating_is_algorithm_2_iterate_for_iterate() {
    follows_algorithm_2::<f64>(&L1);
    follows_algorithm_2::<f64>(&L0);
    follows_algorithm_2::<Complex64>(&L1);
}

#[test]
fn accelerated_is_algorithm_4_until_it_restarts() {
    for (m, d) in SHAPES {
        let case = Case::<f64>::new(m, d, 3, 0);
        let kappa = 2000.0;
        let lambda = 2.0;
        let mut w = vec![0.0; d];
        let mut v = vec![0.0; d];
        let mut a = 1.0f64;
        for iterations in 1..=12 {
            let mut next = case.x_step(kappa, &w);
            L1.prox(&mut next, lambda, 1.0 / kappa);
            let next_a = (1.0 + (1.0 + 4.0 * a * a).sqrt()) / 2.0;
            w = next
                .iter()
                .zip(&v)
                .map(|(new, old)| new + (a - 1.0) / next_a * (new - old))
                .collect();
            (v, a) = (next, next_a);
            let settings = Sr3::new().kappa(kappa).method(Method::Accelerated).max_iter(iterations);
            let found = settings.solve(&case.problem(), &L1, lambda).unwrap();
            assert!(distance(&found.w, &v) < 1e-11, "iteration {iterations}");
        }
    }
}

#[test]
fn momentum_saves_iterations() {
    let case = Case::<f64>::new(20, 60, 3, 0);
    let iterations = |method| {
        let solution =
            Sr3::new().kappa(100.0).method(method).solve(&case.problem(), &L1, 1.0).unwrap();
        assert!(solution.status.is_converged());
        solution.iterations
    };
    assert!(3 * iterations(Method::Accelerated) < iterations(Method::Alternating));
}

#[test]
fn the_nonconvex_objective_never_rises() {
    for (method, seed) in [Method::Alternating, Method::Accelerated]
        .into_iter()
        .flat_map(|m| (0..8).map(move |s| (m, s)))
    {
        let case = Case::<f64>::new(20, 50, 4, seed);
        let problem = case.problem();
        let mut history = Vec::new();
        let mut solver = Sr3::new().kappa(10.0).method(method).solver(&problem, &L0).unwrap();
        solver.observe(|progress| {
            history.push(progress.objective);
            ControlFlow::Continue(())
        });
        let solution = solver.solve(0.3).unwrap();
        drop(solver);
        assert!(solution.status.is_converged());
        assert!(history.windows(2).all(|pair| pair[1] <= pair[0] + 1e-11));
        assert!((history[history.len() - 1] - solution.objective).abs() < 1e-9);
    }
}

#[test]
fn a_callers_x_step_drives_the_same_loop() {
    struct Elimination<'a>(&'a Case<f64>);
    impl XStep for Elimination<'_> {
        fn solve(&mut self, w: &[f64], x: &mut [f64], _: f64) -> bool {
            x.copy_from_slice(&self.0.x_step(3.0, w));
            true
        }
    }
    let case = Case::new(15, 8, 2, 0);
    let problem = case.problem();
    let settings = Sr3::new().kappa(3.0).tol(1e-12);
    let own = settings.solver_with_x_step(&problem, &L1, Elimination(&case)).unwrap().solve(0.5);
    assert!(distance(&own.unwrap().w, &settings.solve(&problem, &L1, 0.5).unwrap().w) < 1e-9);
}
