//! Folds that the caller has made.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::Error;

/// The bins of one fold. Nothing requires that every bin is used, or is held out only once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Split {
    pub training: Vec<usize>,
    pub held_out: Vec<usize>,
}

/// Any splits of the rows, as splits of the fewest bins: rows share one if no split tells them apart.
#[derive(Clone, Debug)]
pub struct Partition {
    pub bin_of: Vec<usize>,
    pub bins: usize,
    pub splits: Vec<Split>,
}

impl Partition {
    /// Each of the `splits` of so many `rows` is those to train on and those to hold out.
    pub fn new(rows: usize, splits: &[(Vec<usize>, Vec<usize>)]) -> Result<Self, Error> {
        if splits.is_empty() {
            return Err(Error::Setting("there must be at least one split".into()));
        }
        let mut bin_of = vec![0; rows];
        let mut bins = 1;
        for (k, (training, held_out)) in splits.iter().enumerate() {
            let mut roles = vec![[false; 2]; rows];
            for (role, members) in [training, held_out].into_iter().enumerate() {
                if let Some(row) = members.iter().find(|&&row| row >= rows) {
                    return Err(Error::Data(format!(
                        "split {k} has row {row}, but there are {rows}"
                    )));
                }
                members.iter().for_each(|&row| roles[row][role] = true);
            }
            let mut numbers = HashMap::new();
            for (bin, role) in bin_of.iter_mut().zip(roles) {
                let next = numbers.len();
                *bin = *numbers.entry((*bin, role)).or_insert(next);
            }
            bins = numbers.len();
        }
        let bins_of = |rows: &[usize]| {
            let mut bins: Vec<usize> = rows.iter().map(|&row| bin_of[row]).collect();
            bins.sort_unstable();
            bins.dedup();
            bins
        };
        let splits = splits.iter().map(|(training, held_out)| Split {
            training: bins_of(training),
            held_out: bins_of(held_out),
        });
        Ok(Self { splits: splits.collect(), bin_of, bins })
    }

    /// Whether each bin is worth summing once for all splits. Repeated shuffles make a bin of each row.
    pub fn has_few_bins(&self) -> bool {
        self.bins <= 2 * self.splits.len() + 2
    }
}
