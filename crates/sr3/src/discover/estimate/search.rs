//! Choosing the support with the least χ² plus a price for each term.

use std::collections::HashSet;

use super::iterate::{Estimate, Rival};
use super::prices::Prices;
use super::system::System;
use crate::discover::constants::INSIGNIFICANT;
use crate::discover::terms::Library;
use crate::subsets::{InactiveSet, LeastSquares, Pruned, Pruner, Subset};

/// Integrators and sensors bias a derivative by up to about this share, also where noise hides the rest
/// of their error.
const TINY_SHARE: f64 = 0.005;

/// A search from several starts, which keeps the best support that any leads to.
pub struct Search<'a> {
    system: &'a System,
    library: &'a Library,
    pub pruner: Pruner<'a, Prices>,
    pub best: Pruned,
    /// The supports that a descent has started from or ended at.
    seen: HashSet<Vec<usize>>,
}

impl<'a> Search<'a> {
    /// Starts from the system's present support.
    pub fn new(system: &'a System, library: &'a Library, prices: Prices) -> Self {
        let pruner = Pruner { system, criterion: prices };
        let best = pruner.search(&system.support());
        Self { system, library, pruner, seen: HashSet::from([best.support.clone()]), best }
    }

    pub fn start_from(&mut self, mut columns: Vec<usize>) {
        // Of terms that depend on each other, the first is kept, and that is the simplest.
        columns.sort_unstable();
        let start = self.pruner.eliminate(&columns);
        if self.seen.insert(start.support.clone()) {
            let found = self.pruner.descend(start);
            self.seen.insert(found.support.clone());
            if self.pruner.prefers(&found, &self.best) {
                self.best = found;
            }
        }
    }

    /// Starts from all terms up to each degree: in all equations at once, and then in each alone.
    pub fn restart(&mut self) {
        let Self { system, library, .. } = *self;
        let grade = |j: usize| library.grade_of(system.unknowns[j]);
        let equation = |j: usize| library.equation_of(system.unknowns[j]);
        let columns = || 0..system.unknowns.len();
        let highest = columns().map(grade).max().unwrap_or(0);
        for degree in highest.min(2)..=highest {
            self.start_from(columns().filter(|&j| grade(j) <= degree).collect());
        }
        for i in 0..library.equations {
            for degree in 0..=highest {
                let others = self.best.support.iter().copied().filter(|&j| equation(j) != i);
                let own = columns().filter(|&j| equation(j) == i && grade(j) <= degree);
                self.start_from(others.chain(own).collect());
            }
        }
    }

    /// Holds each tiny term to a higher `price`, which is that of standing out from the noise without
    /// any averaging.
    pub fn doubt_tiny_terms(&mut self, now: &Estimate, price: f64) {
        loop {
            let subset = Subset::new(self.system, &self.best.support);
            let Prices(prices) = &mut self.pruner.criterion;
            let mut is_changed = false;
            for (&j, size) in subset.support.iter().zip(&subset.coefficients) {
                let equation = now.equations[self.library.equation_of(self.system.unknowns[j])];
                if size.abs() < TINY_SHARE * equation.speed && prices[j] < price {
                    prices[j] = price;
                    is_changed = true;
                }
            }
            if !is_changed {
                return;
            }
            self.best = self.pruner.search(&subset.support);
        }
    }
}

/// The exchanges of one column of `support` for another of its equation that cost less than the evidence
/// can resolve, where χ² has this `inflation`.
pub fn rivals(
    system: &System,
    library: &Library,
    prices: &Prices,
    support: &[usize],
    inflation: f64,
) -> Vec<Rival> {
    let equation = |j: usize| library.equation_of(system.unknowns[j]);
    let rss = Subset::new(system, support).rss;
    let rival = |&chosen: &usize| {
        let rest =
            Subset::new(system, &Vec::from_iter(support.iter().copied().filter(|&j| j != chosen)));
        let gains = InactiveSet::new(system, &rest, &system.gram_columns(&rest.support)).gains();
        let others =
            gains.into_iter().filter(|&(j, _)| j != chosen && equation(j) == equation(chosen));
        let costs =
            others.map(|(j, gain)| (j, rest.rss - gain - rss + prices.0[j] - prices.0[chosen]));
        let (other, cost) = costs.min_by(|a, b| a.1.total_cmp(&b.1))?;
        (cost < INSIGNIFICANT * inflation).then(|| Rival {
            chosen: vec![system.unknowns[chosen]],
            others: vec![system.unknowns[other]],
        })
    };
    support.iter().filter_map(rival).collect()
}
