//! The elementwise penalties, each against its formula.

use crate::harness::Subject;
use sr3_prox::*;

/// Checks `penalty` against Σ cost(|wⱼ|, λ), on real and on complex vectors.
fn check(penalty: impl Elementwise + Copy, cost: impl Fn(f64, f64) -> f64) {
    let real = |w: &[f64], lambda| w.iter().map(|w| cost(w.abs(), lambda)).sum();
    let complex = |w: &[Complex64], lambda| w.iter().map(|w| cost(w.norm(), lambda)).sum();
    Subject::new(&penalty, &real).check(1);
    Subject::new(&penalty, &real).check(2);
    Subject::new(&penalty, &complex).check(1);

    let weighted =
        |w: &[f64], lambda: f64| cost(w[0].abs(), 2.0 * lambda) + cost(w[1].abs(), 0.5 * lambda);
    Subject::new(&Weighted::new(penalty, [2.0, 0.5]).unwrap(), &weighted).check(2);
    let first_is_free = |w: &[f64], lambda| cost(w[1].abs(), lambda);
    Subject::new(&Weighted::new(penalty, [0.0, 1.0]).unwrap(), &first_is_free).check(2);
    let grouped = |w: &[f64], lambda| cost(crate::harness::norm(w), lambda);
    Subject::new(&Grouped::new(penalty, Groups::whole()), &grouped).check(2);
}

#[test]
fn l1() {
    check(L1, |t, lambda| lambda * t);
}

#[test]
fn l0() {
    check(L0, |t, lambda| lambda * f64::from(t > 0.0));
}

#[test]
fn l2() {
    check(L2, |t, lambda| lambda * t * t / 2.0);
}

#[test]
fn elastic_net() {
    for a in [0.0, 0.3, 1.0] {
        check(ElasticNet::new(a).unwrap(), |t, lambda| lambda * (a * t + (1.0 - a) * t * t / 2.0));
    }
}

#[test]
fn mix() {
    for (a, b, c) in [(1.0, 0.5, 0.2), (0.3, 0.0, 2.0), (0.0, 2.0, 0.0), (0.0, 0.0, 0.0)] {
        check(Mix::new(a, b, c).unwrap(), |t, lambda| {
            lambda * (a * f64::from(t > 0.0) + b * t + c * t * t / 2.0)
        });
    }
}

#[test]
fn lp() {
    for p in [0.05, 0.5, 2.0 / 3.0, 0.95] {
        check(Lp::new(p).unwrap(), |t, lambda| lambda * t.powf(p));
    }
}

#[test]
fn the_closed_forms_of_lp_agree_with_newton_at_every_scale() {
    for p in [0.5, 2.0 / 3.0f64] {
        let closed = Lp::new(p).unwrap();
        let newton = Lp::new(p.next_up()).unwrap();
        for (t, lambda) in [
            (1.6, 1.0),
            (3.0, 1.0),
            (1e6, 1.0),
            (1.0, 1e-25),
            (1.0, 1e-300),
            (1e-9, 1e-15),
            (1.0, 0.0),
        ] {
            assert!(
                (closed.shrink(t, lambda, 1.0) / newton.shrink(t, lambda, 1.0) - 1.0).abs() < 1e-13
            );
        }
    }
}

#[test]
fn cad() {
    for rho in [0.5, 2.0] {
        check(Cad::new(rho).unwrap(), |t, lambda| lambda * t.min(rho));
    }
    // Just above ρ the paper's formula keeps z, which costs more.
    assert_eq!(Cad::new(1.0).unwrap().shrink(1.125, 0.5, 1.0), 0.625);
}

#[test]
fn scad() {
    for gamma in [1.5, 3.7] {
        check(Scad::new(gamma).unwrap(), |t, lambda| match t {
            _ if t <= lambda => lambda * t,
            _ if t <= gamma * lambda => {
                (2.0 * gamma * lambda * t - t * t - lambda * lambda) / (2.0 * (gamma - 1.0))
            }
            _ => (gamma + 1.0) * lambda * lambda / 2.0,
        });
    }
}

#[test]
fn mcp() {
    for gamma in [0.5, 3.0] {
        let cost = |t: f64, lambda: f64| {
            if t <= gamma * lambda {
                lambda * t - t * t / (2.0 * gamma)
            } else {
                gamma * lambda * lambda / 2.0
            }
        };
        check(Mcp::new(gamma).unwrap(), cost);
    }
}

#[test]
fn log_sum() {
    for epsilon in [0.01, 2.0] {
        check(LogSum::new(epsilon).unwrap(), |t, lambda| lambda * (1.0 + t / epsilon).ln());
    }
}

#[test]
fn huber() {
    check(Huber::new(0.7).unwrap(), |t, lambda| {
        lambda * if t <= 0.7 { t * t / 1.4 } else { t - 0.35 }
    });
}

#[test]
fn a_tie_goes_to_zero() {
    let mut z = [2.0, -2.0, 2.0 + 1e-12];
    L0.prox(&mut z, 2.0, 1.0);
    assert_eq!(z, [0.0, 0.0, 2.0 + 1e-12]);
    assert!(z[1].is_sign_positive());
}

#[test]
fn long_vectors_are_summed_whole() {
    let z: Vec<f64> = (1..=21).map(f64::from).collect();
    assert_eq!(L1.value(&z, 1.0), 231.0);
    assert_eq!(L1.lambda_to_zero(&z, 1.0), 21.0);
    assert_eq!(L1.lambda_to_zero(&z[..16], 1.0), 16.0);
}

#[test]
fn parameters_out_of_range_are_named() {
    for a in [-0.1, 1.5, f64::NAN] {
        assert!(ElasticNet::new(a).unwrap_err().to_string().contains("from 0 to 1"));
    }
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        let errors = [
            Lp::new(bad).err(),
            Cad::new(bad).err(),
            Scad::new(bad).err(),
            Mcp::new(bad).err(),
            LogSum::new(bad).err(),
            Huber::new(bad).err(),
            Mix::new(1.0, bad, 1.0).err(),
            Weighted::new(L1, [bad]).err(),
        ];
        assert!(errors.iter().all(|error| matches!(error, Some(Error::Parameter { .. }))));
    }
}

#[test]
fn scad_with_a_knot_beyond_the_largest_number_is_the_lasso() {
    let mut by_scad = [0.5, -7.0, 40.0];
    let mut by_lasso = [0.5, -7.0, 40.0];
    Scad::new(1e308).unwrap().prox(&mut by_scad, 3.0, 2.0);
    L1.prox(&mut by_lasso, 3.0, 2.0);
    assert_eq!(by_scad, by_lasso);
}
