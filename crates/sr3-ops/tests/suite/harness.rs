//! What every operator must satisfy, and seeded data to try it on.

use ndarray::{Array1, Array2};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sr3_ops::{Complex64, Filter, Operator, Scalar};

pub trait Sample: Scalar + ndarray::LinalgScalar {
    fn sample(rng: &mut ChaCha8Rng) -> Self;
}

impl Sample for f64 {
    fn sample(rng: &mut ChaCha8Rng) -> Self {
        rng.random_range(-1.0..1.0)
    }
}

impl Sample for Complex64 {
    fn sample(rng: &mut ChaCha8Rng) -> Self {
        Self::new(f64::sample(rng), f64::sample(rng))
    }
}

pub fn random_matrix<T: Sample>(m: usize, d: usize, seed: u64) -> Array2<T> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    Array2::from_shape_simple_fn((m, d), || T::sample(&mut rng))
}

pub fn random_vector<T: Sample>(len: usize, seed: u64) -> Array1<T> {
    random_matrix(1, len, seed).row(0).to_owned()
}

pub fn adjoint<T: Sample>(a: &Array2<T>) -> Array2<T> {
    a.t().mapv(T::conj)
}

#[track_caller]
pub fn assert_close<'a, T: Scalar>(
    found: impl IntoIterator<Item = &'a T>,
    expected: impl IntoIterator<Item = &'a T>,
) {
    let (found, expected): (Vec<_>, Vec<_>) =
        (found.into_iter().collect(), expected.into_iter().collect());
    assert_eq!(found.len(), expected.len());
    for (i, (&&a, &&b)) in found.iter().zip(&expected).enumerate() {
        let error = a - b;
        assert!(error.re().hypot(error.im()) < 1e-9, "entry {i} is {a:?}, not {b:?}");
    }
}

/// Checks ⟨Ax, y⟩ = ⟨x, Aᴴy⟩, and both products against the `dense` version of the operator,
/// and with them whatever structure the operator claims.
#[track_caller]
pub fn check<T: Sample>(operator: &dyn Operator<T>, dense: &Array2<T>) {
    let (m, d) = dense.dim();
    assert_eq!((operator.nrows(), operator.ncols()), (m, d));
    let x = random_vector::<T>(d, 1);
    let y = random_vector::<T>(m, 2);
    // Whatever the output held before must not matter.
    let mut ax = vec![T::from(f64::NAN); m];
    let mut aty = vec![T::from(f64::NAN); d];
    operator.apply(&x.to_vec(), &mut ax);
    operator.apply_adjoint(&y.to_vec(), &mut aty);
    assert_close(&[T::dot(&ax, &y.to_vec())], &[T::dot(&x.to_vec(), &aty)]);
    assert_close(&ax, &dense.dot(&x));
    assert_close(&aty, &adjoint(dense).dot(&y));

    if let Some(sparse) = operator.to_sparse() {
        assert!(sparse.is_csr());
        assert_close(&sr3_ops::to_dense(&sparse), dense);
    }
    if let Some(diagonal) = operator.gram_diagonal() {
        let squares = dense.mapv(|entry| (entry.conj() * entry).re());
        assert_close(&diagonal, &squares.sum_axis(ndarray::Axis(0)));
    }
    if let Some(spectrum) = operator.gram_spectrum() {
        let mut filtered = x.to_vec();
        Filter::new(spectrum).unwrap().apply(&mut filtered);
        assert_close(&filtered, &adjoint(dense).dot(&dense.dot(&x)));
    }
}

/// A real matrix with entries of either type.
pub fn widened<T: Sample>(a: &Array2<f64>) -> Array2<T> {
    a.mapv(T::from)
}

/// The matrix that applies `factors[axis]` along each axis of a grid.
pub fn along_axes<T: Sample>(factors: impl IntoIterator<Item = Array2<T>>) -> Array2<T> {
    factors.into_iter().fold(Array2::eye(1), |product, factor| {
        let (m, d) = factor.dim();
        let shape = (product.nrows() * m, product.ncols() * d);
        Array2::from_shape_fn(shape, |(i, j)| product[(i / m, j / d)] * factor[(i % m, j % d)])
    })
}

pub fn stacked<T: Sample>(parts: &[Array2<T>]) -> Array2<T> {
    ndarray::concatenate(
        ndarray::Axis(0),
        &parts.iter().map(|part| part.view()).collect::<Vec<_>>(),
    )
    .unwrap()
}

/// Runs a generic test for both types of entry.
#[macro_export]
macro_rules! real_and_complex {
    ($($test:ident),*) => {
        mod real {
            $(#[test] fn $test() { super::$test::<f64>() })*
        }
        mod complex {
            $(#[test] fn $test() { super::$test::<sr3_ops::Complex64>() })*
        }
    };
}
