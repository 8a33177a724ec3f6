//! How much more a coefficient varies than the classical theory says.
//!
//! Its variance is estimated as the sum of the squared changes that leaving out each row, or each
//! cluster, would make. That is the jackknife, known for rows as HC3 (MacKinnon and White), and it
//! assumes neither equal variances nor independence within a cluster.

use faer::Mat;
use sr3_ops::linalg::{self, Kernels};

use super::wald::{Wald, covariance};
use crate::regression::design::{Sample, Term};
use crate::regression::family::{Derivatives, Response};
use crate::regression::solver::Training;

/// A cluster that all but fixes a coefficient leaves residuals that are mostly rounding error.
const MOST_LEVERAGE: f64 = 0.999;

/// A fit, linearised on the rows of a sample.
pub(super) struct Sandwich<'s> {
    sample: &'s Sample<'s>,
    /// A column for each row: its standardised terms, and then 1 if there is an intercept.
    rows: Mat<f64>,
    derivatives: Vec<Derivatives>,
    weights: Vec<f64>,
    /// Whether a row's weight is so many independent copies of it.
    has_copies: bool,
}

impl<'s> Sandwich<'s> {
    pub fn new(
        sample: &'s Sample<'s>,
        training: &Training,
        terms: &[Term],
        are_counts: bool,
    ) -> Self {
        let design = &training.design;
        let (support, values): (Vec<usize>, Vec<f64>) = terms.iter().copied().unzip();
        let x = sample.data.x.gather(&sample.rows, &support);
        let has_intercept = design.degrees_of_freedom < design.sample_size;
        let rows = Mat::from_fn(support.len() + usize::from(has_intercept), x.nrows(), |k, i| {
            support.get(k).map_or(1.0, |&j| (x[(i, k)] - design.centre[j]) * design.scale[j])
        });
        let intercept = training.intercept(terms);
        let predictor =
            |i: usize| intercept + f64::dot(&rows.col_as_slice(i)[..values.len()], &values);
        let u: Vec<f64> = (0..x.nrows()).map(predictor).collect();
        let y = sample.targets();
        let weights = sample.weights();
        let derivatives = match &training.likelihood {
            Some(likelihood) => {
                likelihood.family.derivatives(Response { y: &y, weights: Some(&weights) }, &u)
            }
            None => y
                .iter()
                .zip(u)
                .map(|(y, u)| Derivatives { residual: y - u, curvature: 1.0 })
                .collect(),
        };
        Self {
            sample,
            rows,
            derivatives,
            weights,
            has_copies: are_counts && sample.clusters.is_none(),
        }
    }

    /// For each of the `blocks` of places among the `terms`, the jackknife's variance over the classical
    /// one, which has this `dispersion`; at least 1.
    pub fn inflations(&self, terms: &[Term], blocks: &[Vec<usize>], dispersion: f64) -> Vec<f64> {
        let (width, count) = self.rows.shape();
        let roots: Vec<f64> =
            (0..count).map(|i| (self.weights[i] * self.derivatives[i].curvature).sqrt()).collect();
        let whitened = Mat::from_fn(count, width, |i, k| roots[i] * self.rows[(k, i)]);
        let mut hessian = Mat::zeros(width, width);
        linalg::adjoint_product(hessian.as_mut(), whitened.as_ref(), whitened.as_ref());
        let covariance = covariance(&hessian);
        let mut influences = Mat::zeros(width, count);
        linalg::product(influences.as_mut(), covariance.as_ref(), self.rows.as_ref());

        let walds: Vec<Wald> =
            blocks.iter().map(|places| Wald::new(terms, places, &covariance)).collect();
        let mut variances = vec![0.0; blocks.len()];
        let mut change = vec![0.0; width];
        let places = Vec::from_iter(0..count);
        let clusters = self.sample.clusters.as_deref().unwrap_or(&places);
        for cluster in places.chunk_by(|&i, &j| clusters[i] == clusters[j]) {
            let factor = self.leave_out(cluster, &influences, &mut change);
            for ((variance, places), wald) in variances.iter_mut().zip(blocks).zip(&walds) {
                let along: f64 =
                    places.iter().zip(&wald.contrast).map(|(&k, c)| c * change[k]).sum();
                *variance += factor * along * along;
            }
        }
        let ratios = variances.into_iter().zip(walds);
        ratios.map(|(variance, wald)| (variance / (dispersion * wald.statistic)).max(1.0)).collect()
    }

    /// Sets `change` to the first-order effect of a `cluster` on the coefficients. Returns what
    /// multiplies its square, for the cluster's copies and for its leverage along that change.
    fn leave_out(&self, cluster: &[usize], influences: &Mat<f64>, change: &mut [f64]) -> f64 {
        let weight = |i: usize| if self.has_copies { 1.0 } else { self.weights[i] };
        change.fill(0.0);
        for &i in cluster {
            f64::axpy(weight(i) * self.derivatives[i].residual, influences.col_as_slice(i), change);
        }
        let mut own_curvature = 0.0;
        let mut all_curvature = 0.0;
        for &i in cluster {
            let Derivatives { residual, curvature } = self.derivatives[i];
            let moved = f64::dot(self.rows.col_as_slice(i), change);
            own_curvature += weight(i) * curvature * moved * moved;
            all_curvature += weight(i) * residual * moved;
        }
        let leverage = if all_curvature > 0.0 {
            (own_curvature / all_curvature).min(MOST_LEVERAGE)
        } else {
            0.0
        };
        let copies = if self.has_copies { self.weights[cluster[0]] } else { 1.0 };
        copies / (1.0 - leverage).powi(2)
    }
}
