//! The theorems of the SR3 paper, on random problems.

use std::ops::ControlFlow;

use crate::common::*;
use ndarray::{Array1, Array2, Axis, aview1, concatenate};
use proptest::prelude::*;
use sr3_solve::ops::{Daubechies, UndecimatedWavelet, to_dense};
use sr3_solve::prox::calculus::Envelope;
use sr3_solve::prox::{Cad, L0, L1, Lp, Penalty};
use sr3_solve::{Method, Problem, Sr3};

/// The eigenvalues of a symmetric matrix from the largest down, by Jacobi rotations.
fn eigenvalues(mut a: Array2<f64>) -> Vec<f64> {
    let n = a.nrows();
    for (p, q) in (0..12).flat_map(|_| (0..n).flat_map(|p| (0..p).map(move |q| (p, q)))) {
        let (sin, cos) =
            (0.5 * (2.0 * a[(p, q)] / (a[(p, p)] - a[(q, q)] + 1e-300)).atan()).sin_cos();
        for _ in 0..2 {
            let first = a.row(p).to_owned();
            let second = a.row(q).to_owned();
            a.row_mut(p).assign(&(&first * cos + &second * sin));
            a.row_mut(q).assign(&(second * cos - first * sin));
            a = a.reversed_axes();
        }
    }
    let mut values = a.diag().to_vec();
    values.sort_by(|a, b| b.total_cmp(a));
    values
}

fn norm(v: &Array1<f64>) -> f64 {
    v.dot(v).sqrt()
}

/// A problem with the F and g of the paper's equation (4).
struct Relaxed {
    case: Case<f64>,
    c: Array2<f64>,
    kappa: f64,
    f: Array2<f64>,
    g: Array1<f64>,
}

impl Relaxed {
    fn new(case: Case<f64>, c: Array2<f64>, kappa: f64) -> Self {
        let a = &case.a;
        let b = aview1(&case.b);
        let h = a.t().dot(a) + c.t().dot(&c) * kappa;
        let columns: Vec<f64> =
            c.rows().into_iter().flat_map(|row| eliminate(&h, &row.to_owned())).collect();
        let from_w = Array2::from_shape_vec(c.dim(), columns).unwrap().reversed_axes();
        let from_b = Array1::from(eliminate(&h, &a.t().dot(&b)));
        let f = concatenate![
            Axis(0),
            a.dot(&from_w) * kappa,
            (Array2::eye(c.nrows()) - c.dot(&from_w) * kappa) * kappa.sqrt()
        ];
        let g = concatenate![Axis(0), &b - a.dot(&from_b), c.dot(&from_b) * kappa.sqrt()];
        Self { case, c, kappa, f, g }
    }

    fn problem(&self) -> Problem<'_> {
        self.case.problem().with_c(&self.c).unwrap()
    }

    /// The solver's w after so many iterations from `start`.
    fn iterate(
        &self,
        penalty: &dyn Penalty,
        lambda: f64,
        start: &[f64],
        iterations: usize,
    ) -> Array1<f64> {
        let problem = self.problem();
        let mut solver = Sr3::new()
            .kappa(self.kappa)
            .method(Method::Alternating)
            .tol(0.0)
            .max_iter(iterations)
            .solver(&problem, penalty)
            .unwrap();
        solver.start_from(start).unwrap();
        solver.solve(lambda).unwrap().w.into()
    }

    fn objective(&self, penalty: &dyn Penalty, lambda: f64, w: &Array1<f64>) -> f64 {
        0.5 * norm(&(self.f.dot(w) - &self.g)).powi(2) + penalty.value(&w.to_vec(), lambda)
    }

    /// The spectrum of FᵀF as the solver sees it: with λ = 0, an iteration is w − Fᵀ(Fw − g)/κ.
    fn spectrum(&self) -> Vec<f64> {
        let n = self.c.nrows();
        let identity = Array2::<f64>::eye(self.c.nrows());
        let from_zero = self.iterate(&L1, 0.0, &vec![0.0; n], 1);
        let rows = identity.rows().into_iter().flat_map(|unit| {
            (&unit + &from_zero - self.iterate(&L1, 0.0, &unit.to_vec(), 1)) * self.kappa
        });
        let found = Array2::from_shape_vec((n, n), rows.collect()).unwrap();
        assert!((&found - self.f.t().dot(&self.f)).iter().all(|error| error.abs() < 1e-9));
        eigenvalues(found)
    }
}

fn penalties() -> [Box<dyn Penalty>; 4] {
    [Box::new(L1), Box::new(L0), Box::new(Lp::new(0.5).unwrap()), Box::new(Cad::new(0.5).unwrap())]
}

proptest! {
    #![proptest_config(cases(24))]

    #[test]
    fn theorem_1_and_corollary_1_give_the_spectrum(m in 3..14usize, kappa in 0.1..30.0f64, seed in 0..1000u64) {
        let (d, case) = (6, || Case::<f64>::new(m, 6, 2, seed));
        let squares = eigenvalues(case().a.t().dot(&case().a));
        let squashed: Vec<f64> = squares.iter().map(|s| s / (1.0 + s / kappa)).collect();
        let plain = Relaxed::new(case(), Array2::eye(d), kappa).spectrum();
        prop_assert!(distance(&plain, &squashed) < 1e-8);
        if m > d {
            let expected = squares[0] / squares[d - 1] * (kappa + squares[d - 1]) / (kappa + squares[0]);
            prop_assert!((plain[0] / plain[d - 1] / expected - 1.0).abs() < 1e-6);
        }

        let frame = to_dense(&UndecimatedWavelet::new(&[d], Daubechies::D4, 1).unwrap());
        prop_assert!(distance(&Relaxed::new(case(), frame, kappa).spectrum(), &[vec![kappa; d], squashed].concat()) < 1e-8);

        let c = gaussian::<f64>(9, d, seed + 2);
        let least = squares[d - 1] / eigenvalues(c.t().dot(&c))[0];
        let general = Relaxed::new(case(), c, kappa).spectrum();
        prop_assert!(general[0] <= kappa + 1e-9 && general[8] >= least / (1.0 + least / kappa) - 1e-9);
    }

    #[test]
    fn algorithm_2_is_algorithm_1_and_has_the_rate_of_theorem_2(m in 4..14usize, kappa in 0.5..30.0f64, seed in 0..1000u64) {
        let relaxed = Relaxed::new(Case::new(m, 6, 2, seed), gaussian(8, 6, seed + 2), kappa);
        for penalty in penalties() {
            let (mut w, f) = (Array1::zeros(8), &relaxed.f);
            for iterations in 1..=8 {
                let mut next = (&w - f.t().dot(&(f.dot(&w) - &relaxed.g)) / kappa).to_vec();
                penalty.prox(&mut next, 0.3, 1.0 / kappa);
                let next = Array1::from(next);
                prop_assert!(norm(&(relaxed.iterate(&*penalty, 0.3, &[0.0; 8], iterations) - &next)) < 1e-8);
                // Each step descends by at least its subgradient's square, and the rate follows by
                // summing. A nonconvex penalty needs a factor 2 that the paper omits.
                let (step, fall) = (&w - &next, relaxed.objective(&*penalty, 0.3, &w) - relaxed.objective(&*penalty, 0.3, &next));
                let subgradient = &step * kappa - f.t().dot(&f.dot(&step));
                let factor = if penalty.is_convex() { 1.0 } else { 2.0 };
                prop_assert!(norm(&subgradient).powi(2) <= factor * kappa * fall + 1e-9);
                w = next;
            }
        }
    }

    #[test]
    fn theorem_3_bounds_the_convex_rates(m in 4..16usize, kappa in 0.5..30.0f64, seed in 0..1000u64) {
        let relaxed = Relaxed::new(Case::new(m, 6, 2, seed), Array2::eye(6), kappa);
        let problem = relaxed.case.problem();
        let best = Sr3::new().kappa(kappa).tol(1e-13).solve(&problem, &L1, 0.3).unwrap();
        let (first_error, least) = (norm(&Array1::from(best.w.clone())).powi(2), eigenvalues(relaxed.case.a.t().dot(&relaxed.case.a))[5]);
        let mut history = Vec::new();
        let mut solver = Sr3::new().kappa(kappa).method(Method::Alternating).max_iter(30).solver(&problem, &L1).unwrap();
        solver.observe(|progress| {
            history.push(progress.objective);
            ControlFlow::Continue(())
        });
        solver.solve(0.3).unwrap();
        drop(solver);
        for k in 1..history.len() {
            prop_assert!(history[k] <= history[k - 1] + 1e-11 && history[k] - best.objective <= kappa * first_error / (2 * k) as f64 + 1e-11);
            let error = distance(&relaxed.iterate(&L1, 0.3, &[0.0; 6], k).to_vec(), &best.w).powi(2);
            prop_assert!(error <= (1.0 - least / (kappa + least)).powi(k as i32) * first_error + 1e-11);
        }
    }

    #[test]
    fn theorem_4_carries_lambda_over(m in 3..30usize, kappa in 0.5..300.0f64, seed in 0..1000u64) {
        let case = Case::<f64>::new(m, 8, 2, seed);
        let (found, squares) = (case.problem().lambda_ratio(kappa).unwrap(), eigenvalues(case.a.t().dot(&case.a)));
        let (high, low) = (squares[0], squares[7]);
        prop_assert!((found.ratio - kappa / 2.0 * (1.0 / (low + kappa) + 1.0 / (high + kappa))).abs() < 1e-6);
        prop_assert!((found.bound - (high - low) / (high + low + 2.0 * kappa)).abs() < 1e-6);

        let w = Sr3::new().kappa(kappa).tol(1e-12).solve(&case.problem(), &L1, 2.0 * found.ratio).unwrap().w;
        let c = Array1::from(case.correlations(&w));
        let miss = w.iter().zip(&c).map(|(&w, &c)| if w == 0.0 { (c.abs() - 2.0).max(0.0) } else { c - 2.0 * w.signum() });
        prop_assert!(norm(&miss.collect()) <= found.bound * norm(&c) + 1e-7);
    }

    #[test]
    fn theorem_5_bounds_the_envelope(eta in 0.01..3.0f64, seed in 0..1000u64) {
        let (points, envelope) = (gaussian::<f64>(2, 5, seed), Envelope::new(L1, eta).unwrap());
        let gradient = |x: &[f64]| {
            let mut u = x.to_vec();
            L1.prox(&mut u, 1.0, eta);
            (&aview1(x) - &aview1(&u)) / eta
        };
        let (x, y) = (points.row(0).to_vec(), points.row(1).to_vec());
        // The ℓ1 norm of five entries has the Lipschitz constant √5.
        prop_assert!((0.0..=5.0 * eta / 2.0 + 1e-12).contains(&(L1.value(&x, 1.0) - envelope.value(&x, 1.0))));
        prop_assert!(norm(&(gradient(&x) - gradient(&y))) <= distance(&x, &y) / eta + 1e-12);
        let along = |t: f64| envelope.value(&(&aview1(&x) + &aview1(&y) * t).to_vec(), 1.0);
        prop_assert!(((along(1e-6) - along(-1e-6)) / 2e-6 - gradient(&x).dot(&aview1(&y))).abs() < 1e-5);
    }
}
