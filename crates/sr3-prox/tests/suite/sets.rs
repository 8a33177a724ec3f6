//! Projections, each against a search of its set.

use crate::harness::*;
use sr3_prox::sets::*;
use sr3_prox::{Complex64, Entry, Groups, Indicator};

/// A point may miss its set by this much. The search gains nothing from it that would show.
const NEAR: f64 = 1e-12;

fn check<T: Coordinates>(
    set: impl Set<T>,
    len: usize,
    inside: impl Fn(&[T]) -> bool,
    chart: impl Fn(&mut [T]),
) {
    Subject::new(&Indicator(set), &|w, _| indicator(inside(w))).searched_through(&chart).check(len);
}

fn rescale<T: Entry>(w: &mut [T], factor: f64) {
    w.iter_mut().for_each(|w| *w = *w * factor);
}

#[test]
fn boxes() {
    check(Bounds::non_negative(), 2, |w| w.iter().all(|&w| w >= 0.0), |_| ());
    check(
        Bounds::new(-1.0, 2.0).unwrap(),
        2,
        |w| w.iter().all(|w| (-1.0..=2.0).contains(w)),
        |_| (),
    );
    let ranges = [(0.5, 3.0), (f64::NEG_INFINITY, -1.0)];
    check(
        Bounds::each(ranges).unwrap(),
        2,
        |w| (0.5..=3.0).contains(&w[0]) && w[1] <= -1.0,
        |_| (),
    );
    assert!(
        [(1.0, 0.0), (f64::NAN, 1.0), (f64::INFINITY, f64::INFINITY)]
            .iter()
            .all(|r| Bounds::new(r.0, r.1).is_err())
    );
}

fn balls<T: Coordinates>(len: usize) {
    check::<T>(
        L2Ball::new(2.0).unwrap(),
        len,
        |w| norm(w) <= 2.0 + NEAR,
        |w| rescale(w, (2.0 / norm(w)).min(1.0)),
    );
    check::<T>(
        L1Ball::new(2.0).unwrap(),
        len,
        |w| l1_norm(w) <= 2.0 + NEAR,
        |w| rescale(w, (2.0 / l1_norm(w)).min(1.0)),
    );
    check::<T>(
        Sphere::new(2.0).unwrap(),
        len,
        |w| (norm(w) - 2.0).abs() <= NEAR,
        |w| rescale(w, 2.0 / norm(w).max(1e-300)),
    );
    check::<T>(KSparse(1), len, |w| w.iter().filter(|w| w.modulus() > 0.0).count() <= 1, |_| ());
}

#[test]
fn balls_spheres_and_sparse_vectors() {
    balls::<f64>(1);
    balls::<f64>(3);
    balls::<Complex64>(2);
    let product = L2Ball::product(1.5, Groups::runs(2).unwrap()).unwrap();
    check::<f64>(product, 4, |w| w.chunks(2).all(|pair| norm(pair) <= 1.5 + NEAR), |_| ());
}

#[test]
fn simplices() {
    let inside = |cap: f64| {
        move |w: &[f64]| {
            w.iter().all(|w| (-NEAR..=cap + NEAR).contains(w))
                && (w.iter().sum::<f64>() - 4.0).abs() <= NEAR
        }
    };
    let chart = |w: &mut [f64]| w[2] = 4.0 - w[0] - w[1];
    check(Simplex::new(4.0).unwrap(), 3, inside(4.0), chart);
    for cap in [1.7, 2.0, 9.0] {
        check(CappedSimplex::new(4.0, cap).unwrap(), 3, inside(cap), chart);
    }
    assert!(CappedSimplex::new(4.0, 1.0).unwrap().check_dimension(3).is_err());
}

#[test]
fn projections_from_far_away_land_in_the_set() {
    let sets: [&dyn Set; 4] = [
        &Simplex::new(1.0).unwrap(),
        &CappedSimplex::new(1.0, 0.4).unwrap(),
        &L1Ball::new(1.0).unwrap(),
        &HalfSpace::new([1.0, 1.0, 1.0], 0.0).unwrap(),
    ];
    for set in sets {
        let mut z = [0.1, 0.25, 0.3].map(|z| z + 1e12);
        set.project(&mut z);
        assert!(set.contains(&z), "{z:?}");
    }
}

#[test]
fn half_spaces() {
    check(
        HalfSpace::new([1.0, -2.0], 0.5).unwrap(),
        2,
        |w| w[0] - 2.0 * w[1] <= 0.5 + NEAR,
        |_| (),
    );
    check(
        HalfSpace::new([Complex64::new(1.0, 1.0)], -1.0).unwrap(),
        1,
        |w| w[0].re + w[0].im <= -1.0 + NEAR,
        |_| (),
    );
    assert!(HalfSpace::new([0.0], 1.0).is_err());
}

#[test]
fn finite_sets_and_unions() {
    let values = [2.0, -1.0, 0.0];
    let round = |w: &mut [f64]| w.iter_mut().for_each(|w| *w = w.round());
    check(Finite::new(values).unwrap(), 2, |w| w.iter().all(|w| values.contains(w)), round);

    let union = Union::new(Bounds::new(2.0, 3.0).unwrap()).or(L2Ball::new(1.0).unwrap());
    check(union, 2, |w| w.iter().all(|w| (2.0..=3.0).contains(w)) || norm(w) <= 1.0 + NEAR, |_| ());

    let mut tie = [1.0];
    Finite::new(values).unwrap().project(&mut tie);
    assert_eq!(tie, [0.0]);
}
