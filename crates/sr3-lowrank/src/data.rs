//! The smooth part f of the objective, with X minimised out.

use faer::{Mat, MatRef};
use sr3_solve::Scalar;
use sr3_solve::internal::{Evidence, Smooth};
use sr3_solve::ops::linalg::{self, norm_squared};

use crate::factors::Side;
use crate::{Entries, Factors, block};

/// What W is fitted to.
pub enum Data<'p, T: Scalar> {
    /// f is ½‖D − W‖² over the entries, times this κ/(1 + κ).
    Entries(&'p Entries<T>, f64),
    /// Measurements of a matrix of this shape, flattened row by row.
    Measurements(Box<Smooth<'p, T>>, (usize, usize)),
}

/// A matrix W, with f and its gradient there.
pub struct Point<T: Scalar> {
    pub w: Factors<T>,
    /// The matrix −∇f(W), at the observed entries or in full.
    pub negative_gradient: Vec<T>,
    /// f(W).
    pub misfit: f64,
    /// Re⟨−∇f(W), W⟩.
    pub alignment: f64,
    pub evidence: Evidence,
}

impl<T: Scalar> Data<'_, T> {
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Entries(entries, _) => entries.shape(),
            Self::Measurements(_, shape) => *shape,
        }
    }

    /// A step at which prox-gradient is sure to descend.
    pub fn step(&self) -> f64 {
        match self {
            Self::Entries(_, weight) => 1.0 / weight,
            Self::Measurements(smooth, _) => smooth.step,
        }
    }

    /// The rounding error of an `objective` that is `at_zero` at W = 0.
    pub fn rounding(&self, objective: f64, at_zero: f64) -> f64 {
        match self {
            Self::Entries(..) => 1e-14 * objective.sqrt() * at_zero.sqrt(),
            Self::Measurements(..) => 1e-14 * at_zero,
        }
    }

    pub fn evaluate(&mut self, w: Factors<T>) -> Point<T> {
        match self {
            Self::Entries(entries, weight) => {
                let mut negative_gradient = entries.residual(&w);
                let misfit = 0.5 * *weight * norm_squared(&negative_gradient);
                negative_gradient.iter_mut().for_each(|entry| *entry = *entry * *weight);
                let alignment = T::dot(&negative_gradient, entries.values()).re() - 2.0 * misfit;
                Point { w, negative_gradient, misfit, alignment, evidence: Evidence::Exact }
            }
            Self::Measurements(smooth, _) => {
                let (dense, _) = w.to_dense().into_raw_vec_and_offset();
                let mut negative_gradient = vec![T::ZERO; dense.len()];
                let (misfit, evidence) = smooth.evaluate(&dense, &mut negative_gradient);
                Point {
                    alignment: T::dot(&negative_gradient, &dense).re(),
                    w,
                    negative_gradient,
                    misfit,
                    evidence,
                }
            }
        }
    }

    /// B·Sᴴ, which has a column for each row, or B·S, for a matrix S that is stored as the gradient is.
    pub fn image(&self, s: &[T], block: &Mat<T>, side: Side) -> Mat<T> {
        match self {
            Self::Entries(entries, _) => entries.image(s, block, side),
            &Self::Measurements(_, (rows, columns)) => {
                let s = MatRef::from_row_major_slice(s, rows, columns);
                if side == Side::Rows {
                    return block::overlap(block.as_ref(), s);
                }
                let mut out = Mat::zeros(block.nrows(), columns);
                linalg::product(out.as_mut(), block.as_ref(), s);
                out
            }
        }
    }
}
