//! Testing the terms that a subset search has found.

use super::constants::{BEYOND_DOUBT, MARGINAL, ROBUST, STRENGTH_GAP, TERMS_PER_MARGINAL};
use super::criterion::{Candidates, Criterion};
use super::sandwich::Sandwich;
use super::wald::{Wald, covariance};
use crate::regression::design::{RESOLUTION, Sample};
use crate::regression::solver::{Penalised, Refit, refit};
use crate::regression::spec::Limits;
use crate::statistics::for_block;

/// What is known of the noise, and so how far the classical tests can be trusted.
pub enum Noise<'a> {
    /// It has been whitened, or the tests are taken as they are.
    White,
    /// It is independent, but may be skewed or vary in size.
    Independent { sample: Sample<'a>, are_counts: bool },
    /// Rows are in clusters or have importance weights, and only the jackknife's variances hold.
    Uneven(Sample<'a>),
    /// Rows are dependent, and only their sums are at hand.
    Unknown,
}

/// A feature alone, or a group.
struct Block {
    features: Vec<usize>,
    is_forced: bool,
    /// Its χ², scaled so that it compares with the threshold of one term.
    strength: f64,
    /// The share of what the jackknife asks of it that it has.
    robustness: f64,
}

/// The refit of the terms that stand out, and of any that are forced in.
pub(super) struct Tested {
    pub fit: Refit,
    pub criterion: Criterion,
    /// From the weakest.
    blocks: Vec<Block>,
}

impl Tested {
    /// Refits the ascending `support` from a fit that is `near`, tests it, and drops what fails. None if it cannot be refitted.
    pub fn new(
        problem: &Penalised,
        support: &[usize],
        near: Option<&Refit>,
        noise: &Noise,
        limits: Limits,
    ) -> Option<Self> {
        let limits = limits.rough();
        let mut tested = Self::of(problem, refit(problem, support, near, limits)?, noise, limits);
        let without = |tested: Self, dropped: Vec<usize>| {
            let mut support = tested.fit.support();
            support.retain(|j| !dropped.contains(j));
            let smaller = refit(problem, &support, Some(&tested.fit), limits);
            smaller.map(|fit| Self::of(problem, fit, noise, limits)).ok_or(Box::new(tested))
        };
        while let dropped @ [_, ..] = &tested.least_robust()[..] {
            tested = match without(tested, dropped.to_vec()) {
                Ok(smaller) => smaller,
                Err(same) => return Some(*same),
            };
        }
        Some(match tested.stragglers() {
            dropped if dropped.is_empty() => tested,
            dropped => without(tested, dropped).unwrap_or_else(|same| *same),
        })
    }

    fn of(problem: &Penalised, fit: Refit, noise: &Noise, limits: Limits) -> Self {
        let Penalised { training, design, constraints, .. } = problem;
        let mut stands_for_block: Vec<bool> =
            (0..design.width()).map(|j| design.varies(j)).collect();
        constraints
            .groups
            .iter()
            .flat_map(|group| &group[1..])
            .for_each(|&j| stands_for_block[j] = false);
        let firsts = (0..design.width()).filter(|&j| stands_for_block[j]);
        let candidates = Candidates::new(firsts.map(|j| constraints.surcharge(&[j])));
        let criterion = Criterion::for_loss(training, candidates, &fit);
        let support = fit.support();
        if support.is_empty() {
            return Self { fit, criterion, blocks: Vec::new() };
        }
        let places = constraints.restricted(&support).blocks();
        let threshold = criterion.threshold(places.len());
        let variance = criterion.noise(&fit);
        let inflations = |sample, are_counts| {
            Sandwich::new(sample, training, &fit, are_counts)
                .inflations(&fit.terms, &places, variance)
        };
        let inflations = match noise {
            _ if fit.deviance <= RESOLUTION * training.null_deviance() => vec![1.0; places.len()],
            Noise::Independent { sample, are_counts } => inflations(sample, *are_counts),
            Noise::Uneven(sample) => inflations(sample, false),
            Noise::White | Noise::Unknown => vec![1.0; places.len()],
        };

        let covariance = covariance(&fit.hessian(training));
        let block = |(places, inflation): (&Vec<usize>, f64)| {
            let features: Vec<usize> = places.iter().map(|&place| support[place]).collect();
            let is_forced = features.iter().any(|&j| constraints.force(j));
            let required = for_block(threshold, features.len()) + constraints.surcharge(&features);
            let mut chi_squared = Wald::new(&fit.terms, places, &covariance).statistic / variance;
            // Wald's statistic ignores constraints, and collapses as classes come close to separation.
            if !problem.refits_linearly()
                && !is_forced
                && chi_squared < STRENGTH_GAP * inflation * required
            {
                let others: Vec<usize> =
                    support.iter().copied().filter(|j| !features.contains(j)).collect();
                let smaller =
                    refit(problem, &others, Some(&fit), limits).filter(Refit::has_converged);
                chi_squared =
                    smaller.map_or(f64::INFINITY, |it| (it.deviance - fit.deviance) / variance);
            }
            let robust = chi_squared / inflation;
            let (chi_squared, asked) = match noise {
                Noise::Uneven(_) => (robust, required),
                _ => (chi_squared, for_block(ROBUST, features.len())),
            };
            let robustness = if inflation > 1.0 { robust / asked } else { f64::INFINITY };
            Block { features, is_forced, strength: chi_squared * threshold / required, robustness }
        };
        let mut blocks: Vec<Block> = places.iter().zip(inflations).map(block).collect();
        blocks.sort_by(|a, b| a.strength.total_cmp(&b.strength));
        Self { fit, criterion, blocks }
    }

    fn free_blocks(&self) -> impl Iterator<Item = &Block> {
        self.blocks.iter().filter(|block| !block.is_forced)
    }

    /// The features of the worse half of the blocks that fail the jackknife. The rest may pass without them.
    fn least_robust(&self) -> Vec<usize> {
        let mut failing: Vec<&Block> =
            self.free_blocks().filter(|block| block.robustness < 1.0).collect();
        failing.sort_by(|a, b| a.robustness.total_cmp(&b.robustness));
        failing.truncate(failing.len().div_ceil(2));
        failing.into_iter().flat_map(|block| block.features.clone()).collect()
    }

    /// The features of the odd block that barely passed when all the others are far stronger, since the
    /// best of many useless ones looks just like that.
    fn stragglers(&self) -> Vec<usize> {
        let blocks: Vec<&Block> = self.free_blocks().collect();
        let bound = self.criterion.risk_inflation() + MARGINAL;
        let (marginal, others) =
            blocks.split_at(blocks.partition_point(|block| block.strength < bound));
        let is_gap =
            |(weak, strong): (&&Block, &&Block)| strong.strength > STRENGTH_GAP * weak.strength;
        match marginal.len() <= blocks.len().div_ceil(TERMS_PER_MARGINAL)
            && marginal.last().zip(others.first()).is_some_and(is_gap)
        {
            true => marginal.iter().flat_map(|block| block.features.clone()).collect(),
            false => Vec::new(),
        }
    }

    /// Whether any term is there by its evidence.
    pub fn has_free_terms(&self) -> bool {
        self.free_blocks().next().is_some()
    }

    /// The logarithm of the number of sets like this one, for each degree of freedom.
    pub fn crowding(&self) -> f64 {
        self.criterion.crowding(self.free_blocks().count())
    }

    /// Whether every such term is far above its threshold, as it is if there is none.
    pub fn is_beyond_doubt(&self) -> bool {
        let threshold = self.criterion.threshold(self.blocks.len());
        self.free_blocks().all(|block| block.strength > BEYOND_DOUBT * threshold)
    }

    /// The features that pass, in ascending order. One that is forced in has had no test until now.
    pub fn stands_out(&self) -> Vec<usize> {
        let threshold = self.criterion.threshold(self.blocks.len());
        let passes = |block: &&Block| {
            !block.is_forced || (block.strength >= threshold && block.robustness >= 1.0)
        };
        let mut features: Vec<usize> =
            self.blocks.iter().filter(passes).flat_map(|block| block.features.clone()).collect();
        features.sort_unstable();
        features
    }

    /// The χ² by which choosing these terms on all rows flatters them on held-out ones. A useless term
    /// that just passed τ gains τ there and loses τ on new rows, and a term far above τ would be chosen anyway.
    pub fn optimism(&self) -> f64 {
        let threshold = self.criterion.threshold(self.blocks.len());
        let of_block = |block: &Block| {
            2.0 * for_block(threshold, block.features.len())
                * (threshold / block.strength).powi(self.criterion.doubt_exponent()).min(1.0)
        };
        self.free_blocks().map(of_block).sum()
    }
}
