//! Assigning rows to folds, one row after another, so that a table can be streamed.
//!
//! Rows go into *bins*, and a split is a choice of bins to train on and bins to hold out. Whatever
//! is summed for each bin then serves every split.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::data::Rows;
use crate::Error;
use crate::statistics::scramble;

const DEFAULT_FOLDS: usize = 5;
/// Up to so many fold labels are each a fold. With more, each of the default folds is two bins.
const LABELLED_FOLDS: usize = 2 * DEFAULT_FOLDS;

/// The bins of one fold. Nothing requires that every bin is used, or is held out only once.
pub struct Split {
    pub training: Vec<usize>,
    pub held_out: Vec<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FoldAssignment {
    /// The number of folds that was asked for, or 1 if nothing is tuned.
    folds: Option<usize>,
    seed: u64,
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
        Self { folds, seed, rows: 0, labels: 0, numbered: 0, numbers: HashMap::new() }
    }

    /// For a fit that is not cross-validated: one bin, and no split.
    pub fn none() -> Self {
        Self::new(Some(1), 0)
    }

    pub fn is_none(&self) -> bool {
        self.folds == Some(1)
    }

    /// The assignment that continues after so many rows and labels.
    pub fn after(self, rows: usize, labels: usize) -> Self {
        Self { rows, labels, numbered: labels, ..self }
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        self.folds == other.folds && self.seed == other.seed
    }

    /// Continues from where `other` is, if that has seen more rows.
    pub fn catch_up(&mut self, other: &Self) {
        if other.rows > self.rows {
            self.clone_from(other);
        }
    }

    /// For each bin so far, its rows of `data` in ascending order. Rows of no weight are left out.
    /// If it is `stratified`, the target is 0 or 1 and each class is spread evenly.
    pub fn assign(&mut self, data: &Rows, stratified: bool) -> Vec<Vec<usize>> {
        let mut rows: Vec<usize> = (0..data.y.len()).filter(|&i| data.weight(i) > 0.0).collect();
        if stratified && data.fold_labels.is_none() {
            // The rare class comes first, so that its few members fall in different folds.
            let is_rare = 2.0 * rows.iter().map(|&i| data.y[i]).sum::<f64>() < rows.len() as f64;
            rows.sort_by_key(|&i| (data.y[i] > 0.5) != is_rare);
        }
        let default = if data.fold_labels.is_some() { LABELLED_FOLDS } else { DEFAULT_FOLDS };
        let count = self.folds.unwrap_or(default);
        let mut bins = vec![Vec::new(); count.min(self.rows + rows.len())];
        for row in rows {
            let bin = match data.fold_labels {
                Some(labels) => self.number_of(labels[row]) % count,
                None => self.next_bin(count),
            };
            bins.resize(bins.len().max(bin + 1), Vec::new());
            bins[bin].push(row);
            self.rows += 1;
        }
        bins.iter_mut().for_each(|bin| bin.sort_unstable());
        bins
    }

    /// About how many folds `data` will make, or the reason why it cannot make them.
    pub fn count_folds(&self, data: &Rows) -> Result<usize, Error> {
        match self.folds {
            // Assigning costs a pass, and the default number is never refused for being too large.
            None => Ok(DEFAULT_FOLDS),
            Some(1) => Ok(0),
            Some(_) => {
                let mut trial = self.clone();
                let sizes: Vec<usize> = trial.assign(data, false).iter().map(Vec::len).collect();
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
        let has_many_labels = self.folds.is_none() && self.labels > LABELLED_FOLDS;
        let count = if has_many_labels { DEFAULT_FOLDS } else { sizes.len() };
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
        (self.rows + if count > 1 << 20 { 0 } else { start as usize }) % count
    }
}
