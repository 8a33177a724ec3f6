//! Stored operators and those made from others, against the same arithmetic on dense matrices.

use crate::harness::*;
use crate::real_and_complex;
use ndarray::{Array2, Axis, array, s};
use sprs::{CsMat, TriMat};
use sr3_ops::*;

real_and_complex!(stored, combinations, groups, tight_frames, norms);

fn sparse<T: Sample>(m: usize, d: usize) -> (CsMat<T>, Array2<T>) {
    let dense =
        random_matrix::<T>(m, d, 0).mapv(|entry| if entry.re() > 0.3 { entry } else { T::ZERO });
    let mut triplets = TriMat::new((m, d));
    dense
        .indexed_iter()
        .filter(|entry| *entry.1 != T::ZERO)
        .for_each(|((i, j), &entry)| triplets.add_triplet(i, j, entry));
    (triplets.to_csr(), dense)
}

fn stored<T: Sample>() {
    for (m, d) in [(1, 1), (9, 4), (700, 600)] {
        let (by_rows, dense) = sparse::<T>(m, d);
        check(&by_rows, &dense);
        check(&by_rows.to_csc().view(), &dense);
        check(&by_rows.slice_outer(m / 2..m), &dense.slice(s![m / 2.., ..]).to_owned());
    }
    check::<T>(&Identity(3), &Array2::eye(3));
    let factors = random_vector::<T>(4, 0);
    check(&Diagonal::new(factors.to_vec()).unwrap(), &Array2::from_diag(&factors));
    check::<T>(&Mask::new(4, [3, 1, 3]).unwrap(), &Array2::eye(4).select(Axis(0), &[3, 1, 3]));
    assert!(Mask::new(4, [4]).is_err() && Diagonal::new([f64::NAN]).is_err());
}

fn combinations<T: Sample>() {
    let (a, dense_a) = sparse::<T>(5, 7);
    let (b, dense_b) = sparse::<T>(7, 7);
    let factor = random_vector::<T>(1, 3)[0];
    check(&Adjoint(&a), &adjoint(&dense_a));
    check(&Product::new(&a, &b).unwrap(), &dense_a.dot(&dense_b));
    check(
        &Product::new(&dense_a, Scaled::new(factor, &b).unwrap()).unwrap(),
        &dense_a.dot(&dense_b).mapv(|entry| entry * factor),
    );
    check(&Stack::new(&a, &b).unwrap(), &stacked(&[dense_a.clone(), dense_b]));
    check(&FromFn::new(5, 7, |x, out| a.apply(x, out), |y, out| a.apply_adjoint(y, out)), &dense_a);
    assert!(Product::new(&b, &a).is_err() && Stack::new(&a, Identity(5)).is_err());

    let difference = Difference::new(&[8], 1, Boundary::Reflect).unwrap();
    let rotated =
        Product::new(Adjoint(Cosine::new(&[8]).unwrap()), Scaled::new(factor, difference).unwrap())
            .unwrap();
    let fused = Stack::new(rotated, Identity(8)).unwrap();
    assert!(fused.gram_spectrum().is_some());
    check(&fused, &to_dense(&fused));
}

fn groups<T: Sample>() {
    let (a, dense_a) = sparse::<T>(2, 3);
    let (b, dense_b) = sparse::<T>(4, 2);
    let mut dense = Array2::zeros((6, 5));
    dense.slice_mut(s![..2, ..3]).assign(&dense_a);
    dense.slice_mut(s![2.., 3..]).assign(&dense_b);
    check(&BlockDiagonal(vec![&a, &b]), &dense);
    check(&BlockDiagonal::<Box<dyn Operator<T>>>(vec![Box::new(a), Box::new(dense_b)]), &dense);

    let pairs = array![[1.0, -1.0, 0.0], [1.0, 0.0, -1.0], [0.0, 1.0, -1.0]];
    check::<T>(
        &PairwiseDifference::new(3, 2).unwrap(),
        &widened(&along_axes([pairs, Array2::eye(2)])),
    );
    assert!(PairwiseDifference::new(1, 2).is_err());
}

fn tight_frames<T: Sample>() {
    let dense = stacked(&[to_dense(&Cosine::<T>::new(&[6]).unwrap()), Array2::eye(6)]);
    check(&TightFrame::new(&dense).unwrap(), &dense);
    assert!(TightFrame::new(random_matrix::<T>(12, 6, 0)).is_err());
}

fn norms<T: Sample>() {
    // The top of this spectrum is as crowded as any.
    let difference = Difference::new(&[40, 50], 1, Boundary::Valid).unwrap();
    let exact = (4.0
        * [40.0, 50.0]
            .map(|n: f64| (std::f64::consts::PI / (2.0 * n)).cos().powi(2))
            .iter()
            .sum::<f64>())
    .sqrt();
    assert_close(&[norm::<T>(&difference)], &[exact]);
    let estimate = norm::<T>(&difference.to_sparse().unwrap());
    assert!((0.999 * exact..=exact * (1.0 + 1e-12)).contains(&estimate), "{estimate}");
    assert_close(
        &[norm(&widened::<T>(&array![[3.0, 0.0], [4.0, 5.0]])), norm(&Array2::<T>::zeros((2, 3)))],
        &[45f64.sqrt(), 0.0],
    );
}
