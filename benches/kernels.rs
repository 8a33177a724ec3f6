//! The kernels that the solvers spend their time in: `cargo bench -p sr3-benches`.
#![allow(missing_docs)]

use std::hint::black_box;

use criterion::{BatchSize, BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use faer::{Mat, MatRef};
use sr3_ops::linalg::{self, GrowingCholesky, Kernels};
use sr3_prox::{L0, L1, Penalty};

fn scattered(len: usize) -> Vec<f64> {
    (0..len).map(|i| (i as f64).powi(2).sin()).collect()
}

fn vectors(c: &mut Criterion) {
    let mut group = c.benchmark_group("vector");
    for len in [100, 1000, 100_000] {
        let x = scattered(len);
        let mut y = scattered(len);
        group.throughput(Throughput::Elements(len as u64));
        group.bench_function(BenchmarkId::new("dot", len), |b| {
            b.iter(|| f64::dot(black_box(&x), &y))
        });
        group.bench_function(BenchmarkId::new("axpy", len), |b| {
            b.iter(|| f64::axpy(1e-9, black_box(&x), &mut y))
        });
        group.bench_function(BenchmarkId::new("axpy4", len), |b| {
            b.iter(|| f64::axpy4([(1e-9, &x[..]); 4], &mut y))
        });
        for (name, penalty) in [("prox l1", &L1 as &dyn Penalty), ("prox l0", &L0)] {
            group.bench_function(BenchmarkId::new(name, len), |b| {
                b.iter_batched_ref(
                    || x.clone(),
                    |z| penalty.prox(z, 0.3, 1.0),
                    BatchSize::LargeInput,
                );
            });
        }
    }
}

fn matrices(c: &mut Criterion) {
    let mut group = c.benchmark_group("matrix");
    group.sample_size(20);
    for (m, d) in [(20_000, 500), (500, 5000)] {
        let entries = scattered(m * d);
        let y = scattered(m);
        let mut out = vec![0.0; d];
        let chosen = (0..48).map(|k| 10 * k).collect::<Vec<_>>();
        let mut columns = Mat::zeros(d, 48);
        let by_rows = MatRef::from_row_major_slice(&entries, m, d);
        for (layout, a) in
            [("rows", by_rows), ("columns", MatRef::from_column_major_slice(&entries, m, d))]
        {
            let id = |name| BenchmarkId::new(name, format!("{m}x{d} by {layout}"));
            let square = if m < d { linalg::outer_gram } else { linalg::gram };
            group.bench_function(id("pass"), |b| b.iter(|| linalg::apply_adjoint(a, &y, &mut out)));
            group.bench_function(id("gram"), |b| b.iter(|| square(a)));
            group.bench_function(id("48 gram columns"), |b| {
                b.iter(|| linalg::gram_columns(a, &chosen, columns.as_mut()))
            });
        }
    }
}

fn growing_cholesky(c: &mut Criterion) {
    const SIZE: usize = 300;
    let entries = scattered(2 * SIZE * SIZE);
    let gram = linalg::gram(MatRef::from_column_major_slice(&entries, 2 * SIZE, SIZE));
    let entry = |i, j| gram[(i, j)];
    let rhs = scattered(SIZE);
    let mut factor = GrowingCholesky::default();
    factor.extend(&(0..SIZE).collect::<Vec<_>>(), &entry);
    c.bench_function("cholesky/solve", |b| b.iter(|| factor.solve(&mut rhs.clone())));
    c.bench_function("cholesky/remove and append", |b| {
        b.iter(|| {
            let index = factor.indices()[SIZE / 2];
            factor.remove(SIZE / 2);
            factor.extend(&[index], &entry);
        });
    });
}

criterion_group!(kernels, vectors, matrices, growing_cholesky);
criterion_main!(kernels);
