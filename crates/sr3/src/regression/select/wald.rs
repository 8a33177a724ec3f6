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
        let mut contrast = values.clone();
        if let [place] = *places {
            contrast[0] /= covariance[(place, place)];
        } else {
            let mut factor = GrowingCholesky::default();
            factor.extend(places, &|i, j| covariance[(i, j)]);
            factor.solve(&mut contrast);
        }
        Self { statistic: f64::dot(&values, &contrast), contrast }
    }
}

/// A fit as a quadratic, from which blocks can be dropped by sweeping the covariance.
pub(super) struct Elimination {
    terms: Vec<Term>,
    covariance: Mat<f64>,
}

impl Elimination {
    pub fn new(terms: &[Term], hessian: &Mat<f64>) -> Self {
        Self { terms: terms.to_vec(), covariance: covariance(hessian) }
    }

    /// Wald's, for the block at these `places`.
    pub fn statistic(&self, places: &[usize]) -> f64 {
        Wald::new(&self.terms, places, &self.covariance).statistic
    }

    /// Holds the terms at these `places` at zero.
    pub fn remove(&mut self, places: &[usize]) {
        for &place in places {
            let column = self.covariance.col_as_slice(place).to_vec();
            let value = self.terms[place].1;
            for (j, entry) in column.iter().enumerate().filter(|_| column[place] > 0.0) {
                let share = entry / column[place];
                self.terms[j].1 -= share * value;
                f64::axpy(-share, &column, self.covariance.col_as_slice_mut(j));
            }
        }
    }
}
