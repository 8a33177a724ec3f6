//! The subset search for any loss and any constraints, which refits after every move.
//!
//! It moves whole *blocks*: a feature alone, or a group.

use super::constants::{MOST_RESCALINGS, RESCALED, SURELY_NEEDED, TRIED};
use super::criterion::{Candidates, Criterion, most_refitted_terms};
use super::wald::{Elimination, places_of};
use crate::regression::solver::{Penalised, Refit, refit};
use crate::regression::spec::{Interval, Settings};
use crate::statistics::for_block;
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
    // A few terms may bring whole blocks, which can be too many to refit.
    let mut room = most_refitted_terms(training).max(start.len());
    let fits = |&k: &usize| room.checked_sub(blocks[k].len()).map(|left| room = left).is_some();
    let chosen = (0..blocks.len()).filter(is_in_start).filter(fits).collect();

    let candidates = Candidates::new(blocks.iter().map(|block| constraints.surcharge(block)));
    let mut search =
        Search { settings, problem, blocks, criterion: Criterion::new(design, candidates) };
    let mut current = search.fit(chosen, None)?;
    search.criterion = Criterion::for_loss(training, candidates, &current.fit);
    for _ in 0..MOST_RESCALINGS {
        current = search.eliminate(current);
        for _ in 0..MOST_MOVES {
            let Some(better) = search.improve(&current) else { break };
            current = better;
        }
        let later = Criterion::for_loss(training, candidates, &current.fit);
        let earlier = std::mem::replace(&mut search.criterion, later);
        if (later.noise(&current.fit) / earlier.noise(&current.fit)).ln().abs() < RESCALED {
            break;
        }
    }
    Some(current.fit)
}

impl Search<'_> {
    fn fit(&self, mut blocks: Vec<usize>, near: Option<&Refit>) -> Option<Candidate> {
        let mut support: Vec<usize> =
            blocks.iter().flat_map(|&k| &self.blocks[k]).copied().collect();
        support.sort_unstable();
        let fit = refit(self.problem, &support, near, self.settings.limits.rough())
            .filter(Refit::has_converged)?;
        // A bound may hold a block at zero, and then it costs nothing.
        blocks.retain(|&k| !places_of(&self.blocks[k], &fit.terms).is_empty());
        Some(Candidate { blocks, fit })
    }

    fn surcharge(&self, block: usize) -> f64 {
        self.problem.constraints.surcharge(&self.blocks[block])
    }

    /// The χ² that a block needs as one of so many.
    fn required(&self, block: usize, count: usize) -> f64 {
        for_block(self.criterion.threshold(count.max(1)), self.blocks[block].len())
            + self.surcharge(block)
    }

    fn value(&self, Candidate { blocks, fit }: &Candidate) -> f64 {
        let mut sizes: Vec<usize> = blocks.iter().map(|&k| self.blocks[k].len()).collect();
        sizes.sort_unstable();
        let surcharges = blocks.iter().map(|&k| self.surcharge(k)).sum();
        self.criterion.prices(sizes).sum::<f64>()
            + self.criterion.surcharge(surcharges, fit.terms.len())
            + self.criterion.misfit(fit.deviance)
    }

    fn is_allowed(&self, candidate: &Candidate) -> bool {
        candidate.fit.terms.len() <= self.settings.most_terms()
    }

    /// Adds several of the strongest inactive blocks, since terms may pay only together, or else one. One
    /// that is no gain beside the others may still be one in place of another.
    fn improve(&self, current: &Candidate) -> Option<Candidate> {
        let strongest = self.strongest_inactive(current);
        let mut room =
            most_refitted_terms(self.problem.training).saturating_sub(current.fit.terms.len());
        let fits =
            |&&k: &&usize| room.checked_sub(self.blocks[k].len()).map(|left| room = left).is_some();
        let several = &strongest[..strongest.iter().take_while(fits).count()];
        let additions = (several.len() > 1)
            .then_some(several)
            .into_iter()
            .chain(strongest.chunks(1).take(TRIED));
        let larger = additions
            .filter_map(|new| self.fit([&current.blocks, new].concat(), Some(&current.fit)));
        larger.map(|other| self.eliminate(other)).find(|other| {
            let is_new = other.blocks != current.blocks;
            is_new
                && self.criterion.prefers(self.value(other), self.value(current))
                && self.is_allowed(other)
        })
    }

    /// Drops weak blocks for as long as that pays, or there are too many terms.
    fn eliminate(&self, mut current: Candidate) -> Candidate {
        loop {
            let without = |dropped: Vec<usize>| {
                let kept = current.blocks.iter().copied().filter(|k| !dropped.contains(k));
                self.fit(kept.collect(), Some(&current.fit))
            };
            let is_better = |other: &Candidate| {
                self.value(other) < self.value(&current) || !self.is_allowed(&current)
            };
            match self.worth_dropping(&current).into_iter().filter_map(without).find(is_better) {
                Some(smaller) => current = smaller,
                None => return current,
            }
        }
    }

    /// Sets of blocks, the most promising first. Backward elimination by Wald's statistic needs no refit,
    /// so it proposes all that are clearly weak, then half of those and so on. Then come the weakest singly.
    fn worth_dropping(&self, candidate: &Candidate) -> Vec<Vec<usize>> {
        let Candidate { blocks, fit } = candidate;
        if blocks.is_empty() {
            return Vec::new();
        }
        let noise = self.criterion.noise(fit);
        let mut elimination = Elimination::new(&fit.terms, &fit.hessian(self.problem.training));
        let mut left: Vec<(usize, Vec<usize>)> =
            blocks.iter().map(|&k| (k, places_of(&self.blocks[k], &fit.terms))).collect();
        let strengths = |elimination: &Elimination, left: &[(usize, Vec<usize>)]| {
            let strength = |(k, places): &(usize, Vec<usize>)| {
                elimination.statistic(places) / (noise * self.required(*k, left.len()))
            };
            let mut ranked: Vec<(usize, f64)> = left.iter().map(strength).enumerate().collect();
            ranked.sort_by(|(_, a), (_, b)| a.total_cmp(b));
            ranked
        };
        // Wald's statistic ignores constraints.
        let is_reliable = self.problem.constraints.are_free() && self.is_allowed(candidate);
        let weakest = strengths(&elimination, &left).into_iter().take(TRIED);
        let singles = weakest.filter(|&(_, strength)| !(is_reliable && strength > SURELY_NEEDED));
        let singles: Vec<Vec<usize>> =
            singles.map(|(position, _)| vec![blocks[position]]).collect();
        let mut weak = Vec::new();
        while let Some(&(position, ..0.5)) =
            strengths(&elimination, &left).first().filter(|_| is_reliable)
        {
            let (block, places) = left.swap_remove(position);
            elimination.remove(&places);
            weak.push(block);
        }
        let counts = std::iter::successors(Some(weak.len()), |count| Some(count / 2));
        counts
            .take_while(|&count| count > 1)
            .map(|count| weak[..count].to_vec())
            .chain(singles)
            .collect()
    }

    /// The inactive blocks with the largest gradient, in a direction that their bounds allow.
    fn strongest_inactive(&self, Candidate { blocks, fit }: &Candidate) -> Vec<usize> {
        let Penalised { training, design, constraints, .. } = self.problem;
        let c = fit.negative_gradient(training);
        let gain = |&j: &usize| match constraints.bounds[j].bars_sign_of(c[j]) {
            true => 0.0,
            false => c[j] * c[j] / design.squared_norms[j],
        };
        let room = most_refitted_terms(training).saturating_sub(fit.terms.len());
        let threshold = self.criterion.threshold(blocks.len() + 1);
        let mut ranked = Vec::new();
        for (k, block) in self.blocks.iter().enumerate() {
            let required = for_block(threshold, block.len()) + self.surcharge(k);
            let score = block.iter().map(gain).sum::<f64>() / required;
            if score > 0.0 && block.len() <= room {
                ranked.push((k, score));
            }
        }
        ranked.sort_unstable_by(|(_, a), (_, b)| b.total_cmp(a));
        let inactive = ranked.into_iter().map(|(k, _)| k).filter(|k| !blocks.contains(k));
        inactive.take(ADDED_AT_ONCE).collect()
    }
}
