//! The moments of each bin of rows, which are all that a cross-validated least-squares fit needs.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::assignment::FoldAssignment;
use super::data::{Matrix, Rows};
use super::moments::Moments;
use crate::Error;
use crate::error::check_memory;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FoldMoments {
    pub assignment: FoldAssignment,
    pub(super) bins: Vec<Moments>,
    /// The number of features.
    pub width: usize,
}

impl FoldMoments {
    pub fn new(assignment: FoldAssignment, width: usize) -> Self {
        Self { assignment, bins: Vec::new(), width }
    }

    /// The number of rows that have any weight.
    pub fn rows(&self) -> usize {
        self.bins.iter().map(|bin| bin.count).sum()
    }

    /// Takes in the rows of another part of the table.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        if self.width != other.width || !self.assignment.agrees_with(&other.assignment) {
            let cause = "only statistics with the same features, folds and seed can be merged";
            return Err(Error::Data(cause.into()));
        }
        self.assignment.catch_up(&other.assignment);
        self.bins.iter_mut().zip(&other.bins).for_each(|(bin, other)| bin.merge(other));
        self.bins.extend(other.bins.iter().skip(self.bins.len()).cloned());
        Ok(())
    }

    /// Adds dense `rows`. After an error nothing has changed.
    pub fn add(&mut self, rows: &Rows) -> Result<(), Error> {
        /// The fewest rows that are worth a thread.
        const GRAIN: usize = 4096;
        let width = self.width;
        let x = match rows.x {
            Matrix::Dense(x) if x.ncols() == width => x,
            x => {
                return Err(Error::Data(format!(
                    "the statistics need {width} dense features, and these rows have {}",
                    x.ncols()
                )));
            }
        };
        let mut assignment = self.assignment.clone();
        let bins = assignment.assign(rows, false);
        check_memory(bins.len() as f64 * (width as f64).powi(2), || {
            format!("summing {width} features in {} folds", bins.len())
        })?;
        let len = rows.y.len().div_ceil(rayon::current_num_threads()).max(GRAIN);
        let of_part = |part: &[usize]| Moments::of_rows(x, rows.y, rows.weights, part);
        let added: Vec<Vec<Moments>> =
            bins.par_iter().map(|bin| bin.par_chunks(len).map(of_part).collect()).collect();
        if !added.iter().flatten().all(Moments::is_finite) {
            return Err(sr3_solve::Error::Overflow.into());
        }
        self.assignment = assignment;
        for (k, parts) in added.into_iter().enumerate() {
            let mut parts = parts.into_iter();
            if k == self.bins.len() {
                self.bins.push(parts.next().unwrap_or_else(|| Moments::empty(width + 1)));
            }
            parts.for_each(|part| self.bins[k].merge(&part));
        }
        Ok(())
    }
}
