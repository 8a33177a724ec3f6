//! Dealing rows into folds, one row after another.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::{Dataset, Regression};
use crate::Error;
use crate::statistics::scramble;

const DEFAULT_FOLDS: usize = 5;
/// Up to so many fold labels are each a fold. More are dealt into the usual number.
const LABELLED_FOLDS: usize = 2 * DEFAULT_FOLDS;

/// Deals rows onto piles. A fold is one pile, or two if there turn out to be many labels.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Dealer {
    /// The number of folds that was asked for, or 1 if nothing is tuned.
    asked: Option<usize>,
    seed: u64,
    /// The rows so far.
    dealt: usize,
    /// The fold labels so far. Each is numbered by how many came before it.
    labelled: usize,
    /// The labels below this are their own numbers.
    numbered: usize,
    numbers: HashMap<usize, usize>,
}

impl Dealer {
    pub fn new(settings: &Regression) -> Self {
        let asked = if settings.strength.is_some() { Some(1) } else { settings.folds };
        Self {
            asked,
            seed: settings.seed,
            dealt: 0,
            labelled: 0,
            numbered: 0,
            numbers: HashMap::new(),
        }
    }

    /// A dealer that takes over after so many rows and labels.
    pub fn after(self, rows: usize, labels: usize) -> Self {
        Self { dealt: rows, labelled: labels, numbered: labels, ..self }
    }

    /// Goes on from `other` if that is further on. Returns whether the two deal alike.
    pub fn catch_up(&mut self, other: &Self) -> bool {
        let is_alike = (self.asked, self.seed) == (other.asked, other.seed);
        if is_alike && other.dealt > self.dealt {
            self.clone_from(other);
        }
        is_alike
    }

    /// The rows of `data` that have any weight, on each pile so far. Those of each of the `classes`
    /// are spread evenly.
    pub fn deal(&mut self, data: &Dataset, classes: Option<&[f64]>) -> Vec<Vec<usize>> {
        let mut rows: Vec<usize> = (0..data.y.len())
            .filter(|&i| data.weights.is_none_or(|weights| weights[i] > 0.0))
            .collect();
        if let (Some(classes), None) = (classes, data.fold_labels) {
            // The rare class comes first, so that its few members fall in different folds.
            let is_rare = 2.0 * rows.iter().map(|&i| classes[i]).sum::<f64>() < rows.len() as f64;
            rows.sort_by_key(|&i| (classes[i] > 0.5) != is_rare);
        }
        let count = self.asked.unwrap_or(if data.fold_labels.is_some() {
            LABELLED_FOLDS
        } else {
            DEFAULT_FOLDS
        });
        let mut piles = vec![Vec::new(); count.min(self.dealt + rows.len())];
        for row in rows {
            let pile = match data.fold_labels {
                Some(labels) => self.number_of(labels[row]) % count,
                None => self.pile_of_next(count),
            };
            piles.resize(piles.len().max(pile + 1), Vec::new());
            piles[pile].push(row);
            self.dealt += 1;
        }
        piles.iter_mut().for_each(|pile| pile.sort_unstable());
        piles
    }

    /// The number of folds that `data` will make, or the reason why it cannot make them.
    pub fn foresee(mut self, data: &Dataset) -> Result<usize, Error> {
        match self.asked {
            // Dealing costs a pass, and the usual number is never refused for being too large.
            None => Ok(DEFAULT_FOLDS),
            Some(1) => Ok(0),
            Some(_) => {
                let sizes: Vec<usize> = self.deal(data, None).iter().map(Vec::len).collect();
                Ok(self.folds(&sizes)?.len())
            }
        }
    }

    fn number_of(&mut self, label: usize) -> usize {
        if label < self.numbered {
            return label;
        }
        let number = *self.numbers.entry(label).or_insert(self.labelled);
        self.labelled = self.labelled.max(number + 1);
        number
    }

    /// Each run of `count` rows goes one to each pile, starting at one drawn from the seed. So the
    /// folds are balanced even in sorted data, and a row's fold does not depend on later rows.
    fn pile_of_next(&self, count: usize) -> usize {
        let run = self.dealt / count;
        let start = scramble(scramble(self.seed).wrapping_add(run as u64 + 1)) % count as u64;
        // An absurd number of folds must not take memory before it is refused.
        (self.dealt + if count > 1 << 20 { 0 } else { start as usize }) % count
    }

    /// The piles that make up each fold, given how many rows each pile has. There are no folds if
    /// nothing is tuned.
    pub fn folds(&self, sizes: &[usize]) -> Result<Vec<Vec<usize>>, Error> {
        let (units, noun) =
            if self.labelled == 0 { (self.dealt, "rows") } else { (self.labelled, "fold labels") };
        match self.asked {
            Some(1) => return Ok(Vec::new()),
            Some(count) if count > units => {
                return Err(Error::Setting(format!(
                    "{count} folds need as many {noun}, but there are {units}"
                )));
            }
            _ if self.labelled == 1 => {
                return Err(Error::Data("all rows have the same fold label".into()));
            }
            _ => {}
        }
        let count = if self.asked.is_none() && self.labelled > LABELLED_FOLDS {
            DEFAULT_FOLDS
        } else {
            sizes.len()
        };
        let fold = |first: usize| {
            (first..sizes.len()).step_by(count).filter(|&pile| sizes[pile] > 0).collect::<Vec<_>>()
        };
        let folds: Vec<_> = (0..count).map(fold).filter(|piles| !piles.is_empty()).collect();
        Ok(if folds.len() > 1 { folds } else { Vec::new() })
    }
}
