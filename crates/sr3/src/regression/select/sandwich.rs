//! How much more a coefficient varies than the classical theory says.
//!
//! Its variance is estimated as the sum of the squared changes that leaving out each row, or each
//! cluster, would make. That is the jackknife, known for rows as HC3 (MacKinnon and White), and it
//! assumes neither equal variances nor independence within a cluster.

use faer::Mat;
use sr3_ops::linalg::{self, Kernels};

use super::wald::{Wald, covariance};
use crate::regression::design::{Sample, Term};
use crate::regression::family::{Expansion, Response};
use crate::regression::solver::{Hessian, Likelihood, Refit, Training};

/// A cluster that all but fixes a coefficient leaves residuals that are mostly rounding error.
const MOST_LEVERAGE: f64 = 0.999;

/// A fit, linearised on the rows of a sample.
pub(super) struct Sandwich<'s> {
    sample: &'s Sample<'s>,
    /// A column for each row: its standardised terms, and then 1 for each free intercept.
    rows: Mat<f64>,
    /// The linear predictor that each of those is in.
    predictors: Vec<usize>,
    /// Each row's part of the negative gradient in them.
    scores: Mat<f64>,
    /// Each row's curvature in each predictor.
    curvatures: Mat<f64>,
    hessian: Mat<f64>,
    /// How many independent rows each stands for.
    copies: Vec<f64>,
}

impl<'s> Sandwich<'s> {
    pub fn new(sample: &'s Sample<'s>, training: &Training, fit: &Refit, are_counts: bool) -> Self {
        let design = &training.design;
        let support = fit.support();
        let width = design.width() / training.predictors();
        let x =
            sample.data.x.gather(&sample.rows, &Vec::from_iter(support.iter().map(|j| j % width)));
        let intercepts = training
            .likelihood
            .as_ref()
            .map_or(usize::from(design.is_centred()), |it| it.free_intercepts);
        let rows = Mat::from_fn(support.len() + intercepts, x.nrows(), |k, i| {
            support.get(k).map_or(1.0, |&j| (x[(i, k)] - design.centre[j]) * design.scale[j])
        });
        let has_copies = are_counts && sample.clusters.is_none();
        let mut own = Self {
            sample,
            predictors: support.iter().map(|j| j / width).chain(0..intercepts).collect(),
            scores: rows.clone(),
            curvatures: Mat::zeros(training.predictors(), x.nrows()),
            hessian: Mat::new(),
            copies: if has_copies { sample.weights() } else { vec![1.0; x.nrows()] },
            rows,
        };
        match training.likelihood.as_ref().zip(fit.predictors()) {
            Some((likelihood, u)) => own.linearise_likelihood(likelihood, &support, u),
            None => own.linearise_squares(&fit.terms, design.target_centre),
        }
        own
    }

    fn linearise_squares(&mut self, terms: &[Term], intercept: f64) {
        let values: Vec<f64> = terms.iter().map(|&(_, w)| w).collect();
        let mut whitened = self.rows.clone();
        for (i, (y, weight)) in
            self.sample.targets().into_iter().zip(self.sample.weights()).enumerate()
        {
            let residual =
                y - intercept - f64::dot(&self.rows.col_as_slice(i)[..values.len()], &values);
            linalg::scale(self.scores.subcols_mut(i, 1), weight * residual);
            linalg::scale(whitened.subcols_mut(i, 1), weight.sqrt());
            self.curvatures[(0, i)] = weight;
        }
        self.hessian = linalg::outer_gram(whitened.as_ref());
    }

    fn linearise_likelihood(&mut self, likelihood: &Likelihood, support: &[usize], u: &[f64]) {
        let Likelihood { family, free_intercepts, .. } = *likelihood;
        let rows = &self.sample.rows;
        let mut response = Response { rows: rows.clone(), ..likelihood.response };
        family.arrange(&mut response);
        let Expansion { residuals, curvature, .. } = family.expand(&response, u);
        let entry = |predictor: usize, i: usize| predictor * response.y.len() + rows[i];
        self.curvatures = Mat::from_fn(self.curvatures.nrows(), rows.len(), |k, i| {
            curvature.diagonal[entry(k, i)]
        });
        let mut column = vec![0.0; response.y.len()];
        for (k, &predictor) in self.predictors.iter().enumerate() {
            rows.iter().enumerate().for_each(|(i, &row)| column[row] = self.rows[(k, i)]);
            let scores = family.scores(&response, u, &column);
            for (i, &row) in rows.iter().enumerate() {
                self.scores[(k, i)] = scores
                    .as_ref()
                    .map_or(column[row] * residuals[entry(predictor, i)], |it| it[row]);
            }
        }
        let lower = Hessian::new(likelihood, curvature, support).lower;
        let place = |k: usize| (k + free_intercepts) % lower.nrows();
        self.hessian = Mat::from_fn(lower.nrows(), lower.nrows(), |i, j| {
            lower[(place(i).max(place(j)), place(i).min(place(j)))]
        });
    }

    /// For each of the `blocks` of places among the `terms`, the jackknife's variance over the classical
    /// one, which has this `dispersion`; at least 1.
    pub fn inflations(&self, terms: &[Term], blocks: &[Vec<usize>], dispersion: f64) -> Vec<f64> {
        let (width, count) = self.rows.shape();
        let covariance = covariance(&self.hessian);
        let mut influences = Mat::zeros(width, count);
        linalg::product(influences.as_mut(), covariance.as_ref(), self.scores.as_ref());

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
        let copies = self.copies[cluster[0]];
        change.fill(0.0);
        cluster.iter().for_each(|&i| f64::axpy(1.0 / copies, influences.col_as_slice(i), change));
        let mut own_curvature = 0.0;
        let mut all_curvature = 0.0;
        let mut moves = vec![0.0; self.curvatures.nrows()];
        for &i in cluster {
            moves.fill(0.0);
            let parts = self.rows.col_as_slice(i).iter().zip(&*change).zip(&self.predictors);
            parts.for_each(|((x, change), &predictor)| moves[predictor] += x * change);
            own_curvature += moves
                .iter()
                .zip(self.curvatures.col_as_slice(i))
                .map(|(it, c)| c * it * it)
                .sum::<f64>();
            all_curvature += f64::dot(self.scores.col_as_slice(i), change);
        }
        let leverage = if all_curvature > 0.0 {
            (own_curvature / all_curvature).min(MOST_LEVERAGE)
        } else {
            0.0
        };
        copies / (1.0 - leverage).powi(2)
    }
}
