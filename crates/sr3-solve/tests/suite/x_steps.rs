//! Every kind of x-step, against elimination on the dense system, and against the others.

use crate::common::*;
use ndarray::{Array2, Axis, array, aview1};
use sr3_solve::ops::sprs::{CsMat, TriMat};
use sr3_solve::ops::*;
use sr3_solve::prox::L1;
use sr3_solve::{Error, Inner, Method, Problem, Sr3, Status};

fn sparse<T: Sample>(m: usize, d: usize) -> CsMat<T> {
    let mut triplets = TriMat::new((m, d));
    for ((i, j), &entry) in
        gaussian::<T>(m, d, 3).indexed_iter().filter(|((i, j), _)| (i * 7 + j * 3) % 5 == 0)
    {
        triplets.add_triplet(i, j, entry);
    }
    triplets.to_csc()
}

#[track_caller]
fn check<T: Sample>(a: &dyn Operator<T>, c: &dyn Operator<T>) {
    let b = gaussian::<T>(1, a.nrows(), 1).row(0).to_vec();
    let kappa = 3.0;
    let problem = Problem::new(a, &b).unwrap().with_c(c).unwrap();
    let dense_a = to_dense(a);
    let dense_c = to_dense(c);
    let h = adjoint(&dense_a).dot(&dense_a)
        + adjoint(&dense_c).dot(&dense_c).mapv(|entry| entry * kappa);
    let solutions = [Inner::Auto, Inner::Direct, Inner::Cg].map(|inner| {
        let mut solver =
            Sr3::new().kappa(kappa).inner(inner).tol(1e-11).solver(&problem, &L1).unwrap();
        let found = solver.solve(0.2 * solver.lambda_max()).unwrap();
        assert!(found.status.is_converged() && !found.support().is_empty(), "{inner:?}: {found:?}");
        let rhs = adjoint(&dense_a).dot(&aview1(&b))
            + adjoint(&dense_c).dot(&aview1(&found.w)).mapv(|entry| entry * kappa);
        assert!(distance(&found.x, &eliminate(&h, &rhs)) < 1e-9, "{inner:?}");
        found
    });
    for found in &solutions[1..] {
        assert!((found.objective / solutions[0].objective - 1.0).abs() < 1e-9);
        // Between the samples of a mask w need not be unique, but the fit is.
        let fit = |x: &[T]| dense_a.dot(&aview1(x)).to_vec();
        assert!(distance(&fit(&found.x), &fit(&solutions[0].x)) < 1e-6);
    }
}

fn every_structure<T: Sample>() {
    let difference = |shape: &[usize], boundary| Difference::new(shape, 1, boundary).unwrap();
    let line = difference(&[20], Boundary::Valid);
    let frame = UndecimatedWavelet::new(&[20], Daubechies::Haar, 1).unwrap();
    for rows in [30, 12] {
        let dense = gaussian::<T>(rows, 20, 0);
        let sparse = sparse::<T>(rows, 20);
        let matrix_free = FromFn::new(
            rows,
            20,
            |x, out| dense.apply(x, out),
            |y, out| dense.apply_adjoint(y, out),
        );
        let weights =
            Diagonal::new((1..=20).map(|j| T::from(f64::from(j).sqrt())).collect::<Vec<_>>())
                .unwrap();
        for a in [&dense as &dyn Operator<T>, &sparse, &matrix_free] {
            for c in [
                &Identity(20) as &dyn Operator<T>,
                &line,
                &frame,
                &weights,
                &gaussian::<T>(25, 20, 2),
            ] {
                check(a, c);
            }
        }
        // The synthesis form.
        check(
            &Product::new(&dense, Adjoint(Wavelet::new(&[20], Daubechies::D4, 2).unwrap()))
                .unwrap(),
            &Identity(20),
        );
    }
    let symmetric = array![[0.05, 0.1, 0.05], [0.1, 0.4, 0.1], [0.05, 0.1, 0.05]].mapv(T::from);
    for (kernel, boundary) in [
        (&symmetric, Boundary::Reflect),
        (&gaussian(2, 3, 0), Boundary::Reflect),
        (&gaussian(2, 3, 0), Boundary::Periodic),
    ] {
        check(
            &Convolution::new(&[5, 6], kernel.view(), boundary).unwrap(),
            &difference(&[5, 6], boundary),
        );
    }
    let mask = Mask::new(20, [0, 3, 4, 11, 17]).unwrap();
    check::<T>(&mask, &Identity(20));
    check::<T>(&mask, &line);
    check::<T>(&Cosine::partial(&[20], mask).unwrap(), &line);
    let tasks = BlockDiagonal([4, 9, 3].map(|rows| gaussian::<T>(rows, 6, rows as u64)).to_vec());
    check(&tasks, &PairwiseDifference::new(3, 6).unwrap());
}

#[test]
fn real_x_steps_agree() {
    every_structure::<f64>();
}

#[test]
fn complex_x_steps_agree() {
    every_structure::<Complex64>();
    check(
        &Fourier::partial(&[4, 5], Mask::new(20, [0, 1, 7, 8, 12, 19]).unwrap()).unwrap(),
        &Identity(20),
    );
}

#[test]
fn qr_keeps_the_digits_that_the_normal_equations_lose() {
    // Two equal columns, so large that κ vanishes beside their squares.
    let mut case = Case::<f64>::new(30, 6, 2, 0);
    case.a.rows_mut().into_iter().for_each(|mut row| row[5] = row[0]);
    case.a *= 1e8;
    case.b = case.a.dot(&array![1.0, 0.0, -2.0, 0.0, 0.0, 1.0]).to_vec();
    for method in [Method::Auto, Method::Alternating] {
        let found = Sr3::new().method(method).tol(1e-6).solve(&case.problem(), &L1, 0.1).unwrap();
        assert!(found.status.is_converged(), "{found:?}");
        assert!(
            distance(&[found.w[0] + found.w[5], found.w[2], found.x[2]], &[1.8, -1.9, -2.0]) < 1e-5,
            "{found:?}"
        );
    }
}

#[test]
fn a_shared_null_vector_is_named_or_left_out() {
    let mut a = gaussian::<f64>(12, 8, 0);
    a -= &a.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1));
    let b = gaussian::<f64>(1, 12, 1).row(0).to_vec();
    let c = Difference::new(&[8], 1, Boundary::Valid).unwrap();
    let solve = |a: &dyn Operator, inner| {
        Sr3::new().inner(inner).solve(
            &Problem::new(a, &b[..a.nrows()]).unwrap().with_c(&c).unwrap(),
            &L1,
            0.1,
        )
    };
    let edges = Convolution::new(&[8], aview1(&[-1.0, 2.0, -1.0]), Boundary::Reflect).unwrap();
    for a in [&a as &dyn Operator, &Difference::new(&[8], 2, Boundary::Valid).unwrap()] {
        assert!(matches!(solve(a, Inner::Direct), Err(Error::Singular { .. })));
    }
    for found in [solve(&a, Inner::Cg).unwrap(), solve(&edges, Inner::Direct).unwrap()] {
        assert!(found.status.is_converged() && found.x.iter().sum::<f64>().abs() < 1e-9);
    }
}

#[test]
fn conjugate_gradients_that_stall_say_so() {
    // The second closure is not the adjoint of the first, so H is indefinite.
    let a = gaussian::<f64>(10, 10, 0);
    let wrong = FromFn::new(10, 10, |x, out| a.apply(x, out), |y, out| a.apply(y, out));
    let found =
        Sr3::new().inner(Inner::Cg).solve(&Problem::new(&wrong, &[1.0; 10]).unwrap(), &L1, 0.1);
    assert_eq!(found.unwrap().status, Status::XStepStalled);
}

#[test]
fn a_bad_c_is_named() {
    let case = Case::<f64>::new(5, 3, 1, 0);
    let message = |c: Array2<f64>| case.problem().with_c(&c).err().unwrap().to_string();
    assert_eq!(message(Array2::ones((2, 4))), "4 columns in C, but 3 in A");
    assert!(message(array![[1.0, f64::NAN, 0.0]]).starts_with("C is not finite at index [0, 1]"));
}

#[test]
fn a_matrix_free_problem_of_a_million_unknowns_is_solved() {
    let d = 1_000_000;
    let smooth = |x: &[f64], out: &mut [f64]| {
        (0..d).for_each(|j| out[j] = x[j] + 0.2 * (x[(j + 1) % d] + x[(j + d - 1) % d]));
    };
    let a = FromFn::new(d, d, smooth, smooth);
    let mut b = vec![0.0; d];
    a.apply(&(0..d).map(|j| f64::from(j % 1000 == 0)).collect::<Vec<_>>(), &mut b);
    let found = Sr3::new().tol(1e-6).solve(&Problem::new(&a, &b).unwrap(), &L1, 0.2).unwrap();
    assert!(found.status.is_converged() && found.support().into_iter().eq((0..d).step_by(1000)));
}
