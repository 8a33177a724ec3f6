//! Choosing which coordinates join the working set.

use std::collections::HashMap;

use sr3_prox::Penalty;

use crate::Scalar;

/// A coordinate is admitted ahead of need once its correlation is this close to entering.
const MARGIN: f64 = 0.92;

/// Scores for the coordinates outside the working set.
pub(super) struct Screen<'p> {
    /// The block of each coordinate that is in one. A block joins whole.
    siblings: HashMap<usize, &'p [usize]>,
    is_member: Vec<bool>,
    /// How far a prox-gradient step would take each coordinate from zero.
    excess: Vec<f64>,
    /// The largest correlation seen for each, which ranks those with no excess.
    correlation: Vec<f64>,
}

impl<'p> Screen<'p> {
    pub fn new(len: usize, blocks: &'p [Vec<usize>]) -> Self {
        let siblings =
            blocks.iter().flat_map(|block| block.iter().map(|&j| (j, &block[..]))).collect();
        Self { siblings, is_member: vec![false; len], excess: Vec::new(), correlation: Vec::new() }
    }

    /// Notes which coordinates correlations `c` would bring in at `lambda`, or nearly.
    pub fn note<T: Scalar>(&mut self, penalty: &dyn Penalty<T>, c: &[T], lambda: f64, step: f64) {
        let mut stepped = Vec::from_iter(c.iter().map(|&c| c * (step / MARGIN)));
        penalty.prox(&mut stepped, lambda, step);
        for (scores, values) in [(&mut self.excess, &stepped[..]), (&mut self.correlation, c)] {
            scores.resize(c.len(), 0.0);
            for (score, value) in scores.iter_mut().zip(values) {
                *score = score.max(value.modulus());
            }
        }
    }

    /// Makes members of the `most` strongest noted coordinates, and clears the notes. If there is
    /// any, the next strongest make the number up to `least`.
    pub fn take(&mut self, least: usize, most: usize) -> Vec<usize> {
        let inactive = || (0..self.excess.len()).filter(|&j| !self.is_member[j]);
        let mut chosen: Vec<usize> = inactive().filter(|&j| self.excess[j] > 0.0).collect();
        let count = chosen.len().min(most).max(least);
        if (1..least).contains(&chosen.len()) {
            chosen = inactive().collect();
        }
        let stronger_first = |&i: &usize, &j: &usize| {
            let by_excess = self.excess[j].total_cmp(&self.excess[i]);
            by_excess.then(self.correlation[j].total_cmp(&self.correlation[i])).then(i.cmp(&j))
        };
        if chosen.len() > count {
            chosen.select_nth_unstable_by(count, stronger_first);
            chosen.truncate(count);
        }
        chosen.sort_unstable_by(stronger_first);
        // The folds of a very wide fit all hold a screen, and only a few use theirs at a time.
        self.excess = Vec::new();
        self.correlation = Vec::new();
        self.admit(chosen)
    }

    /// Makes members of the `chosen` and of their siblings, and returns the new ones.
    fn admit(&mut self, chosen: Vec<usize>) -> Vec<usize> {
        let all = chosen
            .iter()
            .flat_map(|j| self.siblings.get(j).copied().unwrap_or(std::slice::from_ref(j)));
        all.copied().filter(|&j| !std::mem::replace(&mut self.is_member[j], true)).collect()
    }

    /// Makes members of the coordinates at which `w` is not zero, and returns the new ones.
    pub fn take_support<T: Scalar>(&mut self, w: &[T]) -> Vec<usize> {
        self.admit((0..w.len()).filter(|&j| w[j] != T::ZERO && !self.is_member[j]).collect())
    }
}
