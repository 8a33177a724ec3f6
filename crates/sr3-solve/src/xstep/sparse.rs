//! Sparse Cholesky, in an approximate minimum degree order.

use sr3_ops::linalg::{self, Unfactored};
use sr3_ops::{Identity, Operator};

use super::conditioning::{self, SINGULAR};
use super::woodbury::Woodbury;
use super::{Boxed, System, normal};
use crate::{Error, Scalar};

/// `None` if an operator is not sparse, or if the factor would not be. A caller that `insists`
/// accepts a far fuller one.
pub(super) fn step<T: Scalar>(
    system: System<'_, T>,
    insists: bool,
) -> Result<Option<Boxed<'_, T>>, Error> {
    let Some(a) = system.problem.rows().and_then(|(a, _)| a.to_sparse()) else { return Ok(None) };
    let woodbury = Woodbury::of(system).filter(|form| form.weights.is_none());
    let (a, c, weight) = match &woodbury {
        Some(form) => {
            (linalg::sparse_adjoint(a.view()), Identity(a.rows()).to_sparse(), form.shift)
        }
        None => (a, system.c.to_sparse(), system.kappa),
    };
    let most = if insists { 1 << 29 } else { 1 << 25 };
    let is_affordable = |c: &_| linalg::sparse_gram_work(&a) + linalg::sparse_gram_work(c) <= most;
    let Some(c) = c.filter(is_affordable) else { return Ok(None) };

    let lower = linalg::sparse_gram(&[(1.0, &a), (weight, &c)]);
    let diagonal: Vec<f64> =
        lower.diag_iter().map(|entry| entry.map_or(0.0, |entry| entry.re())).collect();
    if !diagonal.iter().all(|entry| entry.is_finite()) {
        return Err(Error::Overflow);
    }
    let mut solve = match T::sparse_cholesky(&lower, most) {
        Ok(solve) => solve,
        Err(Unfactored::TooFull) => return Ok(None),
        Err(Unfactored::Singular) => return Err(system.singular()),
    };
    if conditioning::estimate(&diagonal, &mut solve) >= SINGULAR {
        return Err(system.singular());
    }
    Ok(Some(match woodbury {
        Some(form) => form.step(solve),
        None => normal::step(system, solve),
    }))
}
