//! The data as the caller holds it.

use faer::MatRef;
use sprs::CsMatView;
use sr3_ops::{Operator, linalg};

use crate::Error;

#[derive(Clone, Copy)]
pub enum Matrix<'a> {
    Dense(MatRef<'a, f64>),
    /// Compressed by columns.
    Sparse(CsMatView<'a, f64>),
}

impl Matrix<'_> {
    pub fn nrows(&self) -> usize {
        match self {
            Self::Dense(x) => x.nrows(),
            Self::Sparse(x) => x.rows(),
        }
    }

    pub fn ncols(&self) -> usize {
        match self {
            Self::Dense(x) => x.ncols(),
            Self::Sparse(x) => x.cols(),
        }
    }

    /// `intercept` + X·`coefficients`.
    pub fn linear_predictor(&self, coefficients: &[f64], intercept: f64) -> Vec<f64> {
        let mut u = vec![0.0; self.nrows()];
        match self {
            Self::Dense(x) => linalg::apply(*x, coefficients, &mut u),
            Self::Sparse(x) => x.apply(coefficients, &mut u),
        }
        u.iter_mut().for_each(|u| *u += intercept);
        u
    }
}

/// Features, with what is known of each row.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub x: Matrix<'a>,
    pub y: &'a [f64],
    pub weights: Option<&'a [f64]>,
    /// Rows with the same label stay in one fold.
    pub fold_labels: Option<&'a [usize]>,
}

impl Rows<'_> {
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    pub fn check_has_weight(&self) -> Result<(), Error> {
        match (0..self.y.len()).all(|row| self.weight(row) == 0.0) {
            true => Err(Error::Data("every row's weight is zero".into())),
            false => Ok(()),
        }
    }
}
