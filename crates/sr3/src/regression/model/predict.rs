//! Predicting new rows.

use ndarray::ArrayView2;
use sprs::CsMat;
use sr3_ops::{Operator, linalg};

use super::linear::Model;
use crate::Error;
use crate::features::{Table, Unknowns, check_finite, check_finite_rows};

impl Model {
    /// Predicts each row of `x`, whose columns are the [`features`](Self::features) in order: the
    /// expected target, which under the logistic loss is a probability.
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Vec<f64>, Error> {
        let u = self.linear_predictor(x)?;
        check_finite_rows(x, self.features())?;
        self.finite_means(u)
    }

    /// The same for a sparse `x`.
    pub fn predict_sparse(&self, x: &CsMat<f64>) -> Result<Vec<f64>, Error> {
        let u = self.sparse_linear_predictor(x)?;
        check_finite(x.iter().map(|(value, at)| (at, value)), self.features())?;
        self.finite_means(u)
    }

    /// The same for a table, which needs only the columns that the model uses, in any order.
    ///
    /// A gap is filled as in training, and a level that the model has never seen has its column's
    /// average effect; [`unknowns`](Self::unknowns) counts both. A model from a file of version 1 gives
    /// NaN for a gap, and an error for such a level.
    pub fn predict_table(&self, table: &Table) -> Result<Vec<f64>, Error> {
        let Self { schema, coefficients, intercept, fills, .. } = self.without_unused_features();
        if fills.is_none()
            && let Some(unseen) = schema.unknowns(table)?.first_unseen
        {
            return Err(Error::Data(unseen.to_string()));
        }
        let u = schema.linear_predictor(table, &coefficients, intercept, fills.as_deref())?;
        let means = self.finite_means(u.iter().map(|u| u.unwrap_or(0.0)).collect())?;
        Ok(means.into_iter().zip(u).map(|(mean, u)| u.map_or(f64::NAN, |_| mean)).collect())
    }

    /// The gaps and the unseen levels in the columns of `table` that the model uses.
    pub fn unknowns(&self, table: &Table) -> Result<Unknowns, Error> {
        self.without_unused_features().schema.unknowns(table)
    }

    /// intercept + Σ coefficient × feature for each row of `x`, which is not checked to be finite.
    #[doc(hidden)]
    pub fn linear_predictor(&self, x: ArrayView2<f64>) -> Result<Vec<f64>, Error> {
        self.check_width(x.ncols())?;
        let support = self.support();
        // A vectorised product is several times as fast for each entry as one that picks its columns.
        let Some(x) = linalg::contiguous(x).filter(|_| 4 * support.len() > x.ncols()) else {
            let sum = |row: ndarray::ArrayView1<f64>| {
                support.iter().fold(self.intercept, |sum, &j| sum + self.coefficients[j] * row[j])
            };
            return Ok(x.rows().into_iter().map(sum).collect());
        };
        let mut u = vec![0.0; x.nrows()];
        linalg::apply(x, &self.coefficients, &mut u);
        Ok(u.into_iter().map(|u| u + self.intercept).collect())
    }

    /// The same for a sparse `x`.
    #[doc(hidden)]
    pub fn sparse_linear_predictor(&self, x: &CsMat<f64>) -> Result<Vec<f64>, Error> {
        self.check_width(x.cols())?;
        let mut u = vec![0.0; x.rows()];
        x.apply(&self.coefficients, &mut u);
        Ok(u.into_iter().map(|u| u + self.intercept).collect())
    }

    /// The expected targets at the linear predictors `u`.
    #[doc(hidden)]
    pub fn means(&self, mut u: Vec<f64>) -> Vec<f64> {
        self.loss.family().to_means(&mut u);
        u
    }

    /// The same model with other coefficients, for a caller that lets its users edit them.
    #[doc(hidden)]
    pub fn with_coefficients(&self, coefficients: Vec<f64>, intercept: f64) -> Result<Self, Error> {
        self.check_width(coefficients.len())?;
        Ok(Self { coefficients, intercept, ..self.clone() })
    }

    fn check_width(&self, found: usize) -> Result<(), Error> {
        match self.coefficients.len() {
            width if width == found => Ok(()),
            width => {
                Err(Error::Data(format!("{found} columns, but the model has {width} features")))
            }
        }
    }

    fn finite_means(&self, u: Vec<f64>) -> Result<Vec<f64>, Error> {
        let means = self.means(u);
        match means.iter().position(|mean| !mean.is_finite()) {
            None => Ok(means),
            Some(i) => {
                Err(Error::Data(format!("the prediction for row {i} (counting from 0) overflows")))
            }
        }
    }
}
