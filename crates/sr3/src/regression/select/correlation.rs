//! Estimating how the noise of groups or of a series is correlated.
//!
//! The terms and the correlation are found in turn, each given the other. Too many terms fit the noise
//! and hide its correlation, and too few leave signal that looks like it. So the search starts once from
//! the correlation of the target itself and once from none, and the criterion decides.

use super::constants::{MOST_CORRELATION, MOST_ROUNDS, SIGNIFICANT};
use super::pruning::pruner;
use crate::regression::design::{
    Correlation, Design, FoldMoments, RESOLUTION, ResidualSums, Standardisation, Term, Whitening,
};
use crate::regression::solver::least_squares_on;

/// None if the noise looks independent.
pub fn estimate_whitening(moments: &FoldMoments, how: Standardisation) -> Option<Whitening> {
    let raw = moments.design(how, None);
    let search = Search { moments, how, raw: &raw };
    let of_target = search.whitening(&raw, &[]);
    let (cautious, bold) = rayon::join(|| search.settle(of_target), || search.settle(None));
    // A few terms that are constant within the groups can fit all of their means.
    let groups = moments.residual_sums(&raw, &[]).1.groups.len();
    let fits_groups = groups > 0 && 2 * bold.terms.saturating_sub(cautious.terms) >= groups;
    if bold.criterion < cautious.criterion && !fits_groups {
        bold.whitening
    } else {
        cautious.whitening
    }
}

struct Search<'a> {
    moments: &'a FoldMoments,
    how: Standardisation,
    raw: &'a Design,
}

struct Settled {
    whitening: Option<Whitening>,
    terms: usize,
    /// With the log determinant of the noise's covariance.
    criterion: f64,
}

impl Search<'_> {
    fn settle(&self, mut whitening: Option<Whitening>) -> Settled {
        let mut support = Vec::new();
        let mut round = 1;
        loop {
            let design = self.moments.design(self.how, whitening);
            let found = pruner(&design, &[], usize::MAX).search(&support).support;
            let terms = least_squares_on(&design, &found);
            if (round > 1 && found == support) || round == MOST_ROUNDS {
                let support = Vec::from_iter(terms.iter().map(|&(j, _)| j));
                let value =
                    pruner(self.raw, &[], usize::MAX).value(design.residual_sum(&terms), &support);
                return Settled {
                    whitening,
                    terms: terms.len(),
                    criterion: value + self.log_determinant(whitening),
                };
            }
            whitening = self.whitening(&design, &terms);
            support = found;
            round += 1;
        }
    }

    fn log_determinant(&self, whitening: Option<Whitening>) -> f64 {
        match whitening.map(|whitening| whitening.correlation) {
            None => 0.0,
            Some(Correlation::Serial(rho)) => {
                -(self.moments.used_bins().len() as f64) * (1.0 - rho * rho).ln()
            }
            Some(Correlation::WithinGroups(theta)) => {
                let (_, sums) = self.moments.residual_sums(self.raw, &[]);
                sums.groups.iter().map(|(weight, _)| (weight * theta).ln_1p()).sum()
            }
        }
    }

    /// From the residuals of `terms` that were fitted to `design`.
    fn whitening(&self, design: &Design, terms: &[Term]) -> Option<Whitening> {
        let (total, sums) = self.moments.residual_sums(design, terms);
        match sums.groups.len() {
            _ if total <= RESOLUTION * self.raw.btb => None,
            0 => self.serial(total, &sums),
            _ => self.within_groups(total, &sums.groups, terms.len()),
        }
    }

    /// By the statistic of Durbin and Watson. An estimate is about (1 + 3ρ)/m too low (Kendall).
    fn serial(&self, total: f64, sums: &ResidualSums) -> Option<Whitening> {
        let rows = self.moments.rows() as f64;
        let rho =
            1.0 - 0.5 * (sums.differences / sums.difference_weight) / (total / self.raw.weight_sum);
        let correlation =
            Correlation::Serial((rho + (1.0 + 3.0 * rho) / rows).min(MOST_CORRELATION));
        (rho > SIGNIFICANT / rows.sqrt()).then_some(Whitening { correlation, effective_share: 1.0 })
    }

    /// By the analysis of variance, given the weight and the mean residual of each of the `groups`.
    fn within_groups(&self, total: f64, groups: &[(f64, f64)], terms: usize) -> Option<Whitening> {
        let Design { sample_size, weight_sum, .. } = *self.raw;
        let rows = sample_size as f64;
        let count = groups.len() as f64;
        let between: f64 = groups.iter().map(|(weight, mean)| weight * mean * mean).sum();
        let within = (total - between).max(0.0) / (rows - count);
        let degrees = count - 1.0;
        if rows <= count
            || degrees == 0.0
            || between / degrees <= within * (1.0 + SIGNIFICANT * (2.0 / degrees).sqrt())
        {
            return None;
        }
        // The terms may have used up some of the degrees of freedom between the groups.
        let mean_square = between / (degrees - terms as f64).max(0.5 * degrees);
        let typical_weight = (weight_sum
            - groups.iter().map(|(weight, _)| weight * weight / weight_sum).sum::<f64>())
            / degrees;
        let shared = (mean_square - within) / typical_weight;
        let own = within.max((1.0 - MOST_CORRELATION) * shared * weight_sum / rows);
        Some(Whitening {
            correlation: Correlation::WithinGroups(shared / own),
            effective_share: (count + (rows - count) * within / own) / rows,
        })
    }
}
