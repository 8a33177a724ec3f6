//! The rounds for one library: a search until the support settles, and then a refit.

use super::iterate::{Estimate, Rival};
use super::round::{Estimator, MOVING, Round, Task};
use super::search::{Search, rivals};
use crate::Error;
use crate::discover::constants::INSIGNIFICANT;
use crate::discover::data::Samples;
use crate::subsets::{Subset, SubsetCriterion};

/// The most rounds of a search, and of a refit. Most data takes fewer than six and two.
const MOST_ROUNDS: usize = 24;
/// After so many rounds the model error may only rise, since it can otherwise swing for ever.
const ROUNDS_OF_FALLING_ERROR: usize = 8;
/// The first rounds work on noisy states, so their errors say nothing of a systematic one.
const NOISY_ROUNDS: usize = 2;
/// A smaller support from an earlier round is refitted too, if the linearisation puts it within this much
/// of the last. With few or noisy samples the linearisation can be wrong by that much.
const CLOSE: f64 = 5.0 * INSIGNIFICANT;
/// In a random walk, what is taken for noise is about 0.8 of the move from one sample to the next.
const NOISE_OF_A_WALK: f64 = 0.6;
/// What any model must gain over the empty one. A walk's trends pass the usual tests too often.
const PRICE_OF_DYNAMICS: f64 = 3.0 * INSIGNIFICANT;

struct Refitted {
    estimate: Estimate,
    /// Its deviance plus the price of its terms.
    score: f64,
}

impl Estimator<'_> {
    /// Goes on from `start`, which may be the estimate for a library of a lower degree.
    pub fn run(&self, mut start: Estimate) -> Result<Estimate, Error> {
        start.coefficients.resize(self.library.unknowns(), 0.0);
        start.standard_errors.resize(self.library.unknowns(), 0.0);
        start.converged = false;
        let mut supports = vec![start.support()];
        let found = self.search(&start, &mut supports).map(|last| self.conclude(&last, supports));
        self.progress.check_cancelled()?;
        Ok(found.unwrap_or(start))
    }

    /// The last round of the search. The support of each is added to `supports`.
    fn search(&self, start: &Estimate, supports: &mut Vec<Vec<usize>>) -> Option<Round> {
        let mut last: Option<Round> = None;
        // The supports from here on were chosen under the present model error.
        let mut settled_from = 0;
        let mut has_fallen = false;
        for count in 0..MOST_ROUNDS {
            let now = last.as_ref().map_or(start, |round| &round.estimate);
            let task = Task { support: None, error_may_fall: count < ROUNDS_OF_FALLING_ERROR };
            let Some(mut round) = self.round(now, task) else { break };
            let support = round.estimate.support();
            if !round.has_settled {
                settled_from = supports.len();
            }
            // While the states still move much, the terms may yet change.
            let is_moving = support == now.support() && round.gain > MOVING;
            let mut is_done = supports[settled_from..].contains(&support) && !is_moving;
            let has_grown = now.rounds >= NOISY_ROUNDS && support.len() > now.support().len();
            if is_done || has_grown {
                let level = self.systematic_error(&round).unwrap_or(now.systematic);
                if level > now.systematic || (level < now.systematic && !has_fallen) {
                    has_fallen |= level < now.systematic;
                    round.estimate.systematic = level;
                    settled_from = supports.len() + 1;
                    is_done = false;
                }
            }
            supports.push(support);
            last = Some(round);
            if is_done {
                break;
            }
        }
        last
    }

    /// Refits the last support and its close rivals among `supports`, and keeps the one with the least
    /// deviance plus price.
    fn conclude(&self, last: &Round, mut supports: Vec<Vec<usize>>) -> Estimate {
        let Round { estimate, system, prices, .. } = last;
        let columns = |support: &[usize]| -> Option<Vec<usize>> {
            support.iter().map(|unknown| system.unknowns.binary_search(unknown).ok()).collect()
        };
        let value = |columns: &[usize]| Subset::new(system, columns).rss + prices.price(columns);
        let refit = |columns: &[usize]| {
            let subset = Subset::new(system, columns);
            let terms = subset.support.into_iter().zip(subset.coefficients);
            let coefficients = system.in_library(terms, self.library.unknowns());
            let refitted =
                self.refit(Estimate { coefficients, converged: false, ..estimate.clone() });
            Refitted { score: refitted.deviance + prices.price(columns), estimate: refitted }
        };
        let chosen = columns(&estimate.support()).unwrap_or_default();
        let bound = value(&chosen) + CLOSE * estimate.inflation;
        supports.sort_unstable();
        supports.dedup();
        let smaller =
            supports.iter().filter(|it| it.len() < chosen.len()).filter_map(|it| columns(it));
        let mut contest = vec![refit(&chosen)];
        contest.extend(
            smaller
                .filter(|it| value(it) < bound)
                .map(|it| refit(&it))
                .filter(|it| it.estimate.converged),
        );
        if !chosen.is_empty() {
            contest.extend(self.without_terms(estimate));
        }
        contest.sort_by(|a, b| a.score.total_cmp(&b.score));

        let Refitted { estimate: mut best, score } = contest.remove(0);
        let support = best.support();
        let only = |own: &[usize], other: &[usize]| {
            own.iter().copied().filter(|j| !other.contains(j)).collect()
        };
        if support == estimate.support() {
            best.rivals = rivals(system, self.library, prices, &chosen, estimate.inflation);
            let plain =
                Search::new(system, self.library, self.significance(system, estimate.inflation));
            best.negligible = only(
                &Vec::from_iter(plain.best.support.iter().map(|&j| system.unknowns[j])),
                &support,
            );
        }
        let close =
            contest.iter().filter(|it| it.score < score + INSIGNIFICANT && !support.is_empty());
        best.rivals.extend(
            close.map(|it| it.estimate.support()).map(|other| Rival {
                chosen: only(&support, &other),
                others: only(&other, &support),
            }),
        );
        best
    }

    /// The empty model, if the data is rough enough to be a random walk. A steep model can follow a walk
    /// by blaming the noise. That costs it only in ln det C, which the search does not see.
    fn without_terms(&self, found: &Estimate) -> Option<Refitted> {
        let Samples { summaries, states, step, .. } = self.samples;
        summaries[..*states]
            .iter()
            .all(|it| it.noise > NOISE_OF_A_WALK * it.speed * step)
            .then_some(())?;
        let zeros = vec![0.0; self.library.unknowns()];
        let start = Estimate::start(self.samples);
        let estimate = self.refit(Estimate {
            coefficients: zeros.clone(),
            standard_errors: zeros,
            rounds: found.rounds,
            ..start
        });
        estimate
            .converged
            .then(|| Refitted { score: estimate.deviance - PRICE_OF_DYNAMICS, estimate })
    }

    /// Iterates on the terms of `estimate` alone, whose own residuals then give the model error.
    fn refit(&self, mut estimate: Estimate) -> Estimate {
        for count in 0..MOST_ROUNDS {
            let task = Task {
                support: Some(&estimate.support()),
                error_may_fall: count < ROUNDS_OF_FALLING_ERROR,
            };
            let Some(round) = self.round(&estimate, task) else { break };
            estimate = round.estimate;
            if estimate.converged {
                break;
            }
        }
        estimate
    }
}
