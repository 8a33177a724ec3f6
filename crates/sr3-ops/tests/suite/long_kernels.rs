//! Kernels that are long enough to be cut into pieces.

use std::panic::catch_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use faer::{Mat, MatRef};
use sr3_ops::linalg;

fn patterned(rows: usize, columns: usize) -> Mat<f64> {
    Mat::from_fn(rows, columns, |i, j| ((i * 31 + j * 17 + i * j) % 13) as f64 - 6.0)
}

/// The entries are whole numbers, so the sums are exact in any order.
fn assert_is_product(found: &Mat<f64>, a: MatRef<f64>, b: MatRef<f64>) {
    let probe = patterned(b.ncols(), 2);
    assert_eq!(found * &probe, a * (b * &probe));
}

#[test]
fn a_product_is_the_same_whichever_side_is_cut() {
    for [rows, depth, columns] in [[1801, 1600, 1600], [1600, 1801, 1600], [1600, 1600, 1801]] {
        let (a, b) = (patterned(rows, depth), patterned(depth, columns));
        let mut found = patterned(rows, columns);
        linalg::product(found.as_mut(), a.as_ref(), b.as_ref());
        assert_is_product(&found, a.as_ref(), b.as_ref());
    }
    let a = patterned(3401, 1600);
    assert_is_product(&linalg::gram(a.as_ref()), a.transpose(), a.as_ref());
}

#[test]
fn only_a_thread_that_watches_a_flag_is_interrupted_by_it() {
    let flag = Arc::new(AtomicBool::new(false));
    let completes = || catch_unwind(|| linalg::gram(patterned(20, 10).as_ref())).is_ok();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            linalg::watch(flag.clone());
            assert!(completes());
            flag.store(true, Ordering::Relaxed);
            assert!(!completes());
        });
    });
    assert!(completes());
}
