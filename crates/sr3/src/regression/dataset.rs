use std::borrow::Cow;
use std::collections::HashSet;

use faer::MatRef;
use ndarray::{ArrayView2, CowArray, Ix2};
use sprs::{CsMat, CsMatView};
use sr3_ops::linalg;

use crate::Error;

/// Rows of features with their target. Fitting checks that every value is finite.
#[derive(Clone, Debug)]
pub struct Dataset<'a> {
    x: Stored<'a>,
    pub(super) y: &'a [f64],
    pub(super) features: Vec<String>,
    pub(super) target: String,
}

#[derive(Clone, Debug)]
enum Stored<'a> {
    Dense(CowArray<'a, f64, Ix2>),
    Sparse(Cow<'a, CsMat<f64>>),
}

#[derive(Clone, Copy)]
pub(super) enum Features<'a> {
    Dense(MatRef<'a, f64>),
    /// Compressed by columns.
    Sparse(CsMatView<'a, f64>),
}

impl<'a> Dataset<'a> {
    /// A row of `x` for each entry of `y`. The features are named `x0`, `x1`, … and the target `y`.
    pub fn new(x: ArrayView2<'a, f64>, y: &'a [f64]) -> Result<Self, Error> {
        let stored = if linalg::contiguous(x).is_some() {
            x.into()
        } else {
            x.as_standard_layout().into_owned().into()
        };
        Self::from_stored(Stored::Dense(stored), x.dim(), y)
    }

    /// As [`new`](Self::new), for a sparse `x`. It is centred implicitly, and never filled in.
    pub fn sparse(x: &'a CsMat<f64>, y: &'a [f64]) -> Result<Self, Error> {
        let by_columns = if x.is_csc() { Cow::Borrowed(x) } else { Cow::Owned(x.to_csc()) };
        Self::from_stored(Stored::Sparse(by_columns), x.shape(), y)
    }

    fn from_stored(
        x: Stored<'a>,
        (rows, columns): (usize, usize),
        y: &'a [f64],
    ) -> Result<Self, Error> {
        if rows != y.len() {
            return Err(Error::Data(format!("{rows} rows of features, but {} targets", y.len())));
        }
        if rows == 0 || columns == 0 {
            return Err(Error::Data(format!("nothing to fit: {rows} rows and {columns} features")));
        }
        let features = (0..columns).map(|j| format!("x{j}")).collect();
        Ok(Self { x, y, features, target: "y".into() })
    }

    /// Names the features, each differently, and the target.
    pub fn with_names(
        self,
        features: Vec<String>,
        target: impl Into<String>,
    ) -> Result<Self, Error> {
        let (names, columns) = (features.len(), self.features.len());
        if names != columns {
            return Err(Error::Data(format!("{names} names, but {columns} features")));
        }
        check_unique(&features)?;
        Ok(Self { features, target: target.into(), ..self })
    }

    pub(super) fn x(&self) -> Features<'_> {
        match &self.x {
            Stored::Dense(x) => {
                Features::Dense(linalg::contiguous(x.view()).expect("a dataset is made contiguous"))
            }
            Stored::Sparse(x) => Features::Sparse(x.view()),
        }
    }

    /// The number of features.
    pub(crate) fn features(&self) -> usize {
        self.features.len()
    }

    /// The features with their zeros, and the target, if all are finite.
    pub(crate) fn to_dense(&self) -> Result<(CowArray<'_, f64, Ix2>, &[f64]), Error> {
        let x: CowArray<_, _> = match &self.x {
            Stored::Dense(x) => x.view().into(),
            Stored::Sparse(x) if x.rows().saturating_mul(x.cols()) > 1 << 28 => {
                return Err(Error::Data(
                    "this job needs dense features, and these are too many".into(),
                ));
            }
            Stored::Sparse(x) => x.to_dense().into(),
        };
        let squares: f64 = x.iter().chain(self.y).map(|value| value * value).sum();
        if squares.is_finite() { Ok((x, self.y)) } else { Err(self.diagnose()) }
    }

    /// Finds out why sums over the data came out infinite or NaN.
    pub(super) fn diagnose(&self) -> Error {
        let in_target = check_finite(
            self.y.iter().enumerate().map(|(i, y)| ((i, 0), y)),
            std::slice::from_ref(&self.target),
        );
        let in_features = match &self.x {
            Stored::Dense(x) => check_finite_rows(x.view(), &self.features),
            Stored::Sparse(x) => {
                check_finite(x.iter().map(|(value, at)| (at, value)), &self.features)
            }
        };
        in_target.and(in_features).err().unwrap_or(sr3_solve::Error::Overflow.into())
    }
}

pub(crate) fn check_finite_rows(x: ArrayView2<f64>, names: &[String]) -> Result<(), Error> {
    check_finite(x.indexed_iter(), names)
}

fn check_finite<'v>(
    mut entries: impl Iterator<Item = ((usize, usize), &'v f64)>,
    names: &[String],
) -> Result<(), Error> {
    match entries.find(|(_, value)| !value.is_finite()) {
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
