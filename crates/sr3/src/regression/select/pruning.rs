//! The subset search for least squares: a design, and its criterion, as [`Pruner`] sees them.

use faer::Mat;

use super::constants::{MOST_SCREENINGS, MOST_SEARCHED, SCREENED};
use super::criterion::{Candidates, Criterion, most_least_squares_terms};
use crate::regression::design::{Design, Term};
use crate::regression::solver::{Penalised, least_squares_on};
use crate::subsets::{LeastSquares, Pruned, Pruner, SubsetCriterion};

/// The criterion for features that are each alone.
#[derive(Clone)]
pub(super) struct ByCount<'a> {
    criterion: Criterion,
    surcharges: &'a [f64],
    /// The price of each number of terms that is allowed.
    prices: Vec<f64>,
    most_terms: usize,
}

/// A search among the subsets of at most `limit` terms. The features' `surcharges` may be empty.
pub(super) fn pruner<'a>(
    design: &'a Design,
    surcharges: &'a [f64],
    limit: usize,
) -> Pruner<'a, ByCount<'a>> {
    let varying = || (0..design.width()).filter(|&j| design.varies(j));
    let candidates = Candidates::new(varying().map(|j| surcharges.get(j).copied().unwrap_or(0.0)));
    let criterion = Criterion::new(design, candidates);
    let most_terms = most_least_squares_terms(design);
    let sizes = std::iter::repeat_n(1, limit.min(most_terms).min(varying().count()));
    let mut prices = vec![0.0];
    for (count, price) in criterion.prices(sizes).enumerate() {
        prices.push(prices[count] + price);
    }
    Pruner { system: design, criterion: ByCount { criterion, surcharges, prices, most_terms } }
}

/// The best subset of at most `limit` terms that a search finds from the ascending `start`.
pub(super) fn best_subset(problem: &Penalised, limit: usize, start: &[usize]) -> Pruned {
    let Penalised { design, constraints, .. } = problem;
    let whole = pruner(design, &constraints.surcharges, limit);
    if !design.has_rows() || (design.width() <= MOST_SEARCHED && !design.is_sparse()) {
        return whole.search(start);
    }
    let mut best = Pruned { support: start.to_vec(), value: f64::INFINITY };
    for _ in (0..MOST_SCREENINGS).take_while(|_| !problem.is_cancelled()) {
        let c = design.residual_correlations(&least_squares_on(design, &best.support));
        let varying = (0..design.width()).filter(|&j| design.varies(j));
        let mut gains = Vec::from_iter(varying.map(|j| (j, c[j] * c[j] / design.squared_norms[j])));
        if gains.len() > SCREENED {
            gains.select_nth_unstable_by(SCREENED, |(_, a), (_, b)| b.total_cmp(a));
            gains.truncate(SCREENED);
        }
        let mut seen = Vec::from_iter(
            gains.into_iter().map(|(j, _)| j).chain(start.iter().chain(&best.support).copied()),
        );
        seen.sort_unstable();
        seen.dedup();
        let surcharges =
            &Vec::from_iter(seen.iter().filter_map(|&j| constraints.surcharges.get(j).copied()));
        let part = Pruner {
            system: &design.restricted(&seen),
            criterion: ByCount { surcharges, ..whole.criterion.clone() },
        };
        let found = part.search(&Vec::from_iter(
            best.support.iter().map(|&j| seen.partition_point(|&k| k < j)),
        ));
        if !part.prefers(&found, &best) {
            break;
        }
        best = Pruned { support: found.support.iter().map(|&k| seen[k]).collect(), ..found };
    }
    best
}

impl SubsetCriterion for ByCount<'_> {
    fn misfit(&self, rss: f64) -> f64 {
        self.criterion.misfit(rss)
    }

    fn price(&self, support: &[usize]) -> f64 {
        let surcharges = support.iter().filter_map(|&j| self.surcharges.get(j)).sum();
        self.prices.get(support.len()).unwrap_or(&f64::INFINITY)
            + self.criterion.surcharge(surcharges, support.len())
    }

    fn relative_price(&self, column: usize) -> f64 {
        self.surcharges
            .get(column)
            .map_or(1.0, |surcharge| 1.0 + surcharge / self.criterion.threshold(1))
    }

    fn prefers(&self, value: f64, other: f64) -> bool {
        self.criterion.prefers(value, other)
    }

    fn most_terms(&self) -> usize {
        self.most_terms
    }
}

impl LeastSquares for Design {
    fn squared_norms(&self) -> &[f64] {
        &self.squared_norms
    }

    fn atb(&self) -> &[f64] {
        &self.atb
    }

    fn btb(&self) -> f64 {
        self.btb
    }

    fn gram_entry(&self, i: usize, j: usize) -> f64 {
        Design::gram_entry(self, i, j)
    }

    fn gram_columns(&self, chosen: &[usize]) -> Mat<f64> {
        Design::gram_columns(self, chosen)
    }

    fn residual_sum(&self, terms: &[Term]) -> f64 {
        Design::residual_sum(self, terms)
    }
}
