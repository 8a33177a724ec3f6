//! All that a least-squares fit needs of any number of rows.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::dataset::Features;
use super::dealing::Dealer;
use super::moments::Moments;
use super::{Dataset, Regression};
use crate::Error;
use crate::error::check_memory;

/// The means and cross-products of each fold, which take a few d × d matrices however many rows are
/// added. A fit from them is the fit from the rows. Parts of a table may be summed apart, sent by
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
    pub(super) dealer: Dealer,
    /// One for each of the dealer's piles.
    pub(super) piles: Vec<Moments>,
    pub(super) features: usize,
}

impl Statistics {
    /// No rows yet, of so many `features`, for the folds and the seed of `settings`.
    pub fn new(settings: &Regression, features: usize) -> Self {
        Self { dealer: Dealer::new(settings), piles: Vec::new(), features }
    }

    /// Makes these the statistics of a part that follows so many `rows` with weight, and so many
    /// different fold `labels`. The labels must be numbered from 0 as they first come in the table.
    #[must_use]
    pub fn after(self, rows: usize, labels: usize) -> Self {
        Self { dealer: self.dealer.after(rows, labels), ..self }
    }

    /// Takes in the rows of another part of the table.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        if self.features != other.features || !self.dealer.catch_up(&other.dealer) {
            let cause = "only statistics with the same features, folds and seed can be merged";
            return Err(Error::Data(cause.into()));
        }
        self.piles.iter_mut().zip(&other.piles).for_each(|(pile, other)| pile.absorb(other));
        self.piles.extend(other.piles.iter().skip(self.piles.len()).cloned());
        Ok(())
    }

    /// The number of rows that have any weight.
    pub fn rows(&self) -> usize {
        self.piles.iter().map(|pile| pile.count).sum()
    }

    /// Adds dense `rows`, with their weights and their fold labels.
    pub fn add(&mut self, rows: &Dataset) -> Result<(), Error> {
        let (found, expected) = (rows.features.len(), self.features);
        let (Features::Dense(x), true) = (rows.x()?, found == expected) else {
            return Err(Error::Data(format!(
                "the statistics need {expected} dense features, and these rows have {found}"
            )));
        };
        let mut dealer = self.dealer.clone();
        let members = dealer.deal(rows, None);
        let piles = members.len();
        check_memory(piles as f64 * (found as f64).powi(2), || {
            format!("summing {found} features in {piles} folds")
        })?;
        // Long piles are cut up for the threads.
        let len = rows.y.len().div_ceil(rayon::current_num_threads()).max(4096);
        let of_pile = |members: &Vec<usize>| {
            let parts =
                members.par_chunks(len).map(|part| Moments::of_rows(x, rows.y, rows.weights, part));
            parts.collect::<Vec<_>>()
        };
        let added: Vec<_> = members.par_iter().map(of_pile).collect();
        if !added.iter().flatten().all(Moments::is_finite) {
            return Err(rows.diagnose());
        }
        self.dealer = dealer;
        for (k, parts) in added.into_iter().enumerate() {
            let mut parts = parts.into_iter();
            if k == self.piles.len() {
                self.piles.push(parts.next().unwrap_or_else(|| Moments::empty(expected + 1)));
            }
            parts.for_each(|part| self.piles[k].absorb(&part));
        }
        Ok(())
    }
}
