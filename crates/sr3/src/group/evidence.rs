//! How well a partition of the tasks explains the data.
//!
//! With a Gaussian prior of variance γσ² on each group's coefficients, and σ maximised out, minus
//! twice the log likelihood is N ln Σbᵀ(I + γAAᵀ)⁻¹b + Σ ln det(I + γAAᵀ) over the groups. Unlike
//! BIC it is also right for a group with fewer rows than columns.

use std::collections::HashMap;

use faer::Mat;
use rayon::prelude::*;
use sr3_ops::linalg::{self, Kernels};

use super::tasks::Tasks;

/// The γ that are tried: from 1e-4 to 1e11 over a column's square, two to a decade.
const GAMMAS: usize = 31;

/// For each γ, a group's share of the sum of squares and of the logarithm of the determinant.
type Shares = Vec<[f64; 2]>;

pub(super) struct Evidence {
    /// Each task's AᵀA, Aᵀb and bᵀb.
    moments: Vec<(Mat<f64>, Vec<f64>, f64)>,
    rows: f64,
    mean_squared_norm: f64,
    known: HashMap<Vec<usize>, Shares>,
}

impl Evidence {
    pub fn new(tasks: &Tasks) -> Self {
        let moments = tasks.a.iter().zip(&tasks.b).map(|(a, b)| {
            let a = linalg::contiguous(a.view()).expect("tasks are contiguous");
            let mut atb = vec![0.0; a.ncols()];
            linalg::apply_adjoint(a, b, &mut atb);
            (linalg::gram(a), atb, linalg::norm_squared(b))
        });
        Self {
            moments: moments.collect(),
            rows: tasks.rows() as f64,
            mean_squared_norm: tasks.mean_squared_norm(),
            known: HashMap::new(),
        }
    }

    /// The score of `groups` at its best γ. Lower is better.
    pub fn score(&mut self, groups: &[Vec<usize>]) -> f64 {
        let new = groups.par_iter().filter(|group| !self.known.contains_key(*group));
        let new: Vec<_> = new.map(|group| (group.clone(), self.shares(group))).collect();
        self.known.extend(new);
        let shares: Vec<&Shares> = groups.iter().map(|group| &self.known[group]).collect();
        let at = |k: usize| {
            let [squares, volume] =
                [0, 1].map(|part| shares.iter().map(|shares| shares[k][part]).sum::<f64>());
            self.rows * squares.max(f64::MIN_POSITIVE).ln() + volume
        };
        let scores: Vec<f64> = (0..GAMMAS).map(at).collect();
        let best = (0..GAMMAS).min_by(|&i, &j| scores[i].total_cmp(&scores[j])).unwrap_or(0);
        match scores.get(best.wrapping_sub(1)..best + 2) {
            Some(&[before, at, after]) if (before + after - 2.0 * at).is_normal() => {
                at - (before - after).powi(2) / (8.0 * (before + after - 2.0 * at))
            }
            _ => scores[best],
        }
    }

    fn shares(&self, group: &[usize]) -> Shares {
        let d = self.moments[0].1.len();
        let mut gram = Mat::zeros(d, d);
        let mut atb = vec![0.0; d];
        let mut btb = 0.0;
        for (its_gram, its_atb, its_btb) in group.iter().map(|&task| &self.moments[task]) {
            gram += its_gram;
            f64::axpy(1.0, its_atb, &mut atb);
            btb += its_btb;
        }
        let at = |k: usize| {
            let ridge = self.mean_squared_norm * 10f64.powf(4.0 - 0.5 * k as f64);
            let (mut factor, mut explained): (Mat<f64>, _) = (gram.clone(), atb.clone());
            (0..d).for_each(|j| factor[(j, j)] += ridge);
            if !f64::cholesky(factor.as_mut()) {
                return [f64::INFINITY; 2];
            }
            f64::solve_lower(factor.as_ref(), linalg::column_mut(&mut explained));
            let volume = (0..d).map(|j| (factor[(j, j)].powi(2) / ridge).ln()).sum();
            [(btb - linalg::norm_squared(&explained)).max(1e-13 * btb), volume]
        };
        (0..GAMMAS).into_par_iter().map(at).collect()
    }
}
