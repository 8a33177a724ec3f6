//! A completion's model of new rows, and its file.

use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};
use sr3_lowrank::RowBasis;
use sr3_solve::Scalar;

use super::completed::blend;
use super::frame::standardised;
use super::range::Range;
use crate::Error;
use crate::features::check_unique;
use crate::file_format::{self, Kind, damaged};

/// Fills in rows that have the columns of a completed matrix. A row of that matrix gets the values
/// that it got there, up to the tolerance, if the penalty shrinks every singular value.
#[derive(Clone, Debug, PartialEq)]
pub struct Imputer<T: Scalar = f64> {
    pub(super) columns: Vec<String>,
    pub(super) bases: Vec<T>,
    pub(super) scales: Vec<f64>,
    pub(super) row_ridge: Option<f64>,
    pub(super) basis: RowBasis<T>,
    pub(super) average_row: Vec<T>,
    pub(super) is_known: Vec<bool>,
    pub(super) trust: f64,
    pub(super) leave_unknown: bool,
    pub(super) range: Range,
}

impl<T: Scalar> Imputer<T> {
    /// The names of the columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The same model with other names for its columns.
    pub fn with_names(self, columns: Vec<String>) -> Result<Self, Error> {
        let found = columns.len();
        let expected = self.columns.len();
        if found != expected {
            return Err(Error::Data(format!("{found} names, but {expected} columns")));
        }
        check_unique(&columns)?;
        Ok(Self { columns, ..self })
    }

    /// Fills in the entries of `rows` that are NaN, and smooths the others as the completion did.
    pub fn fill(&self, rows: ArrayView2<T>) -> Result<Array2<T>, Error> {
        let found = rows.ncols();
        let expected = self.columns.len();
        if found != expected {
            return Err(Error::Data(format!("{found} columns, but the model has {expected}")));
        }
        let is_infinite = |value: &T| value.re().is_infinite() || value.im().is_infinite();
        if let Some(((row, column), _)) = rows.indexed_iter().find(|entry| is_infinite(entry.1)) {
            return Err(sr3_lowrank::Error::NotFinite { row, column }.into());
        }
        self.range.check_entries(rows.indexed_iter().map(|((i, j), &value)| (i, j, value)))?;
        let mut rest = Array2::from_shape_fn(rows.dim(), |(i, j)| match self.is_known[j] {
            true => standardised(rows[(i, j)], self.bases[j], self.scales[j]),
            false => f64::NAN.into(),
        });
        let mut offsets = Vec::new();
        for mut row in rest.rows_mut() {
            let seen = row.iter().filter(|value| value.is_finite());
            let (sum, count) =
                seen.fold((T::ZERO, 0.0), |(sum, count), &value| (sum + value, count + 1.0));
            let offset = self.row_ridge.map_or(T::ZERO, |ridge| sum * (1.0 / (count + ridge)));
            row.map_inplace(|value| *value -= offset);
            offsets.push((count > 0.0).then_some(offset));
        }
        let mut x = self.basis.fit(rest.view())?;
        let share = 1.0 / self.is_known.iter().filter(|&&is_known| is_known).count() as f64;
        for ((mut row, given), offset) in x.rows_mut().into_iter().zip(rows.rows()).zip(offsets) {
            if offset.is_none() {
                row.assign(&ndarray::aview1(&self.average_row));
            }
            let known = row.iter().zip(&self.is_known).filter(|pair| *pair.1);
            let average = known.fold(T::ZERO, |sum, (&w, _)| sum + w * share);
            for (j, x) in row.iter_mut().enumerate() {
                let w = if self.is_known[j] { *x } else { average };
                let estimate = self
                    .range
                    .hold(self.bases[j] + (offset.unwrap_or(T::ZERO) + w) * self.scales[j]);
                *x = match (given[j].is_finite(), self.is_known[j] && offset.is_some()) {
                    (true, true) => self.range.hold(blend(given[j], estimate, self.trust)),
                    (true, false) => given[j],
                    (false, false) if self.leave_unknown => f64::NAN.into(),
                    (false, _) => estimate,
                };
            }
        }
        Ok(x)
    }
}

/// The file. A range needs version 2.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format_version: u64,
    kind: Kind,
    columns: Vec<Column>,
    ridges: Vec<f64>,
    row_ridge: Option<f64>,
    trust: f64,
    leave_unknown: bool,
    #[serde(default, skip_serializing_if = "Range::is_open")]
    range: Range,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Column {
    name: String,
    known: bool,
    base: f64,
    scale: f64,
    average: f64,
    loadings: Vec<f64>,
}

impl Imputer {
    /// The model file: JSON that every later release reads back exactly.
    pub fn to_json(&self) -> String {
        let v = self.basis.v();
        let column = |j: usize| Column {
            name: self.columns[j].clone(),
            known: self.is_known[j],
            base: self.bases[j],
            scale: self.scales[j],
            average: self.average_row[j],
            loadings: v.row(j).to_vec(),
        };
        file_format::write(&File {
            format_version: if self.range.is_open() { 1 } else { 2 },
            kind: Kind::Completion,
            columns: (0..self.columns.len()).map(column).collect(),
            ridges: self.basis.ridges().to_vec(),
            row_ridge: self.row_ridge,
            trust: self.trust,
            leave_unknown: self.leave_unknown,
            range: self.range,
        })
    }

    /// Reads a model file.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        let File { columns, ridges, row_ridge, trust, leave_unknown, range, .. } =
            file_format::read(text, Kind::Completion)?;
        if let Some(column) = columns.iter().find(|column| column.loadings.len() != ridges.len()) {
            return Err(damaged(format!("'{}' needs {} loadings", column.name, ridges.len())));
        }
        let is_sound = (0.0..=1.0).contains(&trust)
            && row_ridge.is_none_or(|ridge| ridge > 0.0)
            && columns.iter().any(|column| column.known);
        if !is_sound {
            return Err(damaged("trust or row_ridge is out of range, or no column is known"));
        }
        range.check().map_err(damaged)?;
        let v =
            Array2::from_shape_fn((columns.len(), ridges.len()), |(j, k)| columns[j].loadings[k]);
        let each = |field: fn(&Column) -> f64| columns.iter().map(field).collect();
        let names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
        check_unique(&names).map_err(damaged)?;
        Ok(Self {
            columns: names,
            bases: each(|column| column.base),
            scales: each(|column| column.scale),
            row_ridge,
            basis: RowBasis::new(v.view(), ridges).map_err(damaged)?,
            average_row: each(|column| column.average),
            is_known: columns.iter().map(|column| column.known).collect(),
            trust,
            leave_unknown,
            range,
        })
    }
}
