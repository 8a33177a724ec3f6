//! Assigning rows to folds, one row after another, so that a table can be streamed.
//!
//! Rows go into *bins*, and a split is a choice of bins to train on and bins to hold out. Whatever
//! is summed for each bin then serves every split.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::data::Rows;
use super::partition::Split;
use crate::Error;
use crate::statistics::scramble;

const DEFAULT_FOLDS: usize = 5;
/// Up to so many fold labels are each a fold. With more, each of the default folds is two bins.
const LABELLED_FOLDS: usize = 2 * DEFAULT_FOLDS;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FoldAssignment {
    /// The number of folds that was asked for, or 1 if nothing is tuned.
    folds: Option<usize>,
    seed: u64,
    /// Into how many bins each fold is cut. Bin k is part of fold k modulo the number of folds.
    parts: usize,
    /// If the rows are a series, how many there are in all. Each fold is then a run of them.
    pub series_length: Option<usize>,
    /// The caller's own splits.
    given: Option<Vec<Split>>,
    /// The rows so far.
    rows: usize,
    /// The different fold labels so far. Each is numbered by how many came before it.
    labels: usize,
    /// The labels below this are their own numbers.
    numbered: usize,
    numbers: HashMap<usize, usize>,
}

impl FoldAssignment {
    /// For so many `folds`, or the default number.
    pub fn new(folds: Option<usize>, seed: u64) -> Self {
        Self {
            folds,
            seed,
            parts: 1,
            series_length: None,
            given: None,
            rows: 0,
            labels: 0,
            numbered: 0,
            numbers: HashMap::new(),
        }
    }

    /// For a fit that is not cross-validated: one bin, and no split.
    pub fn none() -> Self {
        Self::new(Some(1), 0)
    }

    pub fn is_none(&self) -> bool {
        self.folds == Some(1)
    }

    /// The same folds, in bins that are small enough for drawing many different halves of the rows.
    pub fn for_halves(self) -> Self {
        let parts = if self.is_none() { 4 * DEFAULT_FOLDS } else { 4 };
        Self { parts, ..self }
    }

    /// The place in the table of the next row.
    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn has_dependent_rows(&self) -> bool {
        self.labels > 0 || self.series_length.is_some()
    }

    /// The assignment that continues after so many rows and labels.
    pub fn after(self, rows: usize, labels: usize) -> Self {
        Self { rows, labels, numbered: labels, ..self }
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        self.folds == other.folds
            && self.seed == other.seed
            && self.parts == other.parts
            && self.series_length == other.series_length
    }

    /// Continues from where `other` is, if that has seen more rows.
    pub fn catch_up(&mut self, other: &Self) {
        if other.rows > self.rows {
            self.clone_from(other);
        }
    }

    /// For each bin so far, its rows of `data` in their order. Rows of no weight are left out.
    /// If there are `strata`, which are small whole numbers, each is spread evenly.
    pub fn assign(&mut self, data: &Rows, strata: Option<&[f64]>) -> Vec<Vec<usize>> {
        let mut rows = data.used();
        if data.time_order.is_some() {
            self.series_length.get_or_insert(rows.len());
        }
        if let Some(partition) = data.partition.filter(|_| !self.is_none()) {
            let mut bins = vec![Vec::new(); partition.bins];
            rows.into_iter().for_each(|row| bins[partition.bin_of[row]].push(row));
            self.given = Some(partition.splits.clone());
            return bins;
        }
        let strata = strata.filter(|_| !data.are_dependent());
        if let Some(strata) = strata {
            let mut sizes =
                vec![0; 1 + rows.iter().map(|&i| strata[i] as usize).max().unwrap_or(0)];
            rows.iter().for_each(|&i| sizes[strata[i] as usize] += 1);
            // The rare ones come first, so that their few members fall in different folds.
            rows.sort_by_key(|&i| (sizes[strata[i] as usize], strata[i] as usize));
        }
        let default = if data.fold_labels.is_some() { LABELLED_FOLDS } else { DEFAULT_FOLDS };
        let count = self.folds.unwrap_or(default);
        let mut bins = vec![Vec::new(); count.min(self.rows + rows.len())];
        // The stratum of the latest row, with the bin of its first member if that is the only one so far.
        let mut latest = (f64::NAN, None);
        for row in rows {
            let mut bin = match (data.fold_labels, self.series_length) {
                (Some(labels), _) => self.number_of(labels[row]) % count.saturating_mul(self.parts),
                (None, Some(length)) => self.next_bin_of_series(count, length),
                (None, None) => self.next_bin(count),
            };
            if let Some(stratum) = strata.map(|strata| strata[row]) {
                // Two members are enough for every fold to train on one, if they are apart.
                if latest == (stratum, Some(bin)) {
                    bin = (bin + 1) % bins.len();
                }
                latest = (stratum, (latest.0 != stratum).then_some(bin));
            }
            bins.resize(bins.len().max(bin + 1), Vec::new());
            bins[bin].push(row);
            self.rows += 1;
        }
        bins.iter_mut().filter(|_| strata.is_some()).for_each(|bin| bin.sort_unstable());
        bins
    }

    /// About how many folds `data` will make, or the reason why it cannot make them.
    pub fn count_folds(&self, data: &Rows) -> Result<usize, Error> {
        match self.folds {
            Some(1) => Ok(0),
            _ if data.partition.is_some() => Ok(data.partition.map_or(0, |it| it.bins)),
            // Assigning costs a pass, and the default number is never refused for being too large.
            None => Ok(DEFAULT_FOLDS),
            Some(_) => {
                let mut trial = self.clone();
                let sizes: Vec<usize> = trial.assign(data, None).iter().map(Vec::len).collect();
                Ok(trial.held_out_bins(&sizes)?.len())
            }
        }
    }

    /// The splits, given how many rows each bin has. `check` may refuse their number before they
    /// take any memory.
    pub fn splits(
        &self,
        sizes: &[usize],
        check: impl FnOnce(usize) -> Result<(), Error>,
    ) -> Result<Vec<Split>, Error> {
        if let Some(given) = &self.given {
            let has_rows = |bins: &[usize]| bins.iter().any(|&bin| sizes[bin] > 0);
            let is_usable = |split: &&Split| has_rows(&split.training) && has_rows(&split.held_out);
            let splits: Vec<Split> = given.iter().filter(is_usable).cloned().collect();
            if splits.is_empty() {
                return Err(Error::Data(
                    "no split has rows to train on and rows to hold out".into(),
                ));
            }
            return check(splits.len()).map(|()| splits);
        }
        let folds = self.held_out_bins(sizes)?;
        check(folds.len())?;
        let split = |held_out: Vec<usize>| {
            let training = (0..sizes.len()).filter(|bin| !held_out.contains(bin)).collect();
            Split { training, held_out }
        };
        Ok(folds.into_iter().map(split).collect())
    }

    fn held_out_bins(&self, sizes: &[usize]) -> Result<Vec<Vec<usize>>, Error> {
        let (units, noun) =
            if self.labels == 0 { (self.rows, "rows") } else { (self.labels, "fold labels") };
        match self.folds {
            Some(1) => return Ok(Vec::new()),
            Some(count) if count > units => {
                return Err(Error::Setting(format!(
                    "{count} folds need as many {noun}, but there are {units}"
                )));
            }
            _ if self.labels == 1 => {
                return Err(Error::Data("all rows have the same fold label".into()));
            }
            _ => {}
        }
        let has_few_labels = (1..=LABELLED_FOLDS).contains(&self.labels);
        let count =
            self.folds.unwrap_or(if has_few_labels { LABELLED_FOLDS } else { DEFAULT_FOLDS });
        let fold = |first: usize| {
            (first..sizes.len()).step_by(count).filter(|&bin| sizes[bin] > 0).collect::<Vec<_>>()
        };
        let folds: Vec<_> = (0..count).map(fold).filter(|bins| !bins.is_empty()).collect();
        Ok(if folds.len() > 1 { folds } else { Vec::new() })
    }

    fn number_of(&mut self, label: usize) -> usize {
        if label < self.numbered {
            return label;
        }
        let number = *self.numbers.entry(label).or_insert(self.labels);
        self.labels = self.labels.max(number + 1);
        number
    }

    /// Each run of `count` rows goes one to each bin, starting at one drawn from the seed. So the
    /// folds are balanced even in sorted data, and a row's fold does not depend on later rows.
    fn next_bin(&self, count: usize) -> usize {
        let run = self.rows / count;
        let start = scramble(scramble(self.seed).wrapping_add(run as u64 + 1)) % count as u64;
        // An absurd number of folds must not take memory before it is refused.
        let fold = (self.rows + if count > 1 << 20 { 0 } else { start as usize }) % count;
        fold + count * (run % self.parts)
    }

    fn next_bin_of_series(&self, count: usize, length: usize) -> usize {
        let count = count.min(length).max(1);
        let runs = count * self.parts;
        let run = (self.rows as u128 * runs as u128 / length.max(1) as u128) as usize;
        let run = run.min(runs - 1);
        run / self.parts + count * (run % self.parts)
    }
}

/// The folds of rows that are all at hand.
pub struct RowFolds {
    pub bins: Vec<Vec<usize>>,
    pub splits: Vec<Split>,
}

impl RowFolds {
    /// `check` may refuse the number of folds.
    pub fn new(
        data: &Rows,
        mut assignment: FoldAssignment,
        strata: Option<&[f64]>,
        check: impl FnOnce(usize) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let bins = assignment.assign(data, strata);
        let splits = assignment.splits(&Vec::from_iter(bins.iter().map(Vec::len)), check)?;
        Ok(Self { bins, splits })
    }

    /// The rows of these `bins`, in ascending order.
    pub fn members(&self, bins: &[usize]) -> Vec<usize> {
        let mut members: Vec<usize> =
            bins.iter().flat_map(|&bin| &self.bins[bin]).copied().collect();
        // A stable sort merges the runs that the bins are.
        members.sort();
        members
    }
}
