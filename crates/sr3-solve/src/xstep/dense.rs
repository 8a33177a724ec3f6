//! Dense factors: Cholesky, or QR where forming H would lose too much.

use std::sync::Arc;

use faer::Mat;
use sr3_memory::Size;
use sr3_ops::{Spectrum, linalg};

use super::conditioning::{self, ILL, SINGULAR};
use super::qr::Qr;
use super::woodbury::Woodbury;
use super::{Boxed, Solve, System, normal};
use crate::{Error, Scalar, square};

/// L with LLᴴ = H or, for a wide A, the matrix of Woodbury's identity. The fast path shares it.
#[derive(Clone)]
pub(crate) struct Factor<T> {
    pub lower: Arc<Mat<T>>,
    /// Whether it came from QR, and so is more accurate than the Gram matrix itself.
    pub by_qr: bool,
}

impl<T: Scalar> Factor<T> {
    fn solver(&self) -> Solve<T> {
        let lower = self.lower.clone();
        Box::new(move |rhs| linalg::solve_cholesky(Mat::as_ref(&lower), linalg::column_mut(rhs)))
    }
}

/// The size of the matrix that would be factored.
pub(super) fn side<T: Scalar>(system: System<T>) -> usize {
    Woodbury::of(system).map_or(system.problem.unknowns(), |form| form.a.nrows())
}

pub(super) fn step<T: Scalar>(system: System<'_, T>) -> Result<(Boxed<'_, T>, Factor<T>), Error> {
    let System { problem, c, kappa } = system;
    let side = side(system);
    // The factor, and the Gram matrix unless that is there already.
    let matrices = if problem.has_square() { 1.0 } else { 2.0 };
    Size(matrices * size_of::<T>() as f64 * (side as f64).powi(2)).check().map_err(
        |shortfall| Error::Memory(format!("factoring a matrix of {side} × {side} {shortfall}")),
    )?;
    if let Some(form) = Woodbury::of(system) {
        let factor = woodbury_factor(system, &form)?;
        return Ok((form.step(factor.solver()), factor));
    }
    let mut h =
        problem.wide().map_or_else(|| problem.square().to_owned(), |(a, _)| square::gram(a));
    let shift = if let Some(Spectrum::Constant(g)) = c.gram_spectrum() {
        kappa * g
    } else {
        faer::zip!(&mut h, &square::gram(c))
            .for_each(|faer::unzip!(h, coupling)| *h += *coupling * kappa);
        0.0
    };
    match (cholesky(h, shift)?, problem.rows()) {
        (Some((factor, condition)), rows)
            if condition < if rows.is_some() { ILL } else { SINGULAR } =>
        {
            Ok((normal::step(system, factor.solver()), factor))
        }
        (_, Some((a, b))) => {
            let qr =
                Qr::new(square::entries(a), &square::entries(c), kappa).ok_or(system.singular())?;
            let factor = qr.factor.clone();
            Ok((qr.step(b), factor))
        }
        (_, None) => Err(system.singular()),
    }
}

fn woodbury_factor<T: Scalar>(system: System<T>, form: &Woodbury<T>) -> Result<Factor<T>, Error> {
    // AD^(−½).
    let weighted = || {
        let mut a = square::entries(form.a);
        for (column, weight) in a.col_iter_mut().zip(form.weights.iter().flatten()) {
            linalg::scale(column.as_mat_mut(), weight.sqrt());
        }
        a
    };
    let square = match form.weights {
        None => system.problem.square().to_owned(),
        Some(_) => linalg::outer_gram(weighted().as_ref()),
    };
    let m = square.nrows();
    match cholesky(square, form.shift)? {
        Some((factor, ..ILL)) => Ok(factor),
        _ => Ok(Qr::new(weighted().adjoint().to_owned(), &Mat::identity(m, m), form.shift)
            .ok_or(system.singular())?
            .factor),
    }
}

/// The factor of `matrix + shift·I` and about its condition number, if it is positive definite.
pub(super) fn cholesky<T: Scalar>(
    mut matrix: Mat<T>,
    shift: f64,
) -> Result<Option<(Factor<T>, f64)>, Error> {
    let diagonal: Vec<f64> = (0..matrix.nrows()).map(|j| matrix[(j, j)].re() + shift).collect();
    if !diagonal.iter().all(|entry| entry.is_finite()) {
        return Err(Error::Overflow);
    }
    diagonal.iter().enumerate().for_each(|(j, &entry)| matrix[(j, j)] = entry.into());
    if !T::cholesky(matrix.as_mut()) {
        return Ok(None);
    }
    let factor = Factor { lower: Arc::new(matrix), by_qr: false };
    let bound = diagonal.iter().fold(0.0, |top, entry| entry.max(top)) / shift;
    let condition =
        if bound < ILL { bound } else { conditioning::estimate(&diagonal, factor.solver()) };
    Ok(Some((factor, condition)))
}
