//! A least-squares fit on a subset, with the change in its RSS for any one term dropped, added or
//! exchanged.

use faer::Mat;
use sr3_ops::linalg::{self, GrowingCholesky, Kernels};

use super::interface::LeastSquares;

/// A feature depends on others if they leave less than this share of its squared norm.
const DEPENDENT: f64 = 1e-9;

pub(crate) struct Subset {
    pub support: Vec<usize>,
    pub coefficients: Vec<f64>,
    /// The inverse of the support's Gram matrix.
    inverse: Mat<f64>,
    pub rss: f64,
}

impl Subset {
    /// Features that depend on earlier ones are left out.
    pub fn new(system: &dyn LeastSquares, support: &[usize]) -> Self {
        let mut factor = GrowingCholesky::default();
        factor.extend(support, &|i, j| system.gram_entry(i, j));
        let is_dependent = |factor: &GrowingCholesky<f64>, k: usize| {
            factor.lower()[(k, k)].powi(2)
                <= DEPENDENT * system.squared_norms()[factor.indices()[k]]
        };
        while let Some(k) = (0..factor.indices().len()).find(|&k| is_dependent(&factor, k)) {
            factor.remove(k);
        }
        let support = factor.indices().to_vec();
        let mut coefficients: Vec<f64> = support.iter().map(|&j| system.atb()[j]).collect();
        factor.solve(&mut coefficients);
        factor.undamp(&mut coefficients);
        let terms: Vec<_> = support.iter().copied().zip(coefficients.iter().copied()).collect();
        let rss = system.residual_sum(&terms);
        Self { support, coefficients, inverse: linalg::inverse(factor.lower()), rss }
    }

    /// The variance of the coefficient at `position`, for noise of variance 1.
    pub fn variance(&self, position: usize) -> f64 {
        self.inverse[(position, position)]
    }

    /// How much the RSS rises without the term at `position`.
    pub fn extra_sum_of_squares(&self, position: usize) -> f64 {
        self.coefficients[position].powi(2) / self.variance(position)
    }

    /// Drops the term at `position`, whose place the last one takes.
    pub fn remove(&mut self, position: usize) {
        self.rss += self.extra_sum_of_squares(position);
        let last = self.support.len() - 1;
        self.support.swap_remove(position);
        self.coefficients.swap(position, last);
        faer::perm::swap_rows_idx(self.inverse.as_mut(), position, last);
        faer::perm::swap_cols_idx(self.inverse.as_mut(), position, last);
        let column = self.inverse.col_as_slice(last).to_vec();
        f64::axpy(-self.coefficients[last] / column[last], &column, &mut self.coefficients);
        self.coefficients.pop();
        self.inverse.truncate(last, last);
        for j in 0..last {
            f64::axpy(-column[j] / column[last], &column[..last], self.inverse.col_as_slice_mut(j));
        }
    }
}

/// The features outside a subset, each regressed on the subset.
pub(crate) struct InactiveSet<'a> {
    subset: &'a Subset,
    squared_norms: &'a [f64],
    /// Row j has the coefficients of feature j on the subset.
    loadings: Mat<f64>,
    /// The RSS of that regression; −∞ for the subset's own features, which can then never be added.
    unexplained: Vec<f64>,
    /// Each feature's product with the subset's residual.
    correlations: Vec<f64>,
}

/// The term at `position` in a subset goes, and `feature` comes.
pub(crate) struct Exchange {
    pub position: usize,
    pub feature: usize,
}

impl<'a> InactiveSet<'a> {
    /// `gram` holds the subset's columns of AᵀA.
    pub fn new(system: &'a dyn LeastSquares, subset: &'a Subset, gram: &Mat<f64>) -> Self {
        let mut loadings = Mat::zeros(gram.nrows(), gram.ncols());
        linalg::product(loadings.as_mut(), gram.as_ref(), subset.inverse.as_ref());
        let mut unexplained = system.squared_norms().to_vec();
        let mut correlations = system.atb().to_vec();
        for (i, &coefficient) in subset.coefficients.iter().enumerate() {
            f64::axpy(-coefficient, gram.col_as_slice(i), &mut correlations);
            let terms = gram.col_as_slice(i).iter().zip(loadings.col_as_slice(i));
            for (unexplained, (product, loading)) in unexplained.iter_mut().zip(terms) {
                *unexplained -= product * loading;
            }
        }
        subset.support.iter().for_each(|&j| unexplained[j] = f64::NEG_INFINITY);
        Self { subset, squared_norms: system.squared_norms(), loadings, unexplained, correlations }
    }

    /// The margin keeps out a feature that `Subset::new` would only drop again.
    fn gain(&self, j: usize, correlation: f64, unexplained: f64) -> Option<f64> {
        (unexplained > 10.0 * DEPENDENT * self.squared_norms[j])
            .then(|| correlation * correlation / unexplained)
    }

    /// Each feature that could be added, with how much it would lower the RSS.
    pub fn gains(&self) -> Vec<(usize, f64)> {
        let gain = |j| Some((j, self.gain(j, self.correlations[j], self.unexplained[j])?));
        (0..self.unexplained.len()).filter_map(gain).collect()
    }

    /// The exchange that lowers the RSS most, if any does.
    pub fn best_exchange(&self) -> Option<Exchange> {
        let mut best = None;
        let mut best_gain = 0.0;
        for (position, &coefficient) in self.subset.coefficients.iter().enumerate() {
            let loss = self.subset.extra_sum_of_squares(position);
            // What the rest of the subset leaves unexplained of the term that goes.
            let own = 1.0 / self.subset.variance(position);
            for (feature, &loading) in self.loadings.col_as_slice(position).iter().enumerate() {
                let correlation = self.correlations[feature] + loading * own * coefficient;
                let unexplained = self.unexplained[feature] + loading * own * loading;
                if correlation * correlation > (best_gain + loss) * unexplained
                    && let Some(gain) = self.gain(feature, correlation, unexplained)
                {
                    best = Some(Exchange { position, feature });
                    best_gain = gain - loss;
                }
            }
        }
        best
    }
}
