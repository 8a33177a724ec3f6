//! Sparse data that is too large for a Gram matrix, against its optimality conditions.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sr3::ndarray::Array1;
use sr3::ops::Complex64;
use sr3::prox::L1;
use sr3::solve::{Method, Problem, Sr3};
use sr3::sprs::{CsMat, TriMat};
use sr3::{Dataset, Regression};

const INF: f64 = f64::INFINITY;

/// Columns of uneven length that are not centred, of which every 200th matters.
fn design(rows: usize, columns: usize) -> (CsMat<f64>, Vec<f64>) {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let mut a = TriMat::new((rows, columns));
    let mut b: Vec<f64> = (0..rows).map(|_| 0.1 * rng.sample::<f64, _>(StandardNormal)).collect();
    for j in (0..columns).flat_map(|j| [j; 30]) {
        let i = rng.random_range(0..rows);
        let entry = rng.random_range(0.0..(1 + j % 3) as f64);
        a.add_triplet(i, j, entry);
        b[i] += if j % 200 == 0 { entry } else { 0.0 };
    }
    (a.to_csc(), b)
}

fn assert_optimal(c: &Array1<f64>, w: &[f64], lambda: f64) {
    let miss = |(c, &w): (&f64, &f64)| {
        if w == 0.0 { c.abs() - lambda } else { (c - lambda * w.signum()).abs() }
    };
    let worst = c.iter().zip(w).map(miss).fold(0.0, f64::max);
    assert!(worst < 1e-5 * lambda && w.iter().any(|&w| w != 0.0), "{worst:e}");
}

#[test]
fn every_shape_layout_and_kappa_is_solved() {
    for (rows, columns) in [(2100, 6000), (5000, 2100)] {
        let (by_columns, b) = design(rows, columns);
        for (a, kappa) in [(&by_columns, INF), (&by_columns.to_csr(), INF), (&by_columns, 2.0)] {
            let problem = Problem::new(a, &b).unwrap();
            let mut solver = Sr3::new().kappa(kappa).tol(1e-10).solver(&problem, &L1).unwrap();
            for lambda in [0.2, 0.005].map(|share| share * solver.lambda_max()) {
                let found = solver.solve(lambda).unwrap();
                let residual = Array1::from(b.clone()) - a * &Array1::from(found.x);
                assert!(found.status.is_converged());
                assert_optimal(&(&a.transpose_view() * &residual), &found.w, lambda);
            }
        }
    }
}

#[test]
fn complex_columns_give_what_fista_does() {
    let (a, b) = design(2100, 3000);
    let a = a.map(|&entry| Complex64::from_polar(entry, 2.0 * entry));
    let b: Vec<Complex64> = b.into_iter().map(Complex64::from).collect();
    let problem = Problem::new(&a, &b).unwrap();
    let [ours, theirs] = [Method::Auto, Method::Fista]
        .map(|method| Sr3::new().kappa(INF).method(method).solve(&problem, &L1, 3.0).unwrap());
    assert!(ours.status.is_converged() && (ours.objective / theirs.objective - 1.0).abs() < 1e-7);
}

#[test]
fn a_table_is_centred_implicitly_and_tuned() {
    let (a, b) = design(2100, 3000);
    let data = Dataset::sparse(&a, &b).unwrap();
    let classic = Regression::new().kappa(INF);
    let model = classic.standardize(false).lambda(0.5).fit(&data).unwrap().model;
    let fitted = &a * &Array1::from(model.coefficients().to_vec()) + model.intercept();
    let residual = Array1::from(b.clone()) - fitted;
    assert!(residual.sum().abs() < 1e-8);
    assert_optimal(&(&a.transpose_view() * &residual), model.coefficients(), 0.5);

    let support = Regression::new().fit(&data).unwrap().model.support();
    assert_eq!(support, Vec::from_iter((0..3000).step_by(200)));
}
