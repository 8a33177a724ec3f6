//! Penalties made from others, each against the formula that it should have.

use crate::harness::*;
use sr3_prox::calculus::*;
use sr3_prox::*;

#[test]
fn scaled() {
    let penalty = Scaled::new(ElasticNet::new(0.5).unwrap(), 3.0, 2.0).unwrap();
    Subject::<Complex64>::new(&penalty, &|w, lambda| 3.0 * lambda * (norm(w) + norm(w).powi(2)))
        .check(1);
    let clipped = Scaled::new(Cad::new(1.0).unwrap(), 0.5, 4.0).unwrap();
    Subject::<f64>::new(&clipped, &|w, lambda| 0.5 * lambda * (4.0 * norm(w)).min(1.0)).check(1);
}

#[test]
fn translated() {
    let penalty = Translated::new(Borrowed(&L1), [1.0, -0.5]).unwrap();
    Subject::new(&penalty, &|w, lambda| lambda * ((w[0] - 1.0).abs() + (w[1] + 0.5).abs()))
        .check(2);
    assert!(penalty.check_len(3).is_err());
}

#[test]
fn blocks() {
    let penalty = Blocks::<f64>::new(1, L2).then(2, LInfinity);
    Subject::new(&penalty, &|w, lambda| lambda * (w[0] * w[0] / 2.0 + w[1].abs().max(w[2].abs())))
        .check(3);
    assert_eq!(
        penalty.check_len(2).unwrap_err().to_string(),
        "the penalty applies to 3 entries, but w has 2"
    );
}

#[test]
fn envelopes() {
    let huber = |w: &[f64], lambda: f64| match norm(w) {
        t if t <= 0.5 * lambda => t * t,
        t => lambda * t - 0.25 * lambda * lambda,
    };
    Subject::new(&Envelope::new(L1, 0.5).unwrap(), &huber).check(1);
    Subject::<f64>::new(&Envelope::new(L0, 0.5).unwrap(), &|w, lambda| norm(w).powi(2).min(lambda))
        .check(1);
}

#[test]
fn conjugates() {
    Subject::<f64>::new(&Conjugate(L1), &|w, lambda| {
        indicator(w.iter().all(|w| w.abs() <= lambda + 1e-12))
    })
    .check(2);
    Subject::<Complex64>::new(&Conjugate(L2), &|w, lambda| norm(w).powi(2) / (2.0 * lambda))
        .check(1);
    assert!(Penalty::<f64>::check_len(&Conjugate(L0), 1).is_err());
}

#[test]
fn closures() {
    let value = |w: &[f64], lambda: f64| lambda * w[0].max(0.0);
    let prox = |z: &mut [f64], lambda: f64, step: f64| z[0] -= z[0].clamp(0.0, step * lambda);
    Subject::new(&FromFn::new(value, prox).convex(), &value).check(1);
}

#[test]
fn non_negative() {
    let held = |w: &[f64]| indicator(w.iter().all(|&w| w >= 0.0));
    let l1 = NonNegative::new(Box::new(L1)).unwrap();
    Subject::new(&l1, &|w, lambda| lambda * l1_norm(w) + held(w)).check(2);
    let clipped = NonNegative::new(Box::new(Cad::new(1.0).unwrap())).unwrap();
    Subject::new(&clipped, &|w, lambda| lambda * norm(w).min(1.0) + held(w)).check(1);
    assert!(NonNegative::new(Box::new(LInfinity)).is_err());
}
