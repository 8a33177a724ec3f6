//! The Hessian Q = Aᴴ(I + AAᴴ/κ)⁻¹A of the reduced problem, a few columns at a time.

use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};
use sr3_ops::{Operator, linalg};

use super::sparse::SparseColumns;
use crate::xstep::Factor;
use crate::{Problem, Scalar};

/// The part of Q that belongs to the working set, the *members*.
///
/// Only members are ever whitened; everything else is reached through one blocked product.
pub struct Hessian<'p, T: Scalar> {
    problem: &'p Problem<'p, T>,
    form: Form<'p, T>,
    kappa: f64,
    /// L with LLᴴ = κI plus the smaller Gram matrix, unless κ = ∞.
    factor: Option<Arc<Mat<T>>>,
    members: Vec<usize>,
    /// For each member, its column of Q; or for wide data its whitened column √κ·L⁻¹a.
    columns: Mat<T>,
    /// Once `whole_from` members have come, inverting is cheaper than their solves. `columns` is then
    /// all of Q, with the members first, and this says which column stands where.
    order: Option<Vec<usize>>,
    whole_from: usize,
    /// What stands in for those if the data is sparse, and too large to whiten.
    pub(super) sparse: Option<SparseColumns<'p, T>>,
}

#[derive(Clone, Copy)]
enum Form<'p, T: Scalar> {
    Tall(MatRef<'p, T>),
    Gram(MatRef<'p, T>),
    Wide(MatRef<'p, T>),
    WideOperator(&'p dyn Operator<T>),
}

impl<'p, T: Scalar> Hessian<'p, T> {
    pub(crate) fn new(problem: &'p Problem<T>, kappa: f64, factor: Option<Factor<T>>) -> Self {
        Self::with_sparse(problem, kappa, factor, None)
    }

    fn with_sparse(
        problem: &'p Problem<T>,
        kappa: f64,
        factor: Option<Factor<T>>,
        sparse: Option<SparseColumns<'p, T>>,
    ) -> Self {
        let (form, len) = match (problem.wide(), problem.dense()) {
            (Some((_, b)), Some(a)) => (Form::Wide(a), b.len()),
            (Some((a, b)), None) => (Form::WideOperator(a), b.len()),
            (None, Some(a)) if problem.known_gram().is_none() => (Form::Tall(a), a.ncols()),
            (None, _) => match problem
                .rows()
                .filter(|_| sparse.is_some() || (factor.is_none() && !problem.can_whiten()))
            {
                // With no Gram matrix to afford, the members' own columns serve for any shape.
                Some((a, b)) => (Form::WideOperator(a), b.len()),
                None => (Form::Gram(problem.square()), problem.unknowns()),
            },
        };
        let is_tall = problem.wide().is_none();
        // A factor from QR is more accurate than the Gram matrix, which must then be left alone.
        let by_qr = is_tall && factor.as_ref().is_some_and(|factor| factor.by_qr);
        let mut hessian = Self {
            problem,
            form,
            kappa,
            order: None,
            whole_from: len / 3,
            factor: factor.map(|factor| factor.lower),
            members: Vec::new(),
            columns: Mat::zeros(len, 0),
            sparse,
        };
        if by_qr {
            hessian.form_whole();
        }
        hessian
    }

    /// The same, but large sparse data keeps its columns sparse, and has no [`block`](Self::block).
    pub(super) fn thrifty(problem: &'p Problem<T>, kappa: f64, factor: Option<Factor<T>>) -> Self {
        /// Up to this side a Gram matrix costs next to nothing.
        const SMALL: usize = 256;
        let is_large =
            factor.is_none() && problem.smaller_side() > SMALL && problem.known_gram().is_none();
        let sparse = problem.rows().filter(|_| is_large).and_then(|(a, _)| SparseColumns::of(a));
        Self::with_sparse(problem, kappa, factor, sparse)
    }

    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// The members' whitened columns, whose Gram matrix is their block of Q, if the data is wide.
    pub fn whitened(&self) -> Option<&Mat<T>> {
        let is_wide = matches!(self.form, Form::Wide(_) | Form::WideOperator(_));
        (is_wide && self.sparse.is_none()).then_some(&self.columns)
    }

    /// The fewest members worth admitting at once. A pass over data beyond the cache costs as
    /// much as dozens of columns of its Gram matrix, and one over a factor as much as a few solves.
    pub fn least_admission(&self) -> usize {
        match self.form {
            Form::Tall(a) if a.nrows() * a.ncols() > 1 << 22 => match self.members.len() {
                0 => 48,
                // Most of what is missed at first is found in a small pass or two.
                1..96 => 16,
                _ => 48,
            },
            Form::Tall(_) => 16,
            Form::Gram(_) if self.factor.is_some() => 16,
            _ if self.sparse.is_some() => 256,
            _ => 8,
        }
    }

    /// Says that a path is being solved, whose working set will probably go on growing.
    pub fn expect_growth(&mut self) {
        self.whole_from = self.columns.nrows() / 8;
    }

    /// Bounds on the diagonal of Q. As t/(1 + t/κ) is concave, Qⱼⱼ ≤ ‖aⱼ‖²/(1 + ‖aⱼ‖²/κ).
    pub fn diagonal_bounds(&self) -> Vec<f64> {
        let squares = match self.form {
            Form::Gram(gram) => (0..gram.ncols()).map(|j| gram[(j, j)].re()).collect(),
            Form::Tall(a) | Form::Wide(a) => linalg::column_norms_squared(a),
            Form::WideOperator(a) => a
                .gram_diagonal()
                .unwrap_or_else(|| vec![1.01 * sr3_ops::norm(a).powi(2); a.ncols()]),
        };
        squares.into_iter().map(|square| square / (1.0 + square / self.kappa)).collect()
    }

    pub fn admit(&mut self, new: &[usize]) {
        let len = self.columns.nrows();
        let old = self.members.len();
        self.members.extend_from_slice(new);
        if let Some(sparse) = &mut self.sparse {
            return sparse.admit(new);
        }
        if self.order.is_none()
            && self.members.len() > self.whole_from
            && self.subtraction_is_safe()
        {
            self.form_whole();
        }
        if let Some(order) = &mut self.order {
            for (i, j) in self.members.iter().enumerate() {
                let at = i + order[i..].iter().position(|k| k == j).expect("each comes once");
                order.swap(i, at);
                faer::perm::swap_cols_idx(self.columns.as_mut(), i, at);
            }
            return;
        }
        // By symmetry, the whole Gram matrix costs as much as half of its columns.
        if matches!(self.form, Form::Tall(_)) && 5 * new.len() > 2 * len {
            self.form = Form::Gram(self.problem.square());
        }
        linalg::grow(&mut self.columns, len, old + new.len());
        let mut added = self.columns.as_mut().subcols_mut(old, new.len());
        match self.form {
            Form::Tall(a) => linalg::gram_columns(a, new, added.as_mut()),
            Form::Gram(a) | Form::Wide(a) => linalg::gather_columns(a, new, added.as_mut()),
            Form::WideOperator(a) => {
                let mut unit = vec![T::ZERO; a.ncols()];
                let mut column = vec![T::ZERO; len];
                for (k, &j) in new.iter().enumerate() {
                    unit[j] = 1.0.into();
                    a.apply(&unit, &mut column);
                    unit[j] = T::ZERO;
                    added.as_mut().subcols_mut(k, 1).copy_from(linalg::column(&column));
                }
            }
        }
        let Some(factor) = self.factor.as_deref() else { return };
        T::solve_lower(factor.as_ref(), added.as_mut());
        if let Form::Wide(_) | Form::WideOperator(_) = self.form {
            linalg::scale(added, self.kappa.sqrt());
        } else {
            // Q = κH⁻¹AᴴA.
            T::solve_lower_adjoint(factor.as_ref(), added.as_mut());
            linalg::scale(added, self.kappa);
        }
    }

    /// Forms Q = κI − κ²H⁻¹, if there is a factor of H.
    fn form_whole(&mut self) {
        let Some(factor) = self.factor.as_deref() else { return };
        let len = factor.nrows();
        let kappa = self.kappa;
        self.columns = linalg::inverse(factor.as_ref());
        linalg::scale(self.columns.as_mut(), -kappa * kappa);
        (0..len).for_each(|j| self.columns[(j, j)] += T::from(kappa));
        self.order = Some((0..len).collect());
    }

    /// Whether Q = κI − κ²H⁻¹ keeps its digits, which it does not for a column far smaller than κ.
    fn subtraction_is_safe(&self) -> bool {
        let Form::Gram(gram) = self.form else { return false };
        (0..gram.ncols()).all(|j| self.kappa <= 10.0 * gram[(j, j)].re())
    }

    /// Fills `out` with the last columns of the members' block of Q.
    pub fn block(&self, mut out: MatMut<T>) {
        let first = self.members.len() - out.ncols();
        if let Some(whitened) = self.whitened() {
            let last = whitened.subcols(first, out.ncols());
            return linalg::adjoint_product(out, whitened.as_ref(), last);
        }
        for k in 0..out.ncols() {
            let column = self.columns.col_as_slice(first + k);
            for (entry, &i) in out.as_mut().col_mut(k).iter_mut().zip(&self.members) {
                *entry = column[i];
            }
        }
    }

    /// `out` ← Qw for each column of `coefficients`, which holds the members' entries of a w.
    pub fn product(&self, coefficients: MatRef<T>, mut out: MatMut<T>) {
        if let (Some(_), Form::WideOperator(a)) = (&self.sparse, self.form) {
            let mut w = vec![T::ZERO; a.ncols()];
            let mut image = vec![T::ZERO; a.nrows()];
            for (coefficients, out) in coefficients.col_iter().zip(out.col_iter_mut()) {
                self.members.iter().zip(coefficients.iter()).for_each(|(&j, &value)| w[j] = value);
                a.apply(&w, &mut image);
                a.apply_adjoint(
                    &image,
                    out.try_as_col_major_mut().expect("by columns").as_slice_mut(),
                );
            }
            return;
        }
        if self.whitened().is_none() {
            return linalg::product(out, self.columns.subcols(0, self.members.len()), coefficients);
        }
        let mut fitted = Mat::zeros(self.columns.nrows(), coefficients.ncols());
        linalg::product(fitted.as_mut(), self.columns.as_ref(), coefficients);
        if let Some(factor) = self.factor.as_deref() {
            T::solve_lower_adjoint(factor.as_ref(), fitted.as_mut());
            linalg::scale(fitted.as_mut(), self.kappa.sqrt());
        }
        if let Form::WideOperator(a) = self.form {
            let mut image = vec![T::ZERO; a.ncols()];
            for k in 0..fitted.ncols() {
                a.apply_adjoint(fitted.col_as_slice(k), &mut image);
                out.as_mut().subcols_mut(k, 1).copy_from(linalg::column(&image));
            }
        } else if let Form::Wide(a) = self.form {
            linalg::adjoint_product(out, a, fitted.as_ref());
        }
    }
}
