//! The data as the caller holds it.

use std::collections::HashMap;

use faer::{Mat, MatRef};
use sprs::CsMatView;
use sr3_ops::{Operator, linalg};

use super::partition::Partition;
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

    /// These `rows` of these `columns`.
    pub fn gather(&self, rows: &[usize], columns: &[usize]) -> Mat<f64> {
        match self {
            Self::Dense(x) => {
                Mat::from_fn(rows.len(), columns.len(), |i, k| x[(rows[i], columns[k])])
            }
            Self::Sparse(x) => {
                let mut places = vec![None; x.rows()];
                rows.iter().enumerate().for_each(|(place, &i)| places[i] = Some(place));
                let mut gathered = Mat::zeros(rows.len(), columns.len());
                for (k, column) in columns.iter().filter_map(|&j| x.outer_view(j)).enumerate() {
                    let entries = column.iter().filter_map(|(i, &value)| Some((places[i]?, value)));
                    entries.for_each(|(place, value)| gathered[(place, k)] = value);
                }
                gathered
            }
        }
    }

    /// How many different values a `column` has in these `rows`, up to `most`.
    pub fn distinct(&self, rows: &[usize], column: usize, most: usize) -> usize {
        let mut seen = Vec::new();
        for &i in rows {
            let value = match self {
                Self::Dense(x) => x[(i, column)],
                Self::Sparse(x) => x.get(i, column).map_or(0.0, |&value| value),
            };
            seen.extend((!seen.contains(&value)).then_some(value));
            if seen.len() == most {
                break;
            }
        }
        seen.len()
    }

    /// For each of the `intercepts` in turn, that plus X times its share of the `coefficients`.
    pub fn linear_predictors(&self, coefficients: &[f64], intercepts: &[f64]) -> Vec<f64> {
        let mut u = vec![0.0; self.nrows() * intercepts.len()];
        for (k, (u, intercept)) in u.chunks_exact_mut(self.nrows()).zip(intercepts).enumerate() {
            let own = &coefficients[k * self.ncols()..][..self.ncols()];
            match self {
                Self::Dense(x) => linalg::apply(*x, own, u),
                Self::Sparse(x) => x.apply(own, u),
            }
            u.iter_mut().for_each(|u| *u += intercept);
        }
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
    /// If the rows are a series, their indices in the order of time. Rows with labels are no series.
    pub time_order: Option<&'a [usize]>,
    /// The caller's own folds.
    pub partition: Option<&'a Partition>,
}

impl Rows<'_> {
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    /// The rows that have any weight, in the order of time if they have one.
    pub fn used(&self) -> Vec<usize> {
        let rows = (0..self.y.len()).map(|k| self.time_order.map_or(k, |order| order[k]));
        rows.filter(|&row| self.weight(row) > 0.0).collect()
    }

    /// Whether the rows are in groups or are a series.
    pub fn are_dependent(&self) -> bool {
        self.fold_labels.is_some() || self.time_order.is_some()
    }

    /// Whether the caller's own folds, if any, cut no group and leave each bin a run of the series.
    pub fn stay_together(&self) -> bool {
        let Some(Partition { bin_of, bins, .. }) = self.partition else { return true };
        let used = self.used();
        let Some(labels) = self.fold_labels else {
            return used.chunk_by(|&i, &j| bin_of[i] == bin_of[j]).count() <= *bins;
        };
        let mut bin_of_label = HashMap::new();
        used.into_iter().all(|i| *bin_of_label.entry(labels[i]).or_insert(bin_of[i]) == bin_of[i])
    }

    pub fn check_has_weight(&self) -> Result<(), Error> {
        match (0..self.y.len()).all(|row| self.weight(row) == 0.0) {
            true => Err(Error::Data("every row's weight is zero".into())),
            false => Ok(()),
        }
    }
}
