//! Every method reaches the same optimum, with every kind of penalty.

use crate::common::*;
use ndarray::{Array2, aview1};
use sr3_solve::ops::{Boundary, Complex64, Difference, Identity, Operator};
use sr3_solve::prox::sets::{Bounds, L1Ball, Simplex};
use sr3_solve::prox::*;
use sr3_solve::{Certificate, Error, Inner, Loss, Method, Problem, Solution, Sr3};

#[track_caller]
fn agree<T: Sample>(
    problem: &Problem<T>,
    penalty: &dyn Penalty<T>,
    lambda: f64,
    all: &[Sr3],
) -> Solution<T> {
    let solve = |settings: &Sr3| {
        let found = settings.solve(problem, penalty, lambda).unwrap();
        assert!(
            found.status.is_converged(),
            "{settings:?}: {:?} after {}",
            found.certificate,
            found.iterations
        );
        found
    };
    let best = solve(&all[0].tol(1e-12));
    for settings in &all[1..] {
        let found = solve(settings);
        assert!(
            (found.objective / best.objective - 1.0).abs() < 1e-6,
            "{settings:?}: {} against {}",
            found.objective,
            best.objective
        );
        assert!(
            distance(&found.x, &best.x) < 1e-6 * distance(&best.x, &vec![T::ZERO; best.x.len()]),
            "{settings:?}"
        );
    }
    best
}

fn methods(kappa: f64, tol: f64) -> Vec<Sr3> {
    let base = Sr3::new().kappa(kappa).tol(tol);
    let mut all = [Method::Auto, Method::ProxGradient, Method::Fista, Method::Admm]
        .map(|method| base.method(method))
        .to_vec();
    all.extend([
        all[1].backtracking(true),
        all[2].backtracking(true),
        all[3].rho(10.0),
        all[3].inner(Inner::Cg),
    ]);
    all
}

fn lasso<T: Sample>() {
    for (m, d) in [(40, 15), (20, 40)] {
        let case = Case::<T>::new(m, d, 3, 0);
        for kappa in [INF, 20.0] {
            let mut all = methods(kappa, 1e-11);
            all.push(all[0].method(if kappa == INF { Method::Irl } else { Method::Alternating }));
            let best = agree(&case.problem(), &L1, 2.0, &all);
            assert!(case.violation(kappa, &best.w, 2.0, 0.0) < 1e-8);
        }
    }
}

#[test]
fn all_methods_agree_on_l1() {
    lasso::<f64>();
    lasso::<Complex64>();
}

#[test]
fn all_methods_agree_on_other_convex_penalties() {
    let case = Case::<f64>::new(30, 12, 3, 0);
    let penalties: [&dyn Penalty; 9] = [
        &Weighted::new(L1, [0.0, 1.0, 2.0].repeat(4)).unwrap(),
        &Huber::new(0.01).unwrap(),
        &Grouped::new(L1, Groups::runs(3).unwrap()),
        &SortedL1::new(geometric(2.0, 0.1, 12)).unwrap(),
        &TotalVariation,
        &Indicator(Bounds::non_negative()),
        &Indicator(Bounds::new(0.01, 1.0).unwrap()),
        &Indicator(L1Ball::new(3.0).unwrap()),
        &Indicator(Simplex::new(3.0).unwrap()),
    ];
    for (penalty, kappa) in
        penalties.into_iter().flat_map(|penalty| [(penalty, INF), (penalty, 20.0)])
    {
        agree(&case.problem(), penalty, 3.0, &methods(kappa, 1e-14));
    }
}

fn analysis<T: Sample>() {
    let case = Case::<T>::new(30, 20, 3, 0);
    let c = Difference::new(&[20], 1, Boundary::Valid).unwrap();
    let problem = case.problem().with_c(&c).unwrap();
    agree(&problem, &L1, 2.0, &methods(20.0, 1e-11));
    let classic = Sr3::new().kappa(INF).tol(1e-9);
    let admm = classic.method(Method::Admm);
    let best = agree(
        &problem,
        &L1,
        2.0,
        &[classic, admm.rho(5.0), admm.inner(Inner::Cg), classic.method(Method::Irl).tol(1e-8)],
    );
    let mut cx = best.w.clone();
    c.apply(&best.x, &mut cx);
    assert!(distance(&cx, &best.w) < 1e-12);
}

#[test]
fn all_methods_agree_with_a_general_c() {
    analysis::<f64>();
    analysis::<Complex64>();
}

#[test]
fn classic_total_variation_is_the_exact_prox() {
    let noise = gaussian::<f64>(1, 300, 0);
    let b: Vec<f64> = (0..300).map(|j| 1000.0 + (j / 70) as f64 + 0.3 * noise[(0, j)]).collect();
    let mut exact = b.clone();
    let c = Difference::new(&[300], 1, Boundary::Valid).unwrap();
    TotalVariation.prox(&mut exact, 2.0, 1.0);
    let found = Sr3::new()
        .kappa(INF)
        .solve(&Problem::new(&Identity(300), &b).unwrap().with_c(&c).unwrap(), &L1, 2.0)
        .unwrap();
    assert!(found.status.is_converged() && matches!(found.certificate, Certificate::DualityGap(_)));
    assert!(distance(&found.x, &exact) < 1e-6);
}

#[test]
fn a_constraint_or_a_count_on_cx_gives_an_exact_w() {
    let b = [1.0, 3.0, 2.0, 9.0, 9.2, 8.8];
    let c = Difference::new(&[6], 1, Boundary::Valid).unwrap();
    let solve = |penalty: &dyn Penalty| {
        let found = Sr3::new()
            .kappa(INF)
            .solve(&Problem::new(&Identity(6), &b).unwrap().with_c(&c).unwrap(), penalty, 3.0)
            .unwrap();
        assert!(found.status.is_converged() && found.objective.is_finite());
        found
    };
    assert!(
        distance(&solve(&Indicator(Bounds::non_negative())).x, &[1.0, 2.5, 2.5, 9.0, 9.0, 9.0])
            < 1e-6
    );
    assert_eq!(solve(&L0).support(), [2]);
}

#[test]
fn irl_takes_the_steps_of_its_paper() {
    for (m, d) in [(20, 12), (12, 30)] {
        let case = Case::<f64>::new(m, d, 2, 0);
        let lambda = 0.5;
        let q = 0.5;
        let mut x = vec![0.0; d];
        let mut epsilon = 1.0f64;
        for iterations in 1..=3 {
            let weights = aview1(&x)
                .mapv(|x: f64| q * lambda * (x * x + epsilon * epsilon).powf(q / 2.0 - 1.0));
            x = eliminate(
                &(case.a.t().dot(&case.a) + Array2::from_diag(&weights)),
                &case.a.t().dot(&aview1(&case.b)),
            );
            let settings = Sr3::new().kappa(INF).method(Method::Irl).max_iter(iterations);
            let found = settings.solve(&case.problem(), &Lp::new(q).unwrap(), lambda).unwrap();
            let reported: Vec<f64> =
                x.iter().map(|&x| if x.abs() > epsilon { x } else { 0.0 }).collect();
            assert!(distance(&found.w, &reported) < 1e-10);
            let mut moduli: Vec<f64> = x.iter().map(|x| x.abs()).collect();
            moduli.sort_by(|a, b| b.total_cmp(a));
            epsilon = epsilon.min(0.9 * moduli[m / 2]);
        }
        let found = Sr3::new()
            .kappa(INF)
            .method(Method::Irl)
            .solve(&case.problem(), &Lp::new(q).unwrap(), 2.0)
            .unwrap();
        let c = case.correlations(&found.w);
        let w = &found.w;
        assert!(found.status.is_converged() && (1..m / 2).contains(&found.support().len()));
        assert!(
            found
                .support()
                .iter()
                .all(|&j| (c[j] - w[j].signum() / w[j].abs().sqrt()).abs() < 1e-5)
        );
    }
}

#[test]
fn any_smooth_loss_is_minimised() {
    struct Logistic<'a>(&'a Case<f64>, Option<f64>);
    impl Loss for Logistic<'_> {
        fn unknowns(&self) -> usize {
            self.0.a.ncols()
        }

        fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
            let signs = aview1(&self.0.b).signum();
            let scores = self.0.a.dot(&aview1(x));
            let margins = &signs * scores;
            self.0.a.apply_adjoint(&(-signs / (1.0 + margins.exp())).to_vec(), gradient);
            (-margins).exp().mapv(f64::ln_1p).sum()
        }

        fn lipschitz(&self) -> Option<f64> {
            self.1
        }
    }
    let case = Case::<f64>::new(60, 10, 2, 0);
    for lipschitz in [None, Some(sr3_solve::ops::norm(&case.a).powi(2) / 4.0)] {
        for method in [Method::ProxGradient, Method::Fista] {
            let found = Sr3::new()
                .method(method)
                .tol(1e-10)
                .solver_with_loss(Logistic(&case, lipschitz), &L1)
                .unwrap()
                .solve(2.0)
                .unwrap();
            let mut gradient = found.w.clone();
            let loss = Logistic(&case, None).evaluate(&found.w, &mut gradient);
            assert!(
                found.status.is_converged()
                    && (found.objective - loss - L1.value(&found.w, 2.0)).abs() < 1e-12
            );
            assert!(found.w.iter().zip(gradient).all(|(&w, g)| if w == 0.0 {
                g.abs() <= 2.0
            } else {
                (g + 2.0 * w.signum()).abs() < 1e-7
            }));
        }
    }
}

#[test]
fn a_method_that_does_not_apply_is_refused() {
    let case = Case::<f64>::new(8, 5, 1, 0);
    let c = Difference::new(&[5], 1, Boundary::Valid).unwrap();
    let problem = case.problem().with_c(&c).unwrap();
    let classic = Sr3::new().kappa(INF);
    for (settings, penalty) in [
        (classic.method(Method::Fista), &L1 as &dyn Penalty),
        (Sr3::new().method(Method::Irl), &L1),
        (classic.method(Method::Irl), &L0),
    ] {
        assert!(matches!(settings.solve(&problem, penalty, 1.0), Err(Error::Unsupported(_))));
    }
    for settings in [classic.method(Method::Irl).sparsity(4), classic.rho(0.0)] {
        assert!(matches!(settings.solve(&problem, &L1, 1.0), Err(Error::Parameter { .. })));
    }
    assert!(matches!(
        classic.solve(&problem, &Weighted::new(L1, [1.0; 5]).unwrap(), 1.0),
        Err(Error::Penalty(_))
    ));
}

#[test]
fn the_default_recovers_nonconvex_supports_as_often_as_algorithm_2() {
    let penalties: [&dyn Penalty; 3] = [&L0, &Lp::new(0.5).unwrap(), &Cad::new(0.5).unwrap()];
    for penalty in penalties {
        let recovered = |method| {
            let recovers = |&seed: &u64| {
                let a = gaussian::<f64>(36, 100, seed);
                let b = (a.slice(ndarray::s![.., ..6]).sum_axis(ndarray::Axis(1)) * 2.0
                    + &gaussian::<f64>(1, 36, seed + 99).row(0) * 0.1)
                    .to_vec();
                let problem = Problem::new(&a, &b).unwrap();
                geometric(0.9, 0.03, 12).into_iter().any(|threshold| {
                    let lambda = penalty.lambda_to_zero(&[threshold], 0.2);
                    Sr3::new()
                        .kappa(5.0)
                        .method(method)
                        .solve(&problem, penalty, lambda)
                        .unwrap()
                        .support()
                        == [0, 1, 2, 3, 4, 5]
                })
            };
            (0..20).filter(recovers).count()
        };
        let ours = recovered(Method::Auto);
        let theirs = recovered(Method::Alternating);
        assert!(ours >= theirs && theirs > 0, "{ours} against {theirs}");
    }
}

#[test]
fn data_that_needs_no_jump_is_certified_at_once() {
    let c = Difference::new(&[30], 1, Boundary::Valid).unwrap();
    for a in (0..20).map(|seed| gaussian::<f64>(20, 30, seed)).chain([Array2::eye(30)]) {
        let b = a.dot(&aview1(&[7.3; 30])).to_vec();
        let problem = Problem::new(&a, &b).unwrap().with_c(&c).unwrap();
        for (kappa, method) in
            [(1.0, Method::Auto), (1.0, Method::Admm), (INF, Method::Auto), (INF, Method::Irl)]
        {
            for lambda in [0.0, 0.5].into_iter().skip(usize::from(method == Method::Irl)) {
                let found = Sr3::new()
                    .kappa(kappa)
                    .method(method)
                    .max_iter(20)
                    .solve(&problem, &L1, lambda)
                    .unwrap();
                assert!(
                    found.status.is_converged(),
                    "{method:?} at κ = {kappa}, λ = {lambda}: {:?}",
                    found.certificate
                );
                assert!(distance(&found.x, &[7.3; 30]) < 1e-9);
            }
        }
    }
}
