//! All that a least-squares fit needs of any number of rows.

use serde::{Deserialize, Serialize};

use super::builder::Regression;
use super::dataset::Dataset;
use crate::Error;
use crate::regression::design::FoldMoments;
use crate::regression::training_sets::fold_assignment;

/// The means and cross-products of each fold, the mean of each group, and up to 4096 of the rows, however
/// many are added. A fit from them is the fit from the rows. Parts of a table may be summed apart, sent by
/// serde to a process that has the same release, and merged.
///
/// ```
/// use sr3::regression::Statistics;
/// use sr3::{Dataset, Regression, ndarray::Array2};
///
/// let settings = Regression::new();
/// let mut statistics = Statistics::new(&settings, 3);
/// for batch in 0..10 {
///     let x = Array2::from_shape_fn((100, 3), |(i, j)| (((100 * batch + i) * (j + 1)) as f64).sin());
///     let y: Vec<f64> = x.column(1).iter().map(|x| 2.0 * x).collect();
///     statistics.add(&Dataset::new(x.view(), &y)?)?;
/// }
/// assert_eq!(settings.fit(&Dataset::from_statistics(&statistics)?)?.model.support(), [1]);
/// # Ok::<(), sr3::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Statistics {
    moments: FoldMoments,
}

impl Statistics {
    /// No rows yet, of so many `features`, for the folds and the seed of `settings`.
    pub fn new(settings: &Regression, features: usize) -> Self {
        let settings = &settings.settings;
        let assignment = fold_assignment(settings);
        let assignment = if settings.halves > 0 { assignment.for_halves() } else { assignment };
        Self { moments: FoldMoments::new(assignment, features, settings.chooses_terms()) }
    }

    /// Says that the table is a series of so many `rows` with weight, which will be added in the order of
    /// time. Only parts that are neighbours may then be merged.
    #[must_use]
    #[doc(hidden)]
    pub fn of_series(mut self, rows: usize) -> Self {
        self.moments.assignment.series_length = Some(rows);
        self
    }

    /// Makes these the statistics of a part that follows so many `rows` with weight, and so many
    /// different fold `labels`. The labels must be numbered from 0 as they first come in the table.
    #[must_use]
    pub fn after(mut self, rows: usize, labels: usize) -> Self {
        self.moments.assignment = self.moments.assignment.after(rows, labels);
        self
    }

    /// Takes in the rows of another part of the table.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        self.moments.merge(&other.moments)
    }

    /// The number of rows that have any weight.
    pub fn rows(&self) -> usize {
        self.moments.rows()
    }

    /// Adds `rows`, with their weights and their fold labels.
    pub fn add(&mut self, rows: &Dataset) -> Result<(), Error> {
        let data = rows.data().rows()?;
        if rows.offset.is_some() || rows.exposure.is_some() {
            return Err(Error::Setting(
                "statistics take no offset; subtract it from the target".into(),
            ));
        }
        if data.partition.is_some()
            || (data.time_order.is_some() && self.moments.assignment.series_length.is_none())
        {
            return Err(Error::Setting(
                "statistics take no splits, and a series only if they are made for one".into(),
            ));
        }
        self.moments.add_and_keep_some(&data).map_err(|error| rows.explain(error))
    }
}

impl<'a> Dataset<'a> {
    /// The rows that were added to `statistics`, for the squared loss without trimming.
    pub fn from_statistics(statistics: &'a Statistics) -> Result<Self, Error> {
        Self::from_moments(&statistics.moments)
    }
}
