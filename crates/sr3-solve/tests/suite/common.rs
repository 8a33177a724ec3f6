//! Seeded problems, and references written with `ndarray` alone.

use ndarray::{Array1, Array2, Axis, LinalgScalar, aview1, concatenate};
use proptest::test_runner::{Config, RngSeed};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sr3_solve::ops::Complex64;
use sr3_solve::{Problem, Scalar};

pub const INF: f64 = f64::INFINITY;

pub fn cases(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() }
}

pub trait Sample: Scalar + LinalgScalar {
    fn normal(rng: &mut ChaCha8Rng) -> Self;
}

impl Sample for f64 {
    fn normal(rng: &mut ChaCha8Rng) -> Self {
        rng.sample(StandardNormal)
    }
}

impl Sample for Complex64 {
    fn normal(rng: &mut ChaCha8Rng) -> Self {
        Self::new(f64::normal(rng), f64::normal(rng))
    }
}

pub fn gaussian<T: Sample>(m: usize, d: usize, seed: u64) -> Array2<T> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    Array2::from_shape_simple_fn((m, d), || T::normal(&mut rng))
}

pub struct Case<T> {
    pub a: Array2<T>,
    pub b: Vec<T>,
}

impl<T: Sample> Case<T> {
    /// Correlated Gaussian columns, of which the first `k` even ones have coefficients of ±2.
    pub fn new(m: usize, d: usize, k: usize, seed: u64) -> Self {
        let mut a = gaussian::<T>(m, d, seed);
        a.accumulate_axis_inplace(Axis(1), |&before, entry| *entry += before * 0.4);
        let size = |j: usize| if j < 2 * k { [2.0, 0.0, -2.0, 0.0][j % 4] } else { 0.0 };
        let truth = Array1::from_shape_fn(d, |j| T::from(size(j)));
        let noise = gaussian::<T>(m, 1, seed + 1).column(0).mapv(|entry| entry * 0.3);
        Self { b: (a.dot(&truth) + noise).to_vec(), a }
    }

    pub fn problem(&self) -> Problem<'_, T> {
        Problem::new(&self.a, &self.b).unwrap()
    }

    /// (AᴴA + κI)⁻¹(Aᴴb + κw), or w itself at κ = ∞.
    pub fn x_step(&self, kappa: f64, w: &[T]) -> Vec<T> {
        if kappa == INF {
            return w.to_vec();
        }
        let h = adjoint(&self.a).dot(&self.a) + Array2::from_diag_elem(w.len(), T::from(kappa));
        let rhs = adjoint(&self.a).dot(&aview1(&self.b)) + aview1(w).mapv(|w| w * kappa);
        eliminate(&h, &rhs)
    }

    /// Aᴴ(b − Ax), which is −∇f(w) if x is the best for w.
    pub fn correlations(&self, x: &[T]) -> Vec<T> {
        adjoint(&self.a).dot(&(&aview1(&self.b) - self.a.dot(&aview1(x)))).to_vec()
    }

    /// ½‖Ax − b‖² + (κ/2)‖x − w‖².
    pub fn smooth_part(&self, kappa: f64, x: &[T], w: &[T]) -> f64 {
        let misfit = distance(&self.a.dot(&aview1(x)).to_vec(), &self.b).powi(2);
        0.5 * (misfit + if kappa == INF { 0.0 } else { kappa * distance(x, w).powi(2) })
    }

    /// How far w is from the optimality conditions of l1·‖w‖₁ + ½·l2·‖w‖².
    pub fn violation(&self, kappa: f64, w: &[T], l1: f64, l2: f64) -> f64 {
        let c = self.correlations(&self.x_step(kappa, w));
        let entry = |(&w, c): (&T, T)| match w.modulus() {
            0.0 => c.modulus() - l1,
            size => (c - w * (l1 / size + l2)).modulus(),
        };
        w.iter().zip(c).map(entry).fold(0.0, f64::max)
    }
}

pub fn adjoint<T: Sample>(a: &Array2<T>) -> Array2<T> {
    a.t().mapv(T::conj)
}

/// Gauss-Jordan elimination of a positive definite system.
pub fn eliminate<T: Sample>(h: &Array2<T>, rhs: &Array1<T>) -> Vec<T> {
    let mut system = concatenate![Axis(1), *h, rhs.view().insert_axis(Axis(1))];
    for i in 0..rhs.len() {
        let pivot_row = system.row(i).mapv(|entry| entry / system[(i, i)]);
        for mut row in system.rows_mut() {
            let multiple = row[i];
            row.scaled_add(-multiple, &pivot_row);
        }
        system.row_mut(i).assign(&pivot_row);
    }
    system.column(rhs.len()).to_vec()
}

pub fn distance<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(&a, &b)| (a - b).modulus().powi(2)).sum::<f64>().sqrt()
}

pub fn geometric(first: f64, ratio: f64, len: usize) -> Vec<f64> {
    (0..len).map(|i| first * ratio.powf(i as f64 / (len - 1) as f64)).collect()
}
