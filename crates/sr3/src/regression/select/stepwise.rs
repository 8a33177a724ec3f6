//! The subset search for any loss and any constraints, which refits after every move.
//!
//! It moves whole *blocks*: a feature alone, or a group.

use sr3_ops::linalg::{self, GrowingCholesky, Kernels};

use super::constants::{MARGINAL, MOST_MOVES, STRENGTH_GAP, TRIED};
use super::criterion::{Criterion, most_refitted_terms};
use crate::regression::design::Term;
use crate::regression::solver::{Penalised, Refit, refit};
use crate::regression::spec::{Interval, Settings};

struct Search<'a> {
    settings: &'a Settings,
    problem: &'a Penalised<'a>,
    /// What may come and go, without its constant features.
    blocks: Vec<Vec<usize>>,
    criterion: Criterion,
}

/// Some blocks, and the fit on them and on the features that are forced in.
struct Candidate {
    blocks: Vec<usize>,
    fit: Refit,
}

/// Searches from the support `start`. None if not even that can be refitted.
pub(super) fn search(settings: &Settings, problem: &Penalised, start: &[usize]) -> Option<Refit> {
    let Penalised { training, design, constraints, .. } = problem;
    let mut blocks = constraints.blocks();
    blocks.retain(|block| !block.iter().any(|&j| constraints.force(j)));
    for block in &mut blocks {
        block.retain(|&j| design.varies(j) && constraints.bounds[j] != Interval::ZERO);
    }
    blocks.retain(|block| !block.is_empty());
    let is_in_start = |&k: &usize| blocks[k].iter().any(|j| start.binary_search(j).is_ok());
    let chosen = (0..blocks.len()).filter(is_in_start).collect();

    let criterion = Criterion::new(design, blocks.len());
    let mut search = Search { settings, problem, blocks, criterion };
    let mut current = search.fit(chosen, &[])?;
    if let Some(likelihood) = &training.likelihood {
        let residual_degrees = design.degrees_of_freedom.saturating_sub(current.fit.terms.len());
        let mean_deviance = current.fit.deviance / residual_degrees.max(1) as f64;
        // No less than the loss itself assumes, which is the mean weight of an observation.
        let least = design.weight_sum / design.sample_size as f64;
        search.criterion =
            criterion.with_dispersion(likelihood.family.dispersion(mean_deviance).max(least));
    }
    for _ in 0..MOST_MOVES {
        current = search.eliminate(current);
        let Some(better) = search.improve(&current) else { break };
        current = better;
    }
    Some(search.without_marginal_block(current).fit)
}

impl Search<'_> {
    fn fit(&self, mut blocks: Vec<usize>, start: &[Term]) -> Option<Candidate> {
        let mut support: Vec<usize> =
            blocks.iter().flat_map(|&k| &self.blocks[k]).copied().collect();
        support.sort_unstable();
        let fit = refit(self.problem, &support, start, self.settings.limits)
            .filter(|fit| fit.failure.is_none())?;
        // A bound may hold a block at zero, and then it costs nothing.
        blocks.retain(|&k| fit.terms.iter().any(|(j, _)| self.blocks[k].contains(j)));
        Some(Candidate { blocks, fit })
    }

    fn value(&self, Candidate { blocks, fit }: &Candidate) -> f64 {
        let mut sizes: Vec<usize> = blocks.iter().map(|&k| self.blocks[k].len()).collect();
        sizes.sort_unstable();
        self.criterion.prices(sizes).sum::<f64>() + self.criterion.misfit(fit.deviance)
    }

    fn is_allowed(&self, candidate: &Candidate) -> bool {
        candidate.fit.terms.len() <= self.settings.most_terms()
    }

    /// Adds a block. One that is no gain beside the others may still be one in place of another.
    fn improve(&self, current: &Candidate) -> Option<Candidate> {
        let with = |new: usize| {
            self.fit(current.blocks.iter().copied().chain([new]).collect(), &current.fit.terms)
        };
        let larger = self.strongest_inactive(current).into_iter().filter_map(with);
        larger.map(|other| self.eliminate(other)).find(|other| {
            self.criterion.prefers(self.value(other), self.value(current)) && self.is_allowed(other)
        })
    }

    /// Drops weak blocks for as long as that pays, or there are too many terms.
    fn eliminate(&self, mut current: Candidate) -> Candidate {
        loop {
            let is_better = |other: &Candidate| {
                self.value(other) < self.value(&current) || !self.is_allowed(&current)
            };
            let smaller = self.each_without_one(&current).take(TRIED).find(is_better);
            match smaller {
                Some(smaller) => current = smaller,
                None => return current,
            }
        }
    }

    /// Drops the odd block that barely passed when all the others are far stronger, since the best of
    /// many useless ones looks just like that.
    fn without_marginal_block(&self, current: Candidate) -> Candidate {
        let smaller: Vec<Candidate> = self.each_without_one(&current).take(2).collect();
        let Ok([first, second]) = <[Candidate; 2]>::try_from(smaller) else { return current };
        let [weakest, next] =
            [&first, &second].map(|other| self.value(other) - self.value(&current));
        if weakest < MARGINAL && next > STRENGTH_GAP * (weakest + MARGINAL) {
            first
        } else {
            current
        }
    }

    /// The fits that lack one block, from the weakest block on. Each is fitted when it is asked for.
    fn each_without_one(&self, current: &Candidate) -> impl Iterator<Item = Candidate> {
        self.weakest_first(current).into_iter().filter_map(|position| {
            let mut blocks = current.blocks.clone();
            blocks.remove(position);
            self.fit(blocks, &current.fit.terms)
        })
    }

    /// The positions of a candidate's blocks, by their Wald statistic over the root of their size.
    fn weakest_first(&self, Candidate { blocks, fit }: &Candidate) -> Vec<usize> {
        if blocks.is_empty() {
            return Vec::new();
        }
        let (support, values): (Vec<usize>, Vec<f64>) = fit.terms.iter().copied().unzip();
        let hessian = self.problem.training.hessian(&fit.terms);
        let mut factor = GrowingCholesky::default();
        factor.extend(&Vec::from_iter(0..support.len()), &|i, j| hessian[(i, j)]);
        let covariance = linalg::inverse(factor.lower());
        let strength = |&k: &usize| {
            let places: Vec<usize> =
                self.blocks[k].iter().filter_map(|j| support.binary_search(j).ok()).collect();
            let values: Vec<f64> = places.iter().map(|&i| values[i]).collect();
            let mut factor = GrowingCholesky::default();
            factor.extend(&places, &|i, j| covariance[(i, j)]);
            let mut solved = values.clone();
            factor.solve(&mut solved);
            f64::dot(&values, &solved) / (self.blocks[k].len() as f64).sqrt()
        };
        let strengths: Vec<f64> = blocks.iter().map(strength).collect();
        let mut order = Vec::from_iter(0..blocks.len());
        order.sort_by(|&i, &j| strengths[i].total_cmp(&strengths[j]));
        order
    }

    /// The inactive blocks with the largest gradient, in a direction that their bounds allow.
    fn strongest_inactive(&self, Candidate { blocks, fit }: &Candidate) -> Vec<usize> {
        let Penalised { training, design, constraints, .. } = self.problem;
        let c = training.negative_gradient(&fit.terms);
        let gain = |&j: &usize| match constraints.bounds[j].bars_sign_of(c[j]) {
            true => 0.0,
            false => c[j] * c[j] / design.squared_norms[j],
        };
        let room = most_refitted_terms(training).saturating_sub(fit.terms.len());
        let mut ranked = Vec::new();
        for (k, block) in self.blocks.iter().enumerate() {
            let score = block.iter().map(gain).sum::<f64>() / (block.len() as f64).sqrt();
            if score > 0.0 && block.len() <= room && !blocks.contains(&k) {
                ranked.push((k, score));
            }
        }
        ranked.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        ranked.into_iter().take(TRIED).map(|(k, _)| k).collect()
    }
}
