//! The subset search for any loss and any constraints, which refits after every move.
//!
//! It moves whole *blocks*: a feature alone, or a group.

use super::constants::TRIED;
use super::criterion::{Criterion, most_refitted_terms};
use super::wald::{Wald, covariance, places_of};
use crate::regression::design::Term;
use crate::regression::solver::{Penalised, Refit, refit};
use crate::regression::spec::{Interval, Settings};
use crate::subsets::{ADDED_AT_ONCE, MOST_MOVES};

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
    search.criterion = Criterion::for_loss(training, search.blocks.len(), &current.fit);
    for _ in 0..MOST_MOVES {
        current = search.eliminate(current);
        let Some(better) = search.improve(&current) else { break };
        current = better;
    }
    Some(current.fit)
}

impl Search<'_> {
    fn fit(&self, mut blocks: Vec<usize>, start: &[Term]) -> Option<Candidate> {
        let mut support: Vec<usize> =
            blocks.iter().flat_map(|&k| &self.blocks[k]).copied().collect();
        support.sort_unstable();
        let fit = refit(self.problem, &support, start, self.settings.limits)
            .filter(Refit::has_converged)?;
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

    /// Adds one of the strongest inactive blocks or, since terms may pay only together, several. One
    /// that is no gain beside the others may still be one in place of another.
    fn improve(&self, current: &Candidate) -> Option<Candidate> {
        let strongest = self.strongest_inactive(current);
        let mut room =
            most_refitted_terms(self.problem.training).saturating_sub(current.fit.terms.len());
        let fits =
            |&&k: &&usize| room.checked_sub(self.blocks[k].len()).map(|left| room = left).is_some();
        let several = &strongest[..strongest.iter().take_while(fits).count()];
        let additions =
            strongest.chunks(1).take(TRIED).chain((several.len() > 1).then_some(several));
        let larger = additions
            .filter_map(|new| self.fit([&current.blocks, new].concat(), &current.fit.terms));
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
        let covariance = covariance(&self.problem.training.hessian(&fit.terms));
        let strength = |&k: &usize| {
            let wald = Wald::new(&fit.terms, &places_of(&self.blocks[k], &fit.terms), &covariance);
            wald.statistic / (self.blocks[k].len() as f64).sqrt()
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
        ranked.into_iter().take(ADDED_AT_ONCE).map(|(k, _)| k).collect()
    }
}
