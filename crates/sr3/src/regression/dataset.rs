use std::collections::HashSet;

use faer::MatRef;
use ndarray::{ArrayView2, CowArray, Ix2};
use sr3_ops::linalg;

use crate::Error;

/// Rows of features with their target. Fitting checks that every value is finite.
#[derive(Clone, Debug)]
pub struct Dataset<'a> {
    x: CowArray<'a, f64, Ix2>,
    pub(super) y: &'a [f64],
    pub(super) features: Vec<String>,
    pub(super) target: String,
}

impl<'a> Dataset<'a> {
    /// A row of `x` for each entry of `y`. The features are named `x0`, `x1`, … and the target `y`.
    pub fn new(x: ArrayView2<'a, f64>, y: &'a [f64]) -> Result<Self, Error> {
        let (rows, columns) = x.dim();
        if rows != y.len() {
            return Err(Error::Data(format!("{rows} rows of features, but {} targets", y.len())));
        }
        if rows == 0 || columns == 0 {
            return Err(Error::Data(format!("nothing to fit: {rows} rows and {columns} features")));
        }
        let x = if linalg::contiguous(x).is_some() {
            x.into()
        } else {
            x.as_standard_layout().into_owned().into()
        };
        let features = (0..columns).map(|j| format!("x{j}")).collect();
        Ok(Self { x, y, features, target: "y".into() })
    }

    /// Names the features, each differently, and the target.
    pub fn with_names(
        self,
        features: Vec<String>,
        target: impl Into<String>,
    ) -> Result<Self, Error> {
        let (names, columns) = (features.len(), self.x.ncols());
        if names != columns {
            return Err(Error::Data(format!("{names} names, but {columns} features")));
        }
        check_unique(&features)?;
        Ok(Self { features, target: target.into(), ..self })
    }

    pub(super) fn x(&self) -> MatRef<'_, f64> {
        linalg::contiguous(self.x.view()).expect("a dataset is made contiguous")
    }

    /// Finds out why sums over the data came out infinite or NaN.
    pub(super) fn diagnose(&self) -> Error {
        let target = ndarray::aview1(self.y).insert_axis(ndarray::Axis(1));
        check_finite_rows(target, std::slice::from_ref(&self.target))
            .and(check_finite_rows(self.x.view(), &self.features))
            .err()
            .unwrap_or(sr3_solve::Error::Overflow.into())
    }
}

pub(crate) fn check_finite_rows(x: ArrayView2<f64>, names: &[String]) -> Result<(), Error> {
    match x.indexed_iter().find(|(_, value)| !value.is_finite()) {
        None => Ok(()),
        Some(((i, j), value)) => Err(Error::Data(format!(
            "row {i} (counting from 0), column '{}': {value} is not finite",
            names[j]
        ))),
    }
}

pub(crate) fn check_unique(names: &[String]) -> Result<(), Error> {
    let mut seen = HashSet::new();
    match names.iter().find(|&name| !seen.insert(name)) {
        None => Ok(()),
        Some(name) => Err(Error::Data(format!("two features are named '{name}'"))),
    }
}
