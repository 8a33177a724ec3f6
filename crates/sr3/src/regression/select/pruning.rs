//! A local search for the best subset of any least-squares system, by updates of one inverse.

use std::collections::HashMap;

use faer::Mat;

use super::constants::{ADDED_AT_ONCE, MOST_MOVES};
use super::criterion::{Criterion, most_least_squares_terms};
use super::subset::{Exchange, InactiveSet, Subset};
use crate::regression::design::Design;

pub(super) struct Pruned {
    /// In ascending order.
    pub support: Vec<usize>,
    /// The value of the criterion.
    value: f64,
}

pub(super) struct Pruner<'a> {
    design: &'a Design,
    criterion: Criterion,
    /// The price of each number of terms that is allowed.
    prices: Vec<f64>,
}

impl<'a> Pruner<'a> {
    /// For subsets of at most `limit` terms.
    pub fn new(design: &'a Design, limit: usize) -> Self {
        let candidates = (0..design.width()).filter(|&j| design.varies(j)).count();
        let criterion = Criterion::new(design, candidates);
        let most = limit.min(most_least_squares_terms(design)).min(candidates);
        let mut prices = vec![0.0];
        for (count, price) in criterion.prices(std::iter::repeat_n(1, most)).enumerate() {
            prices.push(prices[count] + price);
        }
        Self { design, criterion, prices }
    }

    pub fn prefers(&self, pruned: &Pruned, other: &Pruned) -> bool {
        self.criterion.prefers(pruned.value, other.value)
    }

    pub fn search(&self, start: &[usize]) -> Pruned {
        let design = self.design;
        let mut current = self.eliminate(start);
        // The columns of AᵀA of every term so far, since for wide data each costs a pass.
        let mut known = HashMap::new();
        for _ in 0..MOST_MOVES {
            let subset = Subset::new(design, &current.support);
            let missing: Vec<usize> =
                subset.support.iter().copied().filter(|j| !known.contains_key(j)).collect();
            let columns = design.gram_columns(&missing);
            for (k, &j) in missing.iter().enumerate() {
                known.insert(j, columns.col_as_slice(k).to_vec());
            }
            let columns: Vec<&Vec<f64>> = subset.support.iter().map(|j| &known[j]).collect();
            let gram = Mat::from_fn(design.width(), columns.len(), |j, i| columns[i][j]);

            let neighbours = self.neighbours(&subset, &InactiveSet::new(design, &subset, &gram));
            let mut tried = neighbours.iter().map(|support| self.eliminate(support));
            let Some(better) = tried.find(|pruned| self.prefers(pruned, &current)) else { break };
            current = better;
        }
        current
    }

    /// The criterion of a fit of so many `terms`.
    pub fn value(&self, rss: f64, terms: usize) -> f64 {
        self.criterion.misfit(rss) + self.prices.get(terms).unwrap_or(&f64::INFINITY)
    }

    /// Backward elimination, which returns the best subset on the way.
    fn eliminate(&self, support: &[usize]) -> Pruned {
        let mut subset = Subset::new(self.design, support);
        let mut best = Pruned { support: Vec::new(), value: self.value(self.design.btb, 0) };
        // The RSS only rises from here, so it alone can rule out the rest of the way.
        while !subset.support.is_empty() && self.value(subset.rss, 0) < best.value {
            let value = self.value(subset.rss, subset.support.len());
            if value < best.value {
                best = Pruned { support: subset.support.clone(), value };
            }
            let strength = |position: usize| subset.extra_sum_of_squares(position);
            let weakest =
                (0..subset.support.len()).min_by(|&i, &j| strength(i).total_cmp(&strength(j)));
            subset.remove(weakest.unwrap_or(0));
        }
        best.support.sort_unstable();
        best
    }

    /// The supports to try next: with several of the strongest inactive features added, with the
    /// strongest alone, and with the best exchange made.
    fn neighbours(&self, subset: &Subset, inactive: &InactiveSet) -> Vec<Vec<usize>> {
        let size = subset.support.len();
        let room = most_least_squares_terms(self.design).saturating_sub(size);
        let mut gains = inactive.gains();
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
