//! A least-squares fit that knows what each term in it, and each column outside it, is worth.

use faer::Mat;
use sr3_ops::linalg::{self, GrowingCholesky, Kernels};

use super::training::{RESOLUTION, Training};

/// A column is dependent on others if they leave less than this share of its square.
const DEPENDENT: f64 = 1e-9;

/// A least-squares fit, with the inverse that prices the removal of each term.
pub(super) struct Subset {
    pub support: Vec<usize>,
    coefficients: Vec<f64>,
    inverse: Mat<f64>,
    pub rss: f64,
}

impl Subset {
    /// Columns that depend on earlier ones are left out.
    pub fn new(training: &Training, support: &[usize]) -> Self {
        let mut factor = GrowingCholesky::default();
        factor.extend(support, &|i, j| training.entry(i, j));
        let is_dependent = |factor: &GrowingCholesky<f64>, k: usize| {
            factor.lower()[(k, k)].powi(2) <= DEPENDENT * training.diagonal[factor.indices()[k]]
        };
        while let Some(k) = (0..factor.indices().len()).find(|&k| is_dependent(&factor, k)) {
            factor.remove(k);
        }
        let support = factor.indices().to_vec();
        let mut coefficients: Vec<f64> = support.iter().map(|&j| training.atb[j]).collect();
        factor.solve(&mut coefficients);
        let terms: Vec<_> = support.iter().copied().zip(coefficients.iter().copied()).collect();
        Self {
            support,
            coefficients,
            inverse: linalg::inverse(factor.lower()),
            rss: training.residual_sum(&terms),
        }
    }

    /// How much the RSS rises without the term at `position`.
    pub fn worth(&self, position: usize) -> f64 {
        self.coefficients[position].powi(2) / self.inverse[(position, position)]
    }

    /// The estimate of the noise's variance.
    pub fn variance(&self, training: &Training) -> f64 {
        self.rss.max(RESOLUTION * training.btb) / (training.freedom - self.support.len()) as f64
    }

    pub fn remove(&mut self, position: usize) {
        self.rss += self.worth(position);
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

/// The columns outside a subset, each with what the subset explains of it taken out.
pub(super) struct Outsiders<'a> {
    subset: &'a Subset,
    diagonal: &'a [f64],
    /// Row j regresses column j on the subset.
    loadings: Mat<f64>,
    /// The square of what that leaves of each column.
    left: Vec<f64>,
    /// Each column's product with the residual.
    correlation: Vec<f64>,
}

impl<'a> Outsiders<'a> {
    /// `gram` holds the subset's columns of AᵀA.
    pub fn new(training: &'a Training, subset: &'a Subset, gram: &Mat<f64>) -> Self {
        let mut loadings = Mat::zeros(gram.nrows(), gram.ncols());
        linalg::product(loadings.as_mut(), gram.as_ref(), subset.inverse.as_ref());
        let (mut left, mut correlation) = (training.diagonal.clone(), training.atb.clone());
        for (i, &coefficient) in subset.coefficients.iter().enumerate() {
            f64::axpy(-coefficient, gram.col_as_slice(i), &mut correlation);
            let terms = gram.col_as_slice(i).iter().zip(loadings.col_as_slice(i));
            left.iter_mut()
                .zip(terms)
                .for_each(|(left, (product, loading))| *left -= product * loading);
        }
        // Members are no outsiders, whatever is freed of them.
        subset.support.iter().for_each(|&j| left[j] = f64::NEG_INFINITY);
        Self { subset, diagonal: &training.diagonal, loadings, left, correlation }
    }

    fn gain(&self, j: usize, correlation: f64, left: f64) -> Option<f64> {
        (left > 10.0 * DEPENDENT * self.diagonal[j]).then(|| correlation * correlation / left)
    }

    /// Each column that could be added, with how much it would lower the RSS.
    pub fn gains(&self) -> Vec<(usize, f64)> {
        let gain = |j| Some((j, self.gain(j, self.correlation[j], self.left[j])?));
        (0..self.left.len()).filter_map(gain).collect()
    }

    /// The position in the subset and the outsider whose exchange lowers the RSS most, if any does.
    pub fn best_exchange(&self) -> Option<(usize, usize)> {
        let mut best = (0.0, None);
        for (i, &coefficient) in self.subset.coefficients.iter().enumerate() {
            let (worth, precision) = (self.subset.worth(i), 1.0 / self.subset.inverse[(i, i)]);
            for (j, &loading) in self.loadings.col_as_slice(i).iter().enumerate() {
                let freed = loading * precision;
                let (correlation, left) =
                    (self.correlation[j] + freed * coefficient, self.left[j] + freed * loading);
                if correlation * correlation > (best.0 + worth) * left
                    && let Some(gain) = self.gain(j, correlation, left)
                {
                    best = (gain - worth, Some((i, j)));
                }
            }
        }
        best.1
    }
}
