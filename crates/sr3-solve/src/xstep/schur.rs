//! k tasks, with a block-diagonal A and pairwise differences.
//!
//! With s = Σxᵢ and Gᵢ = (AᵢᴴAᵢ + κkI)⁻¹, the system says xᵢ = Gᵢ(rᵢ + κs). Summing gives
//! (I − κΣGᵢ)s = ΣGᵢrᵢ, and that matrix is ΣGᵢAᵢᴴAᵢ/k, a form that does not cancel.

use faer::Mat;
use sr3_ops::{Structure, linalg};

use super::conditioning::SINGULAR;
use super::{Boxed, System, dense, normal};
use crate::{Error, Scalar, square};

/// `None` if the system has another form, or tasks of more than `largest` unknowns.
pub(super) fn step<T: Scalar>(
    system: System<'_, T>,
    largest: usize,
) -> Result<Option<Boxed<'_, T>>, Error> {
    let structures = system.problem.rows().map(|(a, _)| (a.structure(), system.c.structure()));
    let Some((Structure::BlockDiagonal(tasks), Structure::PairwiseDifference(k))) = structures
    else {
        return Ok(None);
    };
    let d = system.problem.unknowns() / k;
    let kappa = system.kappa;
    if tasks.len() != k || d > largest || tasks.iter().any(|task| task.ncols() != d) {
        return Ok(None);
    }
    let factor = |matrix, shift| match dense::cholesky(matrix, shift)? {
        Some((factor, ..SINGULAR)) => Ok(factor.lower),
        _ => Err(system.singular()),
    };
    let mut factors = Vec::new();
    let mut complement = Mat::zeros(d, d);
    for task in tasks {
        let mut gram = square::gram(task);
        let lower = factor(gram.clone(), kappa * k as f64)?;
        linalg::solve_cholesky(Mat::as_ref(&lower), gram.as_mut());
        faer::zip!(&mut complement, &gram)
            .for_each(|faer::unzip!(sum, term)| *sum += *term * (1.0 / k as f64));
        factors.push(lower);
    }
    let complement = factor(complement, 0.0)?;

    let mut sum = vec![T::ZERO; d];
    let mut term = vec![T::ZERO; d];
    let solve = move |rhs: &mut [T]| {
        let invert = |lower: &Mat<T>, v: &mut [T]| {
            linalg::solve_cholesky(lower.as_ref(), linalg::column_mut(v))
        };
        sum.fill(T::ZERO);
        for (lower, part) in factors.iter().zip(rhs.chunks_exact(d)) {
            term.copy_from_slice(part);
            invert(lower, &mut term);
            T::axpy(T::from(1.0), &term, &mut sum);
        }
        invert(&complement, &mut sum);
        for (lower, part) in factors.iter().zip(rhs.chunks_exact_mut(d)) {
            T::axpy(kappa.into(), &sum, part);
            invert(lower, part);
        }
    };
    Ok(Some(normal::step(system, Box::new(solve))))
}
