//! The data of a fit, with its names.

use std::borrow::Cow;
use std::sync::Arc;

use ndarray::{ArrayView2, CowArray, Ix2};
use sprs::CsMat;
use sr3_ops::linalg;

use crate::Error;
use crate::features::{
    Category, Encoded, Library, Schema, check_finite, check_finite_rows, check_unique,
    with_products, with_sparse_products,
};
use crate::regression::design::{Data, FoldMoments, Matrix, Partition, Rows};
use crate::regression::family::Companion;

/// Rows of features with their target. Fitting checks that every value is finite.
#[derive(Clone, Debug)]
pub struct Dataset<'a> {
    x: Features<'a>,
    pub(super) y: &'a [f64],
    weights: Option<&'a [f64]>,
    fold_labels: Option<&'a [usize]>,
    time_order: Option<Arc<[usize]>>,
    partition: Option<Arc<Partition>>,
    pub(super) schema: Arc<Schema>,
    pub(super) target: String,
    pub(super) classes: Vec<String>,
    pub(super) events: Option<Named<'a>>,
    pub(super) offset: Option<Named<'a>>,
    pub(super) exposure: Option<Named<'a>>,
    pub(super) row_numbers: Option<&'a [usize]>,
}

/// A column that is not a feature.
#[derive(Clone, Debug)]
pub(super) struct Named<'a> {
    pub name: String,
    values: &'a [f64],
}

impl Named<'_> {
    pub fn column(&self) -> Companion<'_> {
        Companion { name: &self.name, values: self.values }
    }
}

#[derive(Clone, Debug)]
enum Features<'a> {
    /// Contiguous, in either order.
    Dense(CowArray<'a, f64, Ix2>),
    /// Compressed by columns.
    Sparse(Cow<'a, CsMat<f64>>),
    Moments(&'a FoldMoments),
}

impl<'a> Dataset<'a> {
    /// A row of `x` for each entry of `y`. The features are named `x0`, `x1`, … and the target `y`.
    pub fn new(x: ArrayView2<'a, f64>, y: &'a [f64]) -> Result<Self, Error> {
        let stored = if linalg::contiguous(x).is_some() {
            x.into()
        } else {
            x.as_standard_layout().into_owned().into()
        };
        Self::unnamed(Features::Dense(stored), x.nrows(), x.ncols())?.with_target(y, "y")
    }

    /// As [`new`](Self::new), for a sparse `x`. It is centred implicitly, and never filled in.
    pub fn sparse(x: &'a CsMat<f64>, y: &'a [f64]) -> Result<Self, Error> {
        let by_columns = if x.is_csc() { Cow::Borrowed(x) } else { Cow::Owned(x.to_csc()) };
        Self::unnamed(Features::Sparse(by_columns), x.rows(), x.cols())?.with_target(y, "y")
    }

    /// One or the other.
    #[doc(hidden)]
    pub fn encoded(x: &'a Encoded, y: &'a [f64]) -> Result<Self, Error> {
        match x {
            Encoded::Dense(x) => Self::new(x.view(), y),
            Encoded::Sparse(x) => Self::sparse(x, y),
        }
    }

    pub(super) fn from_moments(moments: &'a FoldMoments) -> Result<Self, Error> {
        Self::unnamed(Features::Moments(moments), moments.rows(), moments.width)
    }

    fn unnamed(x: Features<'a>, rows: usize, width: usize) -> Result<Self, Error> {
        if rows == 0 || width == 0 {
            return Err(Error::Data(format!("nothing to fit: {rows} rows and {width} features")));
        }
        let names = (0..width).map(|j| format!("x{j}")).collect();
        Ok(Self {
            x,
            y: &[],
            weights: None,
            fold_labels: None,
            time_order: None,
            partition: None,
            schema: Schema::from_names(names, Vec::new()).into(),
            target: "y".into(),
            classes: Vec::new(),
            events: None,
            offset: None,
            exposure: None,
            row_numbers: None,
        })
    }

    fn check_rows(&self, len: usize, what: &str) -> Result<(), Error> {
        let rows = self.data().rows()?.x.nrows();
        if rows == len {
            Ok(())
        } else {
            Err(Error::Data(format!("{rows} rows of features, but {len} {what}")))
        }
    }

    /// The same features with another target. Each of several targets is fitted like this in turn.
    pub fn with_target(self, y: &'a [f64], name: impl Into<String>) -> Result<Self, Error> {
        self.check_rows(y.len(), "targets")?;
        Ok(Self { y, target: name.into(), classes: Vec::new(), ..self })
    }

    /// Names the features, each differently, and the target.
    pub fn with_names(
        self,
        features: Vec<String>,
        target: impl Into<String>,
    ) -> Result<Self, Error> {
        let schema = Schema::from_names(features, self.schema.categories().to_vec());
        self.with_schema(schema, target)
    }

    /// Says that the features are those of `schema`, and names the target. The levels of a text column
    /// then enter and leave together, and the model can predict from a table.
    pub fn with_schema(
        self,
        schema: impl Into<Arc<Schema>>,
        target: impl Into<String>,
    ) -> Result<Self, Error> {
        let schema = schema.into();
        let names = schema.features().len();
        let width = self.width();
        if names != width {
            return Err(Error::Data(format!("{names} names, but {width} features")));
        }
        check_unique(schema.features())?;
        Ok(Self { schema, target: target.into(), ..self })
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

    /// Makes groups of the rows that share a label. A group stays in one fold, and its noise may be
    /// correlated. Up to ten labels are each a fold, unless a number of folds is given.
    pub fn with_fold_labels(self, labels: &'a [usize]) -> Result<Self, Error> {
        self.check_rows(labels.len(), "fold labels")?;
        Ok(Self { fold_labels: Some(labels), ..self })
    }

    /// Says that the rows are a series, in the order in which they stand. The folds are then runs of
    /// it, and the noise may be serially correlated. If there are fold labels, those count instead.
    pub fn in_time_order(self) -> Result<Self, Error> {
        let rows = self.data().rows()?.y.len();
        Ok(Self { time_order: Some((0..rows).collect()), ..self })
    }

    /// The same, in the order of these `times`. Rows of one time keep their order.
    pub fn with_times(self, times: &[f64]) -> Result<Self, Error> {
        self.check_rows(times.len(), "times")?;
        check_finite(times.iter().enumerate().map(|(i, time)| ((i, 0), time)), &["time".into()])?;
        let mut order = Vec::from_iter(0..times.len());
        order.sort_by(|&i, &j| times[i].total_cmp(&times[j]));
        Ok(Self { time_order: Some(order.into()), ..self })
    }

    /// Cross-validates on these `splits`, each of which is the rows to train on and the rows to hold
    /// out. A row may be held out any number of times.
    pub fn with_splits(self, splits: &[(Vec<usize>, Vec<usize>)]) -> Result<Self, Error> {
        let partition = Partition::new(self.data().rows()?.y.len(), splits)?;
        Ok(Self { partition: Some(partition.into()), ..self })
    }

    /// Says which features stand for the levels of a text column, by their
    /// [names](Category::feature). Those enter and leave together, and the model keeps the levels.
    #[must_use]
    pub fn with_categories(self, categories: Vec<Category>) -> Self {
        let schema = Schema::from_names(self.schema.features().to_vec(), categories);
        Self { schema: schema.into(), ..self }
    }

    /// Names the lesser and the greater value of a target that has two.
    #[must_use]
    pub fn with_classes(self, classes: [String; 2]) -> Self {
        self.with_class_names(classes.into())
    }

    /// Names any number of classes, from the least value of the target up. If some have no rows, the target must
    /// be their indices.
    #[must_use]
    pub fn with_class_names(self, classes: Vec<String>) -> Self {
        Self { classes, ..self }
    }

    /// For [Cox's loss](crate::Loss::Cox), whose target is times: 1 for an event, and 0 if the time is
    /// censored. Here and below, `name` is that of the column.
    pub fn with_events(self, events: &'a [f64], name: impl Into<String>) -> Result<Self, Error> {
        self.check_rows(events.len(), "events")?;
        Ok(Self { events: Some(Named { name: name.into(), values: events }), ..self })
    }

    /// Adds a known term to each row's linear predictor. The model needs it too, when it predicts.
    pub fn with_offsets(self, offsets: &'a [f64], name: impl Into<String>) -> Result<Self, Error> {
        self.check_rows(offsets.len(), "offsets")?;
        Ok(Self { offset: Some(Named { name: name.into(), values: offsets }), ..self })
    }

    /// The same with the logarithm of these `exposures`, such as the time over which each count was made.
    pub fn with_exposures(
        self,
        exposures: &'a [f64],
        name: impl Into<String>,
    ) -> Result<Self, Error> {
        self.check_rows(exposures.len(), "exposures")?;
        Ok(Self { exposure: Some(Named { name: name.into(), values: exposures }), ..self })
    }

    /// What messages about the target call each row, if some rows of a file were left out.
    #[doc(hidden)]
    pub fn with_row_numbers(self, numbers: &'a [usize]) -> Result<Self, Error> {
        self.check_rows(numbers.len(), "row numbers")?;
        Ok(Self { row_numbers: Some(numbers), ..self })
    }

    /// The same, without a copy of any features that it owns.
    #[doc(hidden)]
    pub fn view(&self) -> Dataset<'_> {
        let x = match &self.x {
            Features::Dense(x) => Features::Dense(x.view().into()),
            Features::Sparse(x) => Features::Sparse(Cow::Borrowed(x)),
            Features::Moments(moments) => Features::Moments(moments),
        };
        Dataset {
            x,
            y: self.y,
            weights: self.weights,
            fold_labels: self.fold_labels,
            time_order: self.time_order.clone(),
            partition: self.partition.clone(),
            schema: self.schema.clone(),
            target: self.target.clone(),
            classes: self.classes.clone(),
            events: self.events.clone(),
            offset: self.offset.clone(),
            exposure: self.exposure.clone(),
            row_numbers: self.row_numbers,
        }
    }

    /// The same with the products of `library` as further features, if it has any.
    pub(super) fn with_products(&self, library: Library) -> Result<Option<Self>, Error> {
        if library.degree() == 1 {
            return Ok(None);
        }
        let rows = self.data().rows()?;
        let used = rows.used();
        let products = library.products(&self.schema, |j, most| rows.x.distinct(&used, j, most))?;
        let x = match &self.x {
            Features::Dense(x) if !products.is_empty() => {
                Features::Dense(with_products(x.view(), &products)?.into())
            }
            Features::Sparse(x) if !products.is_empty() => {
                Features::Sparse(Cow::Owned(with_sparse_products(x, &products)?))
            }
            _ => return Ok(None),
        };
        Ok(Some(Self { x, schema: self.schema.with_products(products).into(), ..self.clone() }))
    }

    /// The number of features.
    pub(crate) fn width(&self) -> usize {
        self.schema.features().len()
    }

    pub(super) fn data(&self) -> Data<'_> {
        let x = match &self.x {
            Features::Dense(x) => {
                Matrix::Dense(linalg::contiguous(x.view()).expect("it was made so"))
            }
            Features::Sparse(x) => Matrix::Sparse(x.view()),
            Features::Moments(moments) => return Data::Moments(moments),
        };
        Data::Rows(Rows {
            x,
            y: self.y,
            weights: self.weights,
            fold_labels: self.fold_labels,
            time_order: self.time_order.as_deref().filter(|_| self.fold_labels.is_none()),
            partition: self.partition.as_deref(),
        })
    }

    /// The features with their zeros, and the target, if all are finite.
    pub(crate) fn to_dense(&self) -> Result<(CowArray<'_, f64, Ix2>, &[f64]), Error> {
        /// Two gigabytes.
        const MOST_CELLS: usize = 1 << 28;
        if self.weights.is_some() {
            return Err(Error::Setting("this job takes no weights".into()));
        }
        let x: CowArray<_, _> = match &self.x {
            Features::Dense(x) => x.view().into(),
            Features::Sparse(x) if x.rows().saturating_mul(x.cols()) <= MOST_CELLS => {
                x.to_dense().into()
            }
            _ => {
                return Err(Error::Data(
                    "this job needs dense features, and these are too many".into(),
                ));
            }
        };
        let squares: f64 = x.iter().chain(self.y).map(|value| value * value).sum();
        match squares.is_finite() {
            true => Ok((x, self.y)),
            false => Err(self.explain(sr3_solve::Error::Overflow.into())),
        }
    }

    pub(super) fn check_target_is_finite(&self) -> Result<(), Error> {
        let number = |i: usize| self.row_numbers.map_or(i, |numbers| numbers[i]);
        let entries = self.y.iter().enumerate().map(|(i, y)| ((number(i), 0), y));
        check_finite(entries, std::slice::from_ref(&self.target))
    }

    /// The layers below see only that a sum is not finite, and call that an overflow. If a cell is to
    /// blame, this names it.
    pub(super) fn explain(&self, error: Error) -> Error {
        if error != sr3_solve::Error::Overflow.into() {
            return error;
        }
        let names = self.schema.features();
        let check_features = |()| match &self.x {
            Features::Dense(x) => check_finite_rows(x.view(), names),
            Features::Sparse(x) => check_finite(x.iter().map(|(value, at)| (at, value)), names),
            Features::Moments(_) => Ok(()),
        };
        self.check_target_is_finite().and_then(check_features).err().unwrap_or(error)
    }
}
