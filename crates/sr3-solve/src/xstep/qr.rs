use std::sync::Arc;

use faer::Mat;
use sr3_ops::linalg;

use super::{Boxed, Factor, XStep, conditioning};
use crate::Scalar;

/// The QR factors of [A; √κC], which have the square root of the condition number of H.
pub(super) struct Qr<T> {
    q: Mat<T>,
    /// Rᴴ.
    pub factor: Factor<T>,
    root_kappa: f64,
    /// The rows of A.
    m: usize,
}

/// x = R⁻¹Qᴴ[b; √κw].
struct Step<T> {
    qr: Qr<T>,
    /// The share of b in Qᴴ[b; √κw].
    from_b: Vec<T>,
}

impl<T: Scalar> Qr<T> {
    /// `None` if the stacked matrix is singular to working precision.
    pub fn new(mut a: Mat<T>, c: &Mat<T>, kappa: f64) -> Option<Self> {
        let (m, d) = a.shape();
        let root_kappa = kappa.sqrt();
        if m + c.nrows() < d {
            return None;
        }
        a.resize_with(m + c.nrows(), d, |i, j| c[(i - m, j)] * root_kappa);
        let (q, r) = T::qr(a.as_ref());
        let lower = r.adjoint().to_owned();
        let solve = |rhs: &mut [T]| linalg::solve_cholesky(lower.as_ref(), linalg::column_mut(rhs));
        let is_regular =
            conditioning::estimate(&linalg::column_norms_squared(a.as_ref()), solve) < 1e26;
        is_regular.then(|| Self {
            q,
            factor: Factor { lower: Arc::new(lower), by_qr: true },
            root_kappa,
            m,
        })
    }

    pub fn step<'p>(self, b: &[T]) -> Boxed<'p, T> {
        let mut from_b = vec![T::ZERO; self.q.ncols()];
        linalg::apply_adjoint(self.q.subrows(0, self.m), b, &mut from_b);
        Box::new(Step { qr: self, from_b })
    }
}

impl<T: Scalar> XStep<T> for Step<T> {
    fn solve(&mut self, w: &[T], x: &mut [T], _: f64) -> bool {
        let Qr { q, factor, root_kappa, m } = &self.qr;
        linalg::apply_adjoint(q.subrows(*m, w.len()), w, x);
        x.iter_mut().zip(&self.from_b).for_each(|(x, &from_b)| *x = from_b + *x * *root_kappa);
        T::solve_lower_adjoint(Mat::as_ref(&factor.lower), linalg::column_mut(x));
        true
    }
}
