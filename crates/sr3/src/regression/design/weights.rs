//! Row weights of the kind that the caller has named.

use super::data::Rows;
use super::fold_moments::FoldMoments;
use super::input::Data;
use crate::Error;

/// What takes the place of some of the data, so that importance weights have a mean of 1.
pub enum Normalised {
    Nothing,
    Weights(Vec<f64>),
    Moments(Box<FoldMoments>),
}

impl Normalised {
    /// `are_counts` is what the caller has said of the weights, if anything.
    pub fn new(data: Data, are_counts: Option<bool>) -> Result<Self, Error> {
        Ok(match (are_counts, data) {
            (Some(true), _) if !data.has_whole_weights() => {
                return Err(Error::Data(
                    "weights that are counts must be whole numbers, and these are not".into(),
                ));
            }
            (Some(false), Data::Rows(rows @ Rows { weights: Some(weights), .. })) => {
                rows.check_has_weight()?;
                let used = rows.used().len() as f64;
                let mean: f64 = weights.iter().map(|weight| weight / used).sum();
                Self::Weights(weights.iter().map(|weight| weight / mean).collect())
            }
            (Some(false), Data::Moments(moments)) => {
                Self::Moments(moments.with_mean_weight_of_one().into())
            }
            _ => Self::Nothing,
        })
    }

    pub fn apply<'a>(&'a self, data: Data<'a>) -> Data<'a> {
        match (self, data) {
            (Self::Weights(weights), Data::Rows(rows)) => {
                Data::Rows(Rows { weights: Some(weights), ..rows })
            }
            (Self::Moments(moments), _) => Data::Moments(moments),
            _ => data,
        }
    }
}
