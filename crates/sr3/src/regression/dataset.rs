use std::borrow::Cow;
use std::collections::HashSet;

use faer::MatRef;
use ndarray::{ArrayView2, CowArray, Ix2};
use sprs::{CsMat, CsMatView};
use sr3_ops::{Operator, linalg};

use super::Statistics;
use crate::{Category, Error, Model};

/// Rows of features with their target. Fitting checks that every value is finite.
#[derive(Clone, Debug)]
pub struct Dataset<'a> {
    x: Stored<'a>,
    pub(super) y: &'a [f64],
    pub(super) weights: Option<&'a [f64]>,
    pub(super) fold_labels: Option<&'a [usize]>,
    pub(super) features: Vec<String>,
    pub(super) target: String,
    pub(super) categories: Vec<Category>,
    pub(super) classes: Option<[String; 2]>,
}

#[derive(Clone, Debug)]
enum Stored<'a> {
    Dense(CowArray<'a, f64, Ix2>),
    Sparse(Cow<'a, CsMat<f64>>),
    Statistics(&'a Statistics),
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
        Self::from_stored(Stored::Dense(stored), x.dim(), &[])?.with_target(y, "y")
    }

    /// As [`new`](Self::new), for a sparse `x`. It is centred implicitly, and never filled in.
    pub fn sparse(x: &'a CsMat<f64>, y: &'a [f64]) -> Result<Self, Error> {
        let by_columns = if x.is_csc() { Cow::Borrowed(x) } else { Cow::Owned(x.to_csc()) };
        Self::from_stored(Stored::Sparse(by_columns), x.shape(), &[])?.with_target(y, "y")
    }

    /// The rows that were added to `statistics`, for the squared loss without trimming.
    pub fn from_statistics(statistics: &'a Statistics) -> Result<Self, Error> {
        Self::from_stored(
            Stored::Statistics(statistics),
            (statistics.rows(), statistics.features),
            &[],
        )
    }

    fn from_stored(
        x: Stored<'a>,
        (rows, columns): (usize, usize),
        y: &'a [f64],
    ) -> Result<Self, Error> {
        if rows == 0 || columns == 0 {
            return Err(Error::Data(format!("nothing to fit: {rows} rows and {columns} features")));
        }
        let (features, target) = ((0..columns).map(|j| format!("x{j}")).collect(), "y".into());
        let (weights, fold_labels, categories, classes) = Default::default();
        Ok(Self { x, y, weights, fold_labels, features, target, categories, classes })
    }

    fn check_rows(&self, len: usize, what: &str) -> Result<(), Error> {
        let rows = match self.x()? {
            Features::Dense(x) => x.nrows(),
            Features::Sparse(x) => x.rows(),
        };
        if rows == len {
            Ok(())
        } else {
            Err(Error::Data(format!("{rows} rows of features, but {len} {what}")))
        }
    }

    /// The same features with another target. Each of several targets is fitted like this in turn.
    pub fn with_target(self, y: &'a [f64], name: impl Into<String>) -> Result<Self, Error> {
        self.check_rows(y.len(), "targets")?;
        Ok(Self { y, target: name.into(), classes: None, ..self })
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

    /// How often each row counts, in standardising too. The weights are not normalised, and a row
    /// of weight 0 is left out.
    pub fn with_weights(self, weights: &'a [f64]) -> Result<Self, Error> {
        self.check_rows(weights.len(), "weights")?;
        if let Some(row) = weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight))
        {
            let weight = weights[row];
            return Err(Error::Data(format!(
                "row {row} (counting from 0) has the weight {weight}, which must be finite and at least 0"
            )));
        }
        Ok(Self { weights: Some(weights), ..self })
    }

    /// Keeps the rows that share a label in one fold. Up to ten labels are each a fold, unless a
    /// number of folds is given.
    pub fn with_fold_labels(self, labels: &'a [usize]) -> Result<Self, Error> {
        self.check_rows(labels.len(), "fold labels")?;
        Ok(Self { fold_labels: Some(labels), ..self })
    }

    /// Says which features stand for the levels of a text column. Those enter and leave together,
    /// and the model keeps the levels.
    #[must_use]
    pub fn with_categories(self, categories: Vec<Category>) -> Self {
        Self { categories, ..self }
    }

    /// Names the lesser and the greater value of a target that has two.
    #[must_use]
    pub fn with_classes(self, classes: [String; 2]) -> Self {
        Self { classes: Some(classes), ..self }
    }

    pub(super) fn statistics(&self) -> Option<&Statistics> {
        if let Stored::Statistics(statistics) = self.x { Some(statistics) } else { None }
    }

    pub(super) fn x(&self) -> Result<Features<'_>, Error> {
        match &self.x {
            Stored::Dense(x) => Ok(Features::Dense(
                linalg::contiguous(x.view()).expect("a dataset is made contiguous"),
            )),
            Stored::Sparse(x) => Ok(Features::Sparse(x.view())),
            Stored::Statistics(_) => {
                Err(Error::Setting("this needs the rows themselves, not their statistics".into()))
            }
        }
    }

    /// A copy that borrows the features.
    pub(super) fn view(&self) -> Dataset<'_> {
        let x = match &self.x {
            Stored::Dense(x) => Stored::Dense(x.view().into()),
            Stored::Sparse(x) => Stored::Sparse(Cow::Borrowed(x)),
            Stored::Statistics(statistics) => Stored::Statistics(statistics),
        };
        let (features, target) = (self.features.clone(), self.target.clone());
        let (categories, classes) = (self.categories.clone(), self.classes.clone());
        Dataset {
            x,
            y: self.y,
            weights: self.weights,
            fold_labels: self.fold_labels,
            features,
            target,
            categories,
            classes,
        }
    }

    pub(super) fn reweighted<'w>(&'w self, weights: &'w [f64]) -> Dataset<'w> {
        let mut view = self.view();
        view.weights = Some(weights);
        view
    }

    /// The linear predictor of each row.
    pub(super) fn predictor(&self, model: &Model) -> Result<Vec<f64>, Error> {
        let mut u = vec![0.0; self.y.len()];
        match self.x()? {
            Features::Dense(x) => linalg::apply(x, model.coefficients(), &mut u),
            Features::Sparse(x) => x.apply(model.coefficients(), &mut u),
        }
        Ok(u.into_iter().map(|u| u + model.intercept()).collect())
    }

    /// The number of features.
    pub(crate) fn features(&self) -> usize {
        self.features.len()
    }

    /// The features with their zeros, and the target, if all are finite.
    pub(crate) fn to_dense(&self) -> Result<(CowArray<'_, f64, Ix2>, &[f64]), Error> {
        let x: CowArray<_, _> = match &self.x {
            _ if self.weights.is_some() => {
                return Err(Error::Setting("this job takes no weights".into()));
            }
            Stored::Dense(x) => x.view().into(),
            Stored::Sparse(x) if x.rows().saturating_mul(x.cols()) <= 1 << 28 => {
                x.to_dense().into()
            }
            _ => {
                return Err(Error::Data(
                    "this job needs dense features, and these are too many".into(),
                ));
            }
        };
        let squares: f64 = x.iter().chain(self.y).map(|value| value * value).sum();
        if squares.is_finite() { Ok((x, self.y)) } else { Err(self.diagnose()) }
    }

    pub(super) fn check_has_weight(&self) -> Result<(), Error> {
        match self.weights.is_some_and(|weights| weights.iter().all(|&weight| weight == 0.0)) {
            true => Err(Error::Data("every row's weight is zero".into())),
            false => Ok(()),
        }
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
            Stored::Statistics(_) => Ok(()),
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
