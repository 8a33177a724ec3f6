//! The subset search for least squares: a design, and its criterion, as [`Pruner`] sees them.

use faer::Mat;

use super::criterion::{Criterion, most_least_squares_terms};
use crate::regression::design::{Design, Term};
use crate::subsets::{LeastSquares, Pruner, SubsetCriterion};

/// The criterion for features that all cost the same.
pub(super) struct ByCount {
    criterion: Criterion,
    /// The price of each number of terms that is allowed.
    prices: Vec<f64>,
    most_terms: usize,
}

/// A search among the subsets of at most `limit` terms.
pub(super) fn pruner(design: &Design, limit: usize) -> Pruner<'_, ByCount> {
    let candidates = (0..design.width()).filter(|&j| design.varies(j)).count();
    let criterion = Criterion::new(design, candidates);
    let most_terms = most_least_squares_terms(design);
    let sizes = std::iter::repeat_n(1, limit.min(most_terms).min(candidates));
    let mut prices = vec![0.0];
    for (count, price) in criterion.prices(sizes).enumerate() {
        prices.push(prices[count] + price);
    }
    Pruner { system: design, criterion: ByCount { criterion, prices, most_terms } }
}

impl SubsetCriterion for ByCount {
    fn misfit(&self, rss: f64) -> f64 {
        self.criterion.misfit(rss)
    }

    fn price(&self, support: &[usize]) -> f64 {
        *self.prices.get(support.len()).unwrap_or(&f64::INFINITY)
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
