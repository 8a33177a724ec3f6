//! Wald's statistic for a block of coefficients.

use faer::Mat;
use sr3_ops::linalg::{self, GrowingCholesky, Kernels};

use crate::regression::design::Term;

/// The inverse of a `hessian`, which is huge in any direction that the data leave free.
pub(super) fn covariance(hessian: &Mat<f64>) -> Mat<f64> {
    let mut factor = GrowingCholesky::default();
    factor.extend(&Vec::from_iter(0..hessian.nrows()), &|i, j| hessian[(i, j)]);
    linalg::inverse(factor.lower())
}

/// Where these `features` are among the ascending `terms`.
pub(super) fn places_of(features: &[usize], terms: &[Term]) -> Vec<usize> {
    features.iter().filter_map(|j| terms.binary_search_by_key(j, |&(j, _)| j).ok()).collect()
}

/// For the coefficients β of a block, whose part of the covariance is V.
pub(super) struct Wald {
    /// V⁻¹β: the combination of them that stands out most.
    pub contrast: Vec<f64>,
    /// βᵀV⁻¹β, which is also the variance of that combination.
    pub statistic: f64,
}

impl Wald {
    /// For the block at these `places` among the `terms`.
    pub fn new(terms: &[Term], places: &[usize], covariance: &Mat<f64>) -> Self {
        let values: Vec<f64> = places.iter().map(|&place| terms[place].1).collect();
        let mut factor = GrowingCholesky::default();
        factor.extend(places, &|i, j| covariance[(i, j)]);
        let mut contrast = values.clone();
        factor.solve(&mut contrast);
        Self { statistic: f64::dot(&values, &contrast), contrast }
    }
}
