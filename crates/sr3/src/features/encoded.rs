//! A matrix of features, dense or sparse.

use ndarray::{Array2, Axis};
use sprs::CsMat;

use super::filling::Filling;
use super::gaps::Gaps;
use crate::Error;

/// Not part of the stable interface.
#[allow(missing_docs, reason = "hidden")]
pub enum Encoded {
    Dense(Array2<f64>),
    Sparse(CsMat<f64>),
}

impl Encoded {
    /// The gaps of rows with these `weights`, and whether each row has one.
    pub fn gaps(&self, weights: &[f64]) -> (Gaps, Vec<bool>) {
        match self {
            Self::Dense(x) => Gaps::of(x.view(), weights),
            Self::Sparse(x) => Gaps::of_sparse(x, weights),
        }
    }

    /// The same without NaN.
    pub fn filled(&self, filling: &Filling) -> Result<Self, Error> {
        match self {
            Self::Dense(x) => filling.apply(x.view()).map(Self::Dense),
            Self::Sparse(x) => filling.apply_sparse(x).map(Self::Sparse),
        }
    }

    /// Only the `kept` rows, which are in rising order.
    #[must_use]
    pub fn select_rows(&self, kept: &[usize]) -> Self {
        match self {
            Self::Dense(x) => Self::Dense(x.select(Axis(0), kept)),
            Self::Sparse(x) => {
                let mut chosen = sprs::TriMat::new((kept.len(), x.cols()));
                for (&value, (i, j)) in x {
                    kept.binary_search(&i)
                        .into_iter()
                        .for_each(|k| chosen.add_triplet(k, j, value));
                }
                Self::Sparse(chosen.to_csc())
            }
        }
    }
}
