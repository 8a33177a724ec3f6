//! The elementwise penalties, each against its formula.

mod harness;

use harness::Subject;
use sr3_prox::*;

/// Checks `penalty` against Σ cost(|wⱼ|, λ), on real and on complex vectors.
fn check(penalty: impl Elementwise, cost: impl Fn(f64, f64) -> f64) {
    let real = |w: &[f64], lambda| w.iter().map(|w| cost(w.abs(), lambda)).sum();
    let complex = |w: &[Complex64], lambda| w.iter().map(|w| cost(w.norm(), lambda)).sum();
    Subject::new(&penalty, &real).check(1);
    Subject::new(&penalty, &real).check(2);
    Subject::new(&penalty, &complex).check(1);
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
}
