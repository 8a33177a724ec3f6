//! Penalties on 2 × 2 matrices, whose singular values and eigenvalues have closed forms.

use crate::harness::*;
use sr3_prox::sets::{Bounds, KSparse};
use sr3_prox::*;

/// The singular values, with what is only rounding error taken as zero.
fn singular_values(w: &[f64]) -> [f64; 2] {
    let sum = (w[0] + w[3]).hypot(w[1] - w[2]);
    let difference = (w[0] - w[3]).hypot(w[1] + w[2]);
    let large = (sum + difference) / 2.0;
    let small = (sum - difference).abs() / 2.0;
    [large, if small < 1e-14 * large { 0.0 } else { small }]
}

/// Makes the second row a multiple of the first, which reaches almost every matrix of rank 1.
fn rank_one(w: &mut [f64]) {
    (w[2], w[3]) = (w[2] * w[0], w[2] * w[1]);
}

#[test]
fn singular_value_penalties() {
    fn check(penalty: impl Penalty + Copy, chart: fn(&mut [f64])) {
        let formula = |w: &[f64], lambda| penalty.value(&singular_values(w), lambda);
        Subject::new(&Spectral::new(penalty, 2, 2), &formula).searched_through(&chart).check(4);
    }
    for chart in [|_: &mut [f64]| (), rank_one] {
        check(L1, chart);
        check(L0, chart);
        check(Lp::new(0.5).unwrap(), chart);
    }
    check(Indicator(KSparse(1)), rank_one);
}

#[test]
fn a_complex_row_has_its_norm_as_singular_value() {
    Subject::<Complex64>::new(&Spectral::new(L1, 1, 2), &|w, lambda| lambda * norm(w)).check(2);
}

#[test]
fn eigenvalue_penalties() {
    fn check(penalty: impl Penalty + Clone, cost: fn(f64, f64) -> f64) {
        let formula = |w: &[f64], lambda| {
            let middle = (w[0] + w[3]) / 2.0;
            let radius = w[1].hypot((w[0] - w[3]) / 2.0);
            indicator((w[1] - w[2]).abs() < 1e-12)
                + cost(middle - radius, lambda)
                + cost(middle + radius, lambda)
        };
        Subject::new(&Hermitian::new(penalty, 2), &formula)
            .searched_through(&|w| w[2] = w[1])
            .check(4);
    }
    check(L1, |value, lambda| lambda * value.abs());
    check(Indicator(Bounds::non_negative()), |value, _| indicator(value >= -1e-12));
}

#[test]
fn the_complex_semidefinite_cone() {
    // The eigenvalues are 2 and −2, and the first eigenvector is (1, −i)/√2.
    let i = Complex64::I;
    let one = Complex64::ONE;
    let mut z = [Complex64::ZERO, 2.0 * i, -2.0 * i, Complex64::ZERO];
    Hermitian::new(Indicator(Bounds::non_negative()), 2).prox(&mut z, 1.0, 1.0);
    assert!(z.iter().zip([one, i, -i, one]).all(|(z, expected)| (z - expected).norm() < 1e-14));
}
