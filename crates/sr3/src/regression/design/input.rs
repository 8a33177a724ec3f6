//! What a fit is made from: the rows themselves, or their moments.

use super::data::{Matrix, Rows};
use super::fold_moments::FoldMoments;
use crate::Error;

#[derive(Clone, Copy)]
pub enum Data<'a> {
    Rows(Rows<'a>),
    Moments(&'a FoldMoments),
}

impl<'a> Data<'a> {
    /// The number of features.
    pub fn width(self) -> usize {
        match self {
            Self::Rows(rows) => rows.x.ncols(),
            Self::Moments(moments) => moments.width,
        }
    }

    pub fn has_whole_weights(self) -> bool {
        match self {
            Self::Rows(rows) => {
                rows.weights.into_iter().flatten().all(|weight| weight.fract() == 0.0)
            }
            Self::Moments(moments) => moments.bins.iter().all(|bin| bin.are_counts),
        }
    }

    /// Whether the rows are in groups or are a series.
    pub fn is_dependent(self) -> bool {
        match self {
            Self::Rows(rows) => rows.are_dependent(),
            Self::Moments(moments) => moments.assignment.has_dependent_rows(),
        }
    }

    /// The weighted mean of each feature.
    pub fn means(self) -> Vec<f64> {
        let rows = match self {
            Self::Moments(moments) => return moments.means()[..moments.width].to_vec(),
            Self::Rows(rows) => rows,
        };
        let used = rows.used();
        let weight_sum: f64 = used.iter().map(|&i| rows.weight(i)).sum();
        let mut means = vec![0.0; rows.x.ncols()];
        let mut add =
            |i: usize, j: usize, value: f64| means[j] += rows.weight(i) / weight_sum * value;
        match rows.x {
            Matrix::Dense(x) => {
                used.iter().for_each(|&i| (0..x.ncols()).for_each(|j| add(i, j, x[(i, j)])))
            }
            Matrix::Sparse(x) => {
                x.iter()
                    .filter(|&(_, (i, _))| rows.weight(i) > 0.0)
                    .for_each(|(&value, (i, j))| add(i, j, value));
            }
        }
        means
    }

    pub fn rows(self) -> Result<Rows<'a>, Error> {
        match self {
            Self::Rows(rows) => Ok(rows),
            Self::Moments(_) => {
                Err(Error::Setting("this needs the rows themselves, not their statistics".into()))
            }
        }
    }
}
