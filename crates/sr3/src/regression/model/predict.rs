//! Predicting new rows.

use std::collections::hash_map::{Entry, HashMap};

use ndarray::{ArrayView1, ArrayView2};
use sprs::CsMat;
use sr3_ops::Operator;
use sr3_ops::linalg::{self, Kernels};

use super::linear::Model;
use crate::Error;
use crate::features::{Table, Unknowns, check_finite, check_finite_rows};

impl Model {
    /// Predicts each row of `x`, whose columns are the features of the [`schema`](Self::schema) in order.
    ///
    /// A prediction is the expected target. Under the logistic loss that is a probability, under the
    /// multinomial loss one for each class, row after row, and under Cox's the log relative hazard.
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Vec<f64>, Error> {
        self.predict_with_offsets(x, &[])
    }

    /// The same for a sparse `x`.
    pub fn predict_sparse(&self, x: &CsMat<f64>) -> Result<Vec<f64>, Error> {
        self.predict_sparse_with_offsets(x, &[])
    }

    /// The same with what is added to each row's linear predictor: its [offset](Self::offset), plus the
    /// logarithm of its [exposure](Self::exposure).
    pub fn predict_with_offsets(
        &self,
        x: ArrayView2<f64>,
        offsets: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let u = self.linear_predictors(x)?;
        check_finite_rows(x, self.features())?;
        self.finite_means(self.with_offsets(u, offsets)?)
    }

    /// The same for a sparse `x`.
    pub fn predict_sparse_with_offsets(
        &self,
        x: &CsMat<f64>,
        offsets: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let u = self.sparse_linear_predictors(x)?;
        check_finite(x.iter().map(|(value, at)| (at, value)), self.features())?;
        self.finite_means(self.with_offsets(u, offsets)?)
    }

    /// The same for a table, which needs only the columns that the model uses, in any order.
    ///
    /// A gap is filled as in training, and a level that the model has never seen has its column's
    /// average effect; [`unknowns`](Self::unknowns) counts both. A model from a file of version 1 gives
    /// NaN for a gap, and an error for such a level. A row without its offset or exposure is NaN.
    pub fn predict_table(&self, table: &Table) -> Result<Vec<f64>, Error> {
        let used = self.without_unused_features();
        let Self { schema, intercepts, fills, .. } = &used;
        if fills.is_none()
            && let Some(unseen) = schema.unknowns(table)?.first_unseen
        {
            return Err(Error::Data(unseen.to_string()));
        }
        let offsets = self.offsets_in(table)?;
        let mut is_known: Vec<bool> = offsets.iter().map(|offset| !offset.is_nan()).collect();
        let mut u = Vec::new();
        for (k, &intercept) in intercepts.iter().enumerate() {
            let sums = schema.linear_predictor(
                table,
                used.of_predictor(k),
                intercept,
                fills.as_deref(),
            )?;
            is_known.iter_mut().zip(&sums).for_each(|(is_known, sum)| *is_known &= sum.is_some());
            let rows = sums.into_iter().zip(&offsets).zip(&is_known);
            u.extend(rows.map(|((sum, offset), &is_known)| {
                sum.filter(|_| is_known).map_or(0.0, |sum| sum + offset)
            }));
        }
        used.add_products(&mut u, |j| {
            let fill = fills.as_ref().map_or(f64::NAN, |fills| fills[j]);
            let values = table.numbers(&schema.features()[j])?;
            Ok(values.iter().map(|&value| if value.is_nan() { fill } else { value }).collect())
        })?;
        let mut means = self.finite_means(u)?;
        let rows = means.chunks_exact_mut(intercepts.len()).zip(is_known);
        rows.filter(|(_, is_known)| !is_known).for_each(|(row, _)| row.fill(f64::NAN));
        Ok(means)
    }

    /// The gaps and the unseen levels in the columns of `table` that the model uses.
    pub fn unknowns(&self, table: &Table) -> Result<Unknowns, Error> {
        self.without_unused_features().schema.unknowns(table)
    }

    /// Each linear predictor of every row of `x` in turn, without offsets. `x` is not checked to be finite.
    #[doc(hidden)]
    pub fn linear_predictors(&self, x: ArrayView2<f64>) -> Result<Vec<f64>, Error> {
        let mut u = self.for_predictors(x.dim(), |coefficients, u| {
            let support = Vec::from_iter((0..x.ncols()).filter(|&j| coefficients[j] != 0.0));
            // A vectorised product is several times as fast for each entry as one that picks its columns.
            match linalg::contiguous(x).filter(|_| 4 * support.len() > x.ncols()) {
                Some(x) => linalg::apply(x, coefficients, u),
                None => {
                    let sum = |row: ArrayView1<f64>| {
                        support.iter().map(|&j| coefficients[j] * row[j]).sum()
                    };
                    u.iter_mut().zip(x.rows()).for_each(|(u, row)| *u = sum(row));
                }
            }
        })?;
        self.add_products(&mut u, |j| Ok(x.column(j).to_vec())).map(|()| u)
    }

    /// The same for a sparse `x`.
    #[doc(hidden)]
    pub fn sparse_linear_predictors(&self, x: &CsMat<f64>) -> Result<Vec<f64>, Error> {
        let mut u = self.for_predictors(x.shape(), |coefficients, u| x.apply(coefficients, u))?;
        let column =
            |j: usize| Ok((0..x.rows()).map(|i| x.get(i, j).map_or(0.0, |&it| it)).collect());
        self.add_products(&mut u, column).map(|()| u)
    }

    /// Adds the `offsets` to linear predictors, if the model was fitted with any.
    #[doc(hidden)]
    pub fn with_offsets(&self, mut u: Vec<f64>, offsets: &[f64]) -> Result<Vec<f64>, Error> {
        let refuse = |cause: String| Err(Error::Data(cause));
        match self.offset().or(self.exposure()) {
            None if offsets.is_empty() => return Ok(u),
            None => return refuse("the model was fitted with no offset or exposure".into()),
            Some(name) if offsets.len() != u.len() => {
                return refuse(format!(
                    "the model needs '{name}' for each of {} rows, but has {}",
                    u.len(),
                    offsets.len()
                ));
            }
            Some(name) => check_finite(
                offsets.iter().enumerate().map(|(i, it)| ((i, 0), it)),
                &[name.into()],
            )?,
        }
        f64::axpy(1.0, offsets, &mut u);
        Ok(u)
    }

    /// The expected targets at the linear predictors `u`, row after row.
    #[doc(hidden)]
    pub fn means(&self, u: Vec<f64>) -> Vec<f64> {
        let count = self.intercepts.len();
        let rows = u.len() / count;
        let mut means = match count {
            1 => u,
            _ => (0..u.len()).map(|at| u[at % count * rows + at / count]).collect(),
        };
        means.chunks_exact_mut(count).for_each(|row| self.loss.family().to_means(row));
        means
    }

    /// The same model with other coefficients, for a caller that lets its users edit them.
    #[doc(hidden)]
    pub fn with_coefficients(
        &self,
        coefficients: Vec<f64>,
        intercepts: Vec<f64>,
    ) -> Result<Self, Error> {
        if coefficients.len() != self.coefficients.len()
            || intercepts.len() != self.intercepts.len()
        {
            let found = coefficients.len() / intercepts.len().max(1);
            return Err(Error::Data(format!(
                "{found} columns, but the model has {} features",
                self.features().len()
            )));
        }
        Ok(Self { coefficients, intercepts, ..self.clone() })
    }

    fn of_predictor(&self, k: usize) -> &[f64] {
        let width = self.features().len();
        &self.coefficients[k * width..][..width]
    }

    /// Each intercept, plus the `product` of a matrix of this shape with its coefficients.
    fn for_predictors(
        &self,
        (rows, found): (usize, usize),
        product: impl Fn(&[f64], &mut [f64]),
    ) -> Result<Vec<f64>, Error> {
        let width = self.schema.features().len();
        if found != width {
            return Err(Error::Data(format!(
                "{found} columns, but the model has {width} features"
            )));
        }
        let mut u = vec![0.0; rows * self.intercepts.len()];
        for (k, u) in u.chunks_exact_mut(rows.max(1)).enumerate() {
            product(&self.of_predictor(k)[..width], u);
            u.iter_mut().for_each(|u| *u += self.intercepts[k]);
        }
        Ok(u)
    }

    /// Adds the terms that are products to the linear predictors, given each feature's `column`.
    fn add_products(
        &self,
        u: &mut [f64],
        column: impl Fn(usize) -> Result<Vec<f64>, Error>,
    ) -> Result<(), Error> {
        let count = self.intercepts.len();
        let rows = u.len() / count;
        let mut columns = HashMap::new();
        for (j, product) in self.library.products() {
            if (0..count).all(|k| self.of_predictor(k)[j] == 0.0) {
                continue;
            }
            for (factor, _) in product.factors() {
                if let Entry::Vacant(entry) = columns.entry(factor) {
                    entry.insert(column(factor)?);
                }
            }
            let mut values = vec![0.0; rows];
            product.evaluate(|factor| &columns[&factor], &mut values);
            (0..count).for_each(|k| {
                f64::axpy(self.of_predictor(k)[j], &values, &mut u[k * rows..][..rows])
            });
        }
        Ok(())
    }

    /// NaN where a cell is missing.
    fn offsets_in(&self, table: &Table) -> Result<Vec<f64>, Error> {
        let mut offsets = match self.offset() {
            Some(name) => table.numbers(name)?.to_vec(),
            None => vec![0.0; table.rows()],
        };
        let Some(name) = self.exposure() else { return Ok(offsets) };
        for (row, (offset, &exposure)) in offsets.iter_mut().zip(table.numbers(name)?).enumerate() {
            if exposure <= 0.0 {
                return Err(Error::Data(format!(
                    "row {row} (counting from 0), column '{name}': {exposure} is not positive, as an exposure must be"
                )));
            }
            *offset += exposure.ln();
        }
        Ok(offsets)
    }

    fn finite_means(&self, u: Vec<f64>) -> Result<Vec<f64>, Error> {
        let means = self.means(u);
        match means.iter().position(|mean| !mean.is_finite()).map(|at| at / self.intercepts.len()) {
            None => Ok(means),
            Some(i) => {
                Err(Error::Data(format!("the prediction for row {i} (counting from 0) overflows")))
            }
        }
    }
}
