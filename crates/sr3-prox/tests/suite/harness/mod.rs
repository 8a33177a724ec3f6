//! The properties that every penalty must have. A new penalty joins with one call.

mod brute_force;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestRunner};
use sr3_prox::{Complex64, Entry, Penalty};

type Outcome = Result<(), TestCaseError>;

/// An entry as real coordinates, which is how the brute-force search sees it.
pub trait Coordinates: Entry {
    const COUNT: usize;
    fn from_coordinates(coordinates: &[f64]) -> Self;
}

impl Coordinates for f64 {
    const COUNT: usize = 1;
    fn from_coordinates(coordinates: &[f64]) -> Self {
        coordinates[0]
    }
}

impl Coordinates for Complex64 {
    const COUNT: usize = 2;
    fn from_coordinates(coordinates: &[f64]) -> Self {
        Self::new(coordinates[0], coordinates[1])
    }
}

fn vector<T: Coordinates>(coordinates: &[f64]) -> Vec<T> {
    coordinates.chunks(T::COUNT).map(T::from_coordinates).collect()
}

fn minus<T: Entry>(a: &[T], b: &[T]) -> Vec<T> {
    a.iter().zip(b).map(|(&a, &b)| a - b).collect()
}

fn inner<T: Entry>(a: &[T], b: &[T]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| a.inner(b)).sum()
}

fn close(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= 1e-9 * (1.0 + a.abs().min(b.abs()))
}

/// A penalty under test, beside λR(w) as the textbook writes it.
pub struct Subject<'a, T> {
    penalty: &'a dyn Penalty<T>,
    formula: &'a dyn Fn(&[T], f64) -> f64,
    chart: &'a dyn Fn(&mut [T]),
}

impl<'a, T: Coordinates> Subject<'a, T> {
    pub fn new(penalty: &'a dyn Penalty<T>, formula: &'a dyn Fn(&[T], f64) -> f64) -> Self {
        Self { penalty, formula, chart: &|_| () }
    }

    /// Searches through `chart`, which maps the cube onto a thin set that a grid would miss.
    pub fn searched_through(self, chart: &'a dyn Fn(&mut [T])) -> Self {
        Self { chart, ..self }
    }

    /// Checks every property on seeded vectors of `len` entries, with λ and the step each
    /// spread over three decades.
    pub fn check(&self, len: usize) {
        let dimension = len * T::COUNT;
        let config = Config {
            cases: if dimension == 1 { 400 } else { 48 },
            rng_seed: RngSeed::Fixed(0),
            failure_persistence: None,
            ..Config::default()
        };
        let coordinate = prop_oneof![12 => -4.0..4.0, 1 => Just(0.0), 1 => Just(1.0)];
        let point = prop::collection::vec(coordinate, dimension).prop_map(|z| vector::<T>(&z));
        let positive = (-2.0..1.0).prop_map(|exponent| 10f64.powf(exponent));
        let cases = (point.clone(), point, positive.clone(), positive);
        assert_eq!(self.penalty.check_len(len), Ok(()));
        let outcome = TestRunner::new(config).run(&cases, |(z, other, lambda, step)| {
            self.is_the_global_minimiser(&z, lambda, step)?;
            self.agrees_entry_by_entry(&z, lambda, step)?;
            self.knows_the_lambda_that_zeroes(&z, step)?;
            if self.penalty.is_convex() {
                self.is_firmly_non_expansive(&z, &other, lambda, step)?;
                self.bounds_its_conjugate(&z, &other, lambda, step)?;
                self.keeps_moreaus_identity(&z, lambda, step)?;
            }
            Ok(())
        });
        outcome.unwrap_or_else(|failure| panic!("{failure}"));
    }

    fn prox(&self, z: &[T], lambda: f64, step: f64) -> Vec<T> {
        let mut w = z.to_vec();
        self.penalty.prox(&mut w, lambda, step);
        w
    }

    fn is_the_global_minimiser(&self, z: &[T], lambda: f64, step: f64) -> Outcome {
        let objective = |w: &[T]| {
            let move_ = minus(w, z);
            step * (self.formula)(w, lambda) + 0.5 * inner(&move_, &move_)
        };
        let w = self.prox(z, lambda, step);
        for point in [z, &w] {
            let value = self.penalty.value(point, lambda);
            let expected = (self.formula)(point, lambda);
            prop_assert!(close(value, expected), "value {value}, formula {expected}");
        }
        let best = brute_force::minimum(
            |u| {
                let mut point = vector(u);
                (self.chart)(&mut point);
                objective(&point)
            },
            z.len() * T::COUNT,
            5.0,
        );
        prop_assert!(best.is_finite(), "the search never met the domain");
        let ours = objective(&w);
        prop_assert!(ours <= best + 1e-10, "prox {w:?} costs {ours}, brute force {best}");
        Ok(())
    }

    fn agrees_entry_by_entry(&self, z: &[T], lambda: f64, step: f64) -> Outcome {
        let Some(separable) = self.penalty.separable() else { return Ok(()) };
        let w = self.prox(z, lambda, step);
        let mut value = 0.0;
        for (j, &entry) in w.iter().enumerate() {
            prop_assert_eq!(separable.prox_at(j, z[j], lambda, step), entry);
            let at = |t: f64| separable.value_at(j, T::from(t), lambda);
            value += separable.value_at(j, entry, lambda);
            let from = z[j].modulus().max(1e-3);
            if let Some(form) = separable.majorant_at(j, from, lambda) {
                prop_assert!(form.slope >= 0.0 && form.curvature >= 0.0);
                let (low, high) = separable.range_at(j);
                let tried = [0.0, 0.01, 0.7, 50.0, 0.999 * from, 1.001 * from];
                for t in tried.into_iter().filter(|t| (low..=high).contains(t)) {
                    let rise =
                        form.slope * (t - from) + 0.5 * form.curvature * (t * t - from * from);
                    prop_assert!(at(t) - at(from) <= rise + 1e-10, "above {form:?} at {t}");
                }
            }
        }
        prop_assert!(close(value, self.penalty.value(&w, lambda)));
        Ok(())
    }

    fn knows_the_lambda_that_zeroes(&self, z: &[T], step: f64) -> Outcome {
        let zeroes = |lambda| self.prox(z, lambda, step).iter().all(|w| w.modulus() == 0.0);
        let lambda = self.penalty.lambda_to_zero(z, step);
        prop_assert!(lambda.is_infinite() || zeroes(lambda));
        prop_assert!(lambda == 0.0 || !zeroes(lambda.min(1e9) * (1.0 - 1e-9)));
        Ok(())
    }

    fn is_firmly_non_expansive(&self, z: &[T], other: &[T], lambda: f64, step: f64) -> Outcome {
        let moved = minus(&self.prox(z, lambda, step), &self.prox(other, lambda, step));
        prop_assert!(inner(&moved, &moved) <= inner(&moved, &minus(z, other)) + 1e-10);
        Ok(())
    }

    /// z = prox of step·λR at z + step·(prox of (λR)*/step at z/step). That is, what the prox
    /// takes away is a subgradient v: by brute force, w maximises ⟨v, u⟩ − λR(u).
    fn keeps_moreaus_identity(&self, z: &[T], lambda: f64, step: f64) -> Outcome {
        let w = self.prox(z, lambda, step);
        let taken = minus(z, &w);
        let tilted = |u: &[T]| step * (self.formula)(u, lambda) - inner(&taken, u);
        let search = |u: &[f64]| {
            let mut point = vector(u);
            (self.chart)(&mut point);
            tilted(&point)
        };
        prop_assert!(tilted(&w) <= brute_force::minimum(search, z.len() * T::COUNT, 5.0) + 1e-7);
        Ok(())
    }

    /// Fenchel and Young: λR(w) + (λR)*(v) ≥ ⟨w, v⟩, with equality for the two halves of the
    /// Moreau decomposition z = w + step·v.
    fn bounds_its_conjugate(&self, z: &[T], other: &[T], lambda: f64, step: f64) -> Outcome {
        let w = self.prox(z, lambda, step);
        let value = self.penalty.value(&w, lambda);
        let v: Vec<T> = minus(z, &w).into_iter().map(|v| v * (1.0 / step)).collect();
        if let Some(dual) = self.penalty.dual(&v, lambda) {
            prop_assert!(close(dual.scale, 1.0), "{dual:?}");
            prop_assert!(close(value + dual.conjugate, inner(&w, &v)), "{dual:?}");
        }
        if let Some(dual) = self.penalty.dual(other, lambda) {
            prop_assert!(value + dual.conjugate >= dual.scale * inner(&w, other) - 1e-9);
        }
        Ok(())
    }
}

/// The formula of a set's indicator.
pub fn indicator(inside: bool) -> f64 {
    if inside { 0.0 } else { f64::INFINITY }
}

pub fn norm<T: Entry>(w: &[T]) -> f64 {
    inner(w, w).sqrt()
}

pub fn l1_norm<T: Entry>(w: &[T]) -> f64 {
    w.iter().map(|w| w.modulus()).sum()
}
