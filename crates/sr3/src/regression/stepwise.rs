//! Pruning for any loss and any shape, by refitting after every move.
//!
//! A feature, or a whole group, stays if it lowers the deviance by more than the luckiest of so
//! many useless ones would.

use sr3_ops::linalg::{self, GrowingCholesky, Kernels};

use super::posed::Posed;
use super::refit::{self, Refit};
use super::training::RESOLUTION;
use super::{Loss, Regression};

/// How many of the most promising moves of each kind are tried.
const TRIED: usize = 3;
const MOST_ADDITIONS: usize = 60;
/// The luckiest useless unit passes its price by this much about one time in a hundred.
const BEYOND_LUCK: f64 = 6.0;

struct Search<'a> {
    settings: &'a Regression,
    posed: &'a Posed<'a>,
    /// What may come and go, without its constant columns.
    units: Vec<Vec<usize>>,
    /// What a unit of deviance is worth; none if it is estimated with each fit.
    dispersion: Option<f64>,
}

/// Some units, and the fit on them and on the features that are forced in.
struct Subset {
    units: Vec<usize>,
    fit: Refit,
    criterion: f64,
}

/// Searches from the support `start`, for at most `limit` terms. None if not even that refits.
pub(super) fn search(
    settings: &Regression,
    posed: &Posed,
    start: &[usize],
    limit: usize,
) -> Option<Refit> {
    let (shape, training) = (&posed.shape, posed.training);
    let mut units = shape.units();
    units.retain(|unit| !unit.iter().any(|&j| shape.is_forced(j)));
    units.iter_mut().for_each(|unit| {
        unit.retain(|&j| training.diagonal[j] > 0.0 && shape.ranges[j] != (0.0, 0.0))
    });
    units.retain(|unit| !unit.is_empty());
    let chosen: Vec<usize> = (0..units.len())
        .filter(|&k| units[k].iter().any(|j| start.binary_search(j).is_ok()))
        .collect();

    let mut search = Search { settings, posed, units, dispersion: None };
    let mut current = search.subset(chosen, &[])?;
    if let Some(response) = &training.response {
        // Counts are often more spread out than Poisson's law allows.
        let left = training.freedom.saturating_sub(current.fit.terms.len()).max(1) as f64;
        let spread = if response.loss == Loss::Poisson { current.fit.deviance / left } else { 1.0 };
        search.dispersion = Some(spread.max(training.mass / training.rows as f64));
        current.criterion = search.criterion(&current.units, &current.fit);
    }
    for _ in 0..MOST_ADDITIONS {
        current = search.eliminate(current, limit);
        let is_better = |other: &Subset| {
            other.criterion < current.criterion - 1e-9 && other.fit.terms.len() <= limit
        };
        let with = |new: usize| {
            search.subset(current.units.iter().copied().chain([new]).collect(), &current.fit.terms)
        };
        let mut larger = search.strongest_outsiders(&current).into_iter().filter_map(with);
        // One that is no gain beside the others may still be one in place of another.
        let Some(better) =
            larger.by_ref().map(|other| search.eliminate(other, limit)).find(is_better)
        else {
            break;
        };
        current = better;
    }
    Some(search.without_straggler(current).fit)
}

impl Search<'_> {
    fn subset(&self, units: Vec<usize>, start: &[(usize, f64)]) -> Option<Subset> {
        let mut support: Vec<usize> = units.iter().flat_map(|&k| &self.units[k]).copied().collect();
        support.sort_unstable();
        let fit = refit::shaped(self.settings, self.posed, &support, start)
            .filter(|fit| fit.status.is_converged())?;
        // A bound may hold a unit at zero, and then it costs nothing.
        let is_used = |&k: &usize| fit.terms.iter().any(|term| self.units[k].contains(&term.0));
        let units: Vec<usize> = units.into_iter().filter(is_used).collect();
        Some(Subset { criterion: self.criterion(&units, &fit), units, fit })
    }

    /// The deviance in units of the noise, plus the price of each unit.
    fn criterion(&self, units: &[usize], fit: &Refit) -> f64 {
        let (training, count) = (self.posed.training, self.units.len() as f64);
        let (n, mut terms, mut price) = (training.freedom as f64, 0.0, 0.0);
        let mut sizes: Vec<usize> = units.iter().map(|&k| self.units[k].len()).collect();
        sizes.sort_unstable();
        for (size, i) in sizes.into_iter().zip((1..).map(f64::from)) {
            // The stricter of the risk inflation criterion and the extended BIC, and for each further
            // member about what keeps the tail of χ² as small.
            let single =
                (2.0 * count.ln()).max(n.ln() + 2.0 * ((count - i + 1.0) / i).ln().max(0.0));
            let threshold = single
                + (size - 1) as f64
                + 2.0 * (0.5 * single).sqrt() * ((size as f64).sqrt() - 1.0);
            terms += size as f64;
            price +=
                threshold * if self.dispersion.is_some() { 1.0 } else { n / (n - terms).max(0.5) };
        }
        price
            + match self.dispersion {
                Some(dispersion) => fit.deviance / dispersion,
                None => n * fit.deviance.max(RESOLUTION * training.btb).max(f64::MIN_POSITIVE).ln(),
            }
    }

    /// Drops weak units for as long as that pays, or there are more terms than the `limit`.
    fn eliminate(&self, mut current: Subset, limit: usize) -> Subset {
        loop {
            let without = |position| self.without(&current, position);
            let is_wanted = |other: &Subset| {
                other.criterion < current.criterion || current.fit.terms.len() > limit
            };
            match self.weakest(&current).into_iter().filter_map(without).take(TRIED).find(is_wanted)
            {
                Some(smaller) => current = smaller,
                None => return current,
            }
        }
    }

    /// Drops the odd unit that barely passed when all the others are far stronger. The luckiest of
    /// many useless ones passes about one time in four, and looks just like that.
    fn without_straggler(&self, current: Subset) -> Subset {
        let mut smaller = self
            .weakest(&current)
            .into_iter()
            .filter_map(|position| self.without(&current, position));
        let (Some(first), Some(second)) = (smaller.next(), smaller.next()) else { return current };
        let [weakest, next] = [&first, &second].map(|other| other.criterion - current.criterion);
        if weakest < BEYOND_LUCK && next > 2.0 * (weakest + BEYOND_LUCK) { first } else { current }
    }

    fn without(&self, subset: &Subset, position: usize) -> Option<Subset> {
        let mut units = subset.units.clone();
        units.remove(position);
        self.subset(units, &subset.fit.terms)
    }

    /// The positions of the units in `subset`, by how little Wald's test says that each term is worth.
    fn weakest(&self, Subset { units, fit, .. }: &Subset) -> Vec<usize> {
        let support: Vec<usize> = fit.terms.iter().map(|term| term.0).collect();
        if units.is_empty() {
            return Vec::new();
        }
        let hessian = self.posed.training.hessian(&fit.terms);
        let mut factor = GrowingCholesky::default();
        factor.extend(&Vec::from_iter(0..support.len()), &|i, j| hessian[(i, j)]);
        let covariance = linalg::inverse(factor.lower());
        let worth = |&k: &usize| {
            let places: Vec<usize> =
                self.units[k].iter().filter_map(|j| support.binary_search(j).ok()).collect();
            let values: Vec<f64> = places.iter().map(|&i| fit.terms[i].1).collect();
            let (mut block, mut solved) = (GrowingCholesky::default(), values.clone());
            block.extend(&places, &|i, j| covariance[(i, j)]);
            block.solve(&mut solved);
            f64::dot(&values, &solved) / (self.units[k].len() as f64).sqrt()
        };
        let mut ranked: Vec<(f64, usize)> = units.iter().map(worth).zip(0..).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.into_iter().map(|entry| entry.1).collect()
    }

    /// The units outside `subset` that are most correlated with its residual, in a direction that
    /// their bounds allow.
    fn strongest_outsiders(&self, subset: &Subset) -> Vec<usize> {
        let (Posed { training, shape, .. }, terms) = (self.posed, &subset.fit.terms);
        let c = training.correlations(terms);
        let gain = |&j: &usize| {
            let is_barred = (c[j] > 0.0 && shape.ranges[j].1 <= 0.0)
                || (c[j] < 0.0 && shape.ranges[j].0 >= 0.0);
            if is_barred { 0.0 } else { c[j] * c[j] / training.diagonal[j] }
        };
        let fits = |&k: &usize| {
            !subset.units.contains(&k)
                && terms.len() + self.units[k].len() <= refit::largest(training)
        };
        let score = |k: usize| {
            (self.units[k].iter().map(gain).sum::<f64>() / (self.units[k].len() as f64).sqrt(), k)
        };
        let mut ranked: Vec<(f64, usize)> =
            (0..self.units.len()).filter(fits).map(score).filter(|entry| entry.0 > 0.0).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.into_iter().take(TRIED).map(|entry| entry.1).collect()
    }
}
