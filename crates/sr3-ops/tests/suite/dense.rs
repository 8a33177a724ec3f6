//! Dense matrices and their kernels, against `ndarray`'s own arithmetic.

use crate::harness::*;
use faer::{Mat, MatRef};
use ndarray::{Array2, Axis, aview1, s};
use sr3_ops::Complex64;
use sr3_ops::linalg::{self, GrowingCholesky, Kernels, patternless};

const SHAPES: [(usize, usize); 7] =
    [(0, 3), (3, 0), (1, 1), (7, 3), (5, 41), (33, 33), (2100, 260)];

fn to_array<T: Sample>(a: MatRef<T>) -> Array2<T> {
    Array2::from_shape_fn(a.shape(), |(i, j)| a[(i, j)])
}

fn every_layout<T: Sample>() {
    for (m, d) in SHAPES {
        let a = random_matrix::<T>(m, d, 0);
        check(&a, &a);
        for view in [a.t(), a.slice(s![..;2, ..]), a.slice(s![.., ..;-1])] {
            check(&view, &view.to_owned());
        }
    }
}

#[test]
fn arrays_of_every_layout_are_operators() {
    every_layout::<f64>();
    every_layout::<Complex64>();
}

fn vector_kernels<T: Sample>() {
    for len in 0..70 {
        let xs = random_matrix::<T>(6, len, 0);
        let y = random_vector::<T>(len, 1);
        let alphas = random_vector::<T>(6, 2);
        let rows = || xs.rows().into_iter().map(|row| row.to_slice().unwrap());
        let dots: Vec<T> = rows().map(|x| T::dot(x, &y.to_vec())).collect();
        assert_close(&dots, &xs.mapv(T::conj).dot(&y));
        let mut sum = y.to_vec();
        linalg::accumulate(alphas.iter().copied().zip(rows()), &mut sum);
        assert_close(&sum, &(alphas.dot(&xs) + &y));
    }
}

#[test]
fn vector_kernels_handle_every_tail() {
    vector_kernels::<f64>();
    vector_kernels::<Complex64>();
}

fn gram_matrices<T: Sample>() {
    for (m, d) in SHAPES.into_iter().skip(2) {
        let by_rows = random_matrix::<T>(m, d, 0);
        let transposed = random_matrix::<T>(d, m, 1);
        for view in [by_rows.view(), transposed.t()] {
            let a = linalg::contiguous(view).unwrap();
            let expected = adjoint(&view.to_owned()).dot(&view);
            assert_close(&to_array(linalg::gram(a).as_ref()), &expected);
            let outer = linalg::outer_gram(a.transpose());
            assert_close(&to_array(outer.as_ref()), &expected.mapv(T::conj));
            let chosen = [d - 1, 0, d / 2, d / 3, 0];
            let mut columns = Mat::zeros(d, chosen.len());
            linalg::gram_columns(a, &chosen, columns.as_mut());
            assert_close(&to_array(columns.as_ref()), &expected.select(Axis(1), &chosen));
        }
    }
}

#[test]
fn gram_matrices_agree_in_both_layouts() {
    gram_matrices::<f64>();
    gram_matrices::<Complex64>();
}

fn growing_factor<T: Sample>(rows: usize) {
    let a = random_matrix::<T>(rows, 90, 0);
    let q = adjoint(&a).dot(&a);
    let mut factor = GrowingCholesky::default();
    for (new, modulus) in [(0..1, 99), (1..30, 4), (30..31, 7), (31..90, 5)] {
        factor.extend(&new.collect::<Vec<_>>(), &|i, j| q[(i, j)]);
        factor.retain(|index| index % modulus != 1);
        let block = q.select(Axis(0), factor.indices()).select(Axis(1), factor.indices());
        let rhs = block.dot(&random_vector::<T>(block.nrows(), 1));
        let mut solution = rhs.to_vec();
        factor.solve(&mut solution);
        assert_close(&block.dot(&aview1(&solution)), &rhs);
    }
}

#[test]
fn a_growing_factor_solves_its_submatrix_even_if_singular() {
    for rows in [120, 10] {
        growing_factor::<f64>(rows);
        growing_factor::<Complex64>(rows);
    }
}

#[test]
fn a_large_square_is_added_to_its_lower_triangle_alone() {
    for (n, depth) in [(128, 448), (131, 777), (205, 449)] {
        let by_columns = Mat::from_fn(n, depth, |i, k| patternless(i * depth + k));
        let transposed = by_columns.transpose().to_owned();
        for a in [by_columns.as_ref(), transposed.transpose()] {
            let mut out = Mat::full(n, n, 1.0);
            f64::add_lower_square(out.as_mut(), (a, faer::Conj::No), -0.5);
            for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
                let sum: f64 = (0..depth).filter(|_| i >= j).map(|k| a[(i, k)] * a[(j, k)]).sum();
                assert!((out[(i, j)] - (1.0 - 0.5 * sum)).abs() < 1e-11, "{n}: {i}, {j}");
            }
        }
    }
}

#[test]
fn rounded_products_keep_six_digits_in_both_layouts() {
    for (m, d) in SHAPES.into_iter().skip(2) {
        let by_rows = random_matrix::<f64>(m, d, 0);
        let transposed = random_matrix(d, m, 1);
        let x = random_vector::<f64>(d, 2).to_vec();
        let b = random_vector::<f64>(m, 3);
        for view in [by_rows.view(), transposed.t()] {
            let a = linalg::contiguous(view).unwrap();
            let gram = view.t().dot(&view);
            if let Some(rounded) = linalg::rounded_gram(a) {
                let errors = to_array(rounded.as_ref()) - &gram;
                assert!(errors.iter().all(|error| error.abs() < 1e-6 * m as f64));
            }
            let mut image = x.clone();
            let expected = gram.dot(&aview1(&x));
            linalg::RoundedRows::new(a).apply_gram(&x, &mut image);
            let errors = &expected - &aview1(&image);
            assert!(errors.dot(&errors) < 1e-12 * expected.dot(&expected));

            let residual = &b - view.dot(&aview1(&x));
            let square = linalg::correlate_residual(a, &b.to_vec(), &x, &mut image);
            assert_close(&image, &view.t().dot(&residual));
            assert!((square - residual.dot(&residual)).abs() < 1e-12 * square);
        }
    }
}
