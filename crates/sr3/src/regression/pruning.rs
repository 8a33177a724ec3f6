//! A local search for the few terms that are worth their place.
//!
//! It minimises ln RSS + Σᵢ τᵢ/(n − i) over subsets, where n is the degrees of freedom and i counts
//! the terms. So the i-th term stays if its t² exceeds about τᵢ, and the chance that a useless
//! column does is about exp(−τᵢ/2) however few rows there are.

use std::collections::HashMap;

use faer::Mat;

use super::refit;
use super::subset::{Outsiders, Subset};
use super::training::{RESOLUTION, Training};

/// The most moves in one search. Data that wants more has no small model.
const MOVES: usize = 60;

/// The outcome of a search.
pub(super) struct Pruned {
    /// The chosen columns, sorted.
    pub support: Vec<usize>,
    /// The value that the search minimised.
    pub criterion: f64,
}

/// Searches from `start`, for at most `limit` terms.
pub(super) fn search(training: &Training, start: &[usize], limit: usize) -> Pruned {
    let search = Search::new(training, limit);
    let mut current = search.eliminate(start);
    // The columns of AᵀA of every term so far, since for wide data they cost a pass.
    let mut known = HashMap::new();
    for _ in 0..MOVES {
        let subset = Subset::new(training, &current.support);
        let missing: Vec<usize> =
            subset.support.iter().copied().filter(|j| !known.contains_key(j)).collect();
        let columns = training.gram_columns(&missing);
        known.extend(
            missing.iter().enumerate().map(|(k, &j)| (j, columns.col_as_slice(k).to_vec())),
        );
        let columns: Vec<&Vec<f64>> = subset.support.iter().map(|j| &known[j]).collect();
        let gram = Mat::from_fn(training.atb.len(), columns.len(), |j, i| columns[i][j]);

        let neighbours = search.neighbours(&subset, &Outsiders::new(training, &subset, &gram));
        let mut tried = neighbours.iter().map(|support| search.eliminate(support));
        let Some(better) = tried.find(|pruned| pruned.is_better_than(&current)) else { break };
        current = better;
    }
    search.drop_stragglers(&mut current.support);
    current
}

impl Pruned {
    pub fn is_better_than(&self, other: &Self) -> bool {
        self.criterion < other.criterion - 1e-9
    }
}

struct Search<'a> {
    training: &'a Training,
    /// The price of each number of terms that is allowed.
    prices: Vec<f64>,
}

impl<'a> Search<'a> {
    fn new(training: &'a Training, limit: usize) -> Self {
        let columns = training.diagonal.iter().filter(|&&energy| energy > 0.0).count();
        let (n, d) = (training.freedom as f64, columns as f64);
        let mut prices = vec![0.0];
        for count in 1..=limit.min(refit::largest(training)).min(columns) {
            // The stricter of the risk inflation criterion and the extended BIC.
            let i = count as f64;
            let threshold = (2.0 * d.ln()).max(n.ln() + 2.0 * ((d - i + 1.0) / i).ln().max(0.0));
            prices.push(prices[count - 1] + threshold / (n - i));
        }
        Self { training, prices }
    }

    fn criterion(&self, rss: f64, terms: usize) -> f64 {
        let price = self.prices.get(terms).unwrap_or(&f64::INFINITY);
        rss.max(RESOLUTION * self.training.btb).max(f64::MIN_POSITIVE).ln() + price
    }

    /// Drops the weakest term again and again, and returns the best subset on the way.
    fn eliminate(&self, support: &[usize]) -> Pruned {
        let mut subset = Subset::new(self.training, support);
        let mut best =
            Pruned { support: Vec::new(), criterion: self.criterion(self.training.btb, 0) };
        // The RSS only rises from here, so it alone can rule out the rest of the way.
        while !subset.support.is_empty() && self.criterion(subset.rss, 0) < best.criterion {
            let criterion = self.criterion(subset.rss, subset.support.len());
            if criterion < best.criterion {
                best = Pruned { support: subset.support.clone(), criterion };
            }
            let by_worth = |&i: &usize, &j: &usize| subset.worth(i).total_cmp(&subset.worth(j));
            subset.remove((0..subset.support.len()).min_by(by_worth).unwrap_or(0));
        }
        best.support.sort_unstable();
        best
    }

    /// Supports worth trying next: with several of the strongest outsiders added, with the
    /// strongest alone, and with the best exchange made.
    fn neighbours(&self, subset: &Subset, outsiders: &Outsiders) -> Vec<Vec<usize>> {
        let (mut gains, k) = (outsiders.gains(), subset.support.len());
        gains.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
        let room = refit::largest(self.training).saturating_sub(k);
        let with = |count: usize| {
            subset
                .support
                .iter()
                .copied()
                .chain(gains.iter().take(count.min(room)).map(|gain| gain.0))
                .collect()
        };
        let mut neighbours = vec![with((k / 2).max(8)), with(1)];
        neighbours.extend(outsiders.best_exchange().map(|(position, j)| {
            let mut support = subset.support.clone();
            support[position] = j;
            support
        }));
        neighbours
    }

    /// Drops the odd term that barely passed when all the others are far stronger. The luckiest
    /// of many useless columns passes about one time in four, and looks just like that.
    fn drop_stragglers(&self, support: &mut Vec<usize>) {
        let subset = Subset::new(self.training, support);
        let k = subset.support.len();
        let variance = subset.variance(self.training);
        let mut ranked: Vec<_> =
            (0..k).map(|i| (subset.worth(i) / variance, subset.support[i])).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        // It passes this about one time in a hundred.
        let beyond_luck = 2.0 * (self.training.atb.len() as f64).ln() + 6.0;
        let weak = ranked.partition_point(|term| term.0 < beyond_luck);
        if (1..k).contains(&weak)
            && weak <= k.div_ceil(8)
            && ranked[weak].0 > 2.0 * ranked[weak - 1].0
        {
            support.retain(|&j| ranked[..weak].iter().all(|term| term.1 != j));
        }
    }
}
