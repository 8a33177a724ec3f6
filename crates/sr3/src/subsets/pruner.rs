//! The moves of the search: backward elimination, additions and exchanges.

use std::collections::HashMap;

use faer::Mat;

use super::interface::{LeastSquares, SubsetCriterion};
use super::subset::{Exchange, InactiveSet, Subset};

/// The most moves in one search. Data that wants more has no small model.
pub(crate) const MOST_MOVES: usize = 60;
/// Terms may pay only together, so a search also tries at least so many at once.
pub(crate) const ADDED_AT_ONCE: usize = 8;

#[derive(Clone)]
pub(crate) struct Pruned {
    /// In ascending order.
    pub support: Vec<usize>,
    /// The value of the criterion.
    pub value: f64,
}

pub(crate) struct Pruner<'a, Criterion> {
    pub system: &'a (dyn LeastSquares + Sync),
    pub criterion: Criterion,
}

impl<Criterion: SubsetCriterion> Pruner<'_, Criterion> {
    pub fn prefers(&self, pruned: &Pruned, other: &Pruned) -> bool {
        self.criterion.prefers(pruned.value, other.value)
    }

    pub fn value(&self, rss: f64, support: &[usize]) -> f64 {
        self.criterion.misfit(rss) + self.criterion.price(support)
    }

    pub fn search(&self, start: &[usize]) -> Pruned {
        self.descend(self.eliminate(start))
    }

    /// Backward elimination, which returns the best subset on the way.
    pub fn eliminate(&self, support: &[usize]) -> Pruned {
        let mut subset = Subset::new(self.system, support);
        let mut best = Pruned { support: Vec::new(), value: self.value(self.system.btb(), &[]) };
        // The RSS only rises from here, so it alone can rule out the rest of the way.
        while !subset.support.is_empty() && self.value(subset.rss, &[]) < best.value {
            let value = self.value(subset.rss, &subset.support);
            if value < best.value {
                best.support.clone_from(&subset.support);
                best.value = value;
            }
            let strengths = subset.support.iter().enumerate().map(|(position, &j)| {
                subset.extra_sum_of_squares(position) / self.criterion.relative_price(j)
            });
            let weakest = strengths.enumerate().min_by(|(_, a), (_, b)| a.total_cmp(b));
            subset.remove(weakest.map_or(0, |(position, _)| position));
        }
        best.support.sort_unstable();
        best
    }

    /// Moves from `start` to a better neighbour for as long as there is one.
    pub fn descend(&self, start: Pruned) -> Pruned {
        let system = self.system;
        let mut current = Pruned { value: f64::INFINITY, ..start.clone() };
        let mut next = start;
        // The columns of AᵀA of every term so far, since for wide data each costs a pass.
        let mut known = HashMap::new();
        for _ in 0..MOST_MOVES {
            // Elimination from a nearly dependent set gives only a rough value, so it is taken anew.
            let subset = Subset::new(system, &next.support);
            next.value = self.value(subset.rss, &subset.support);
            if !self.prefers(&next, &current) {
                break;
            }
            current = next;

            let missing: Vec<usize> =
                subset.support.iter().copied().filter(|j| !known.contains_key(j)).collect();
            let columns = system.gram_columns(&missing);
            for (k, &j) in missing.iter().enumerate() {
                known.insert(j, columns.col_as_slice(k).to_vec());
            }
            let columns: Vec<&Vec<f64>> = subset.support.iter().map(|j| &known[j]).collect();
            let gram = Mat::from_fn(system.atb().len(), columns.len(), |j, i| columns[i][j]);

            let neighbours = self.neighbours(&subset, &InactiveSet::new(system, &subset, &gram));
            let mut tried = neighbours.iter().map(|support| self.eliminate(support));
            let is_better = |pruned: &Pruned| {
                pruned.support != current.support && self.prefers(pruned, &current)
            };
            let Some(better) = tried.find(is_better) else { break };
            next = better;
        }
        current
    }

    /// The supports to try next: with several of the strongest inactive features added, with the
    /// strongest alone, and with the best exchange made.
    fn neighbours(&self, subset: &Subset, inactive: &InactiveSet) -> Vec<Vec<usize>> {
        let size = subset.support.len();
        let room = self.criterion.most_terms().saturating_sub(size);
        let mut gains = inactive.gains();
        gains.iter_mut().for_each(|(j, gain)| *gain /= self.criterion.relative_price(*j));
        gains.sort_unstable_by(|(_, a), (_, b)| b.total_cmp(a));
        let with = |count: usize| {
            let added = gains.iter().take(count.min(room)).map(|&(j, _)| j);
            subset.support.iter().copied().chain(added).collect()
        };
        let mut neighbours = vec![with((size / 2).max(ADDED_AT_ONCE)), with(1)];
        neighbours.extend(inactive.best_exchange().map(|Exchange { position, feature }| {
            let mut support = subset.support.clone();
            support[position] = feature;
            support
        }));
        neighbours
    }
}
