//! Stability selection (Meinshausen and Bühlmann): how often each term is chosen on half of the rows.

use std::collections::HashMap;

use rayon::prelude::*;

use super::design::{Data, Rows};
use super::spec::{Settings, Strength};
use crate::Error;
use crate::statistics::scramble;

/// A series is cut into so many blocks: enough for many different halves, and each still a long run.
const BLOCKS: usize = 20;

/// How often each feature is chosen when the whole fit is repeated on half of the rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stability {
    /// For each feature, the share of the halves that chose it.
    pub frequencies: Vec<f64>,
    /// The number of halves that could be fitted.
    pub halves: usize,
}

impl Stability {
    /// The usual frequency from which a term counts as stable.
    pub const THRESHOLD: f64 = 0.75;

    /// A bound on the expected number of useless features whose frequency reaches `threshold`, which is
    /// above ½. It is q²/((2·threshold − 1)d) if a half chooses q of d features on average, and holds if
    /// the useless ones are chosen alike and no more often than the others.
    pub fn false_terms(&self, threshold: f64) -> f64 {
        let chosen: f64 = self.frequencies.iter().sum();
        chosen * chosen / ((2.0 * threshold - 1.0).max(0.0) * self.frequencies.len() as f64)
    }
}

/// Gives the coefficients of a fit.
pub(super) type Fitter<'a> = &'a (dyn Fn(Data) -> Result<Vec<f64>, Error> + Sync);

/// The same fit for half of the rows, whose objective is a sum of half as many terms.
pub(super) fn for_half(settings: &Settings) -> Settings {
    let strength = settings.strength.map(|strength| match strength {
        Strength::Lambda(lambda) => Strength::Lambda(0.5 * lambda),
        Strength::Threshold(_) => strength,
    });
    let kappa = settings.fixed_kappa().or(strength.map(|_| 1.0)).map(|kappa| 0.5 * kappa);
    Settings { strength, kappa, folds: None, keep_path: false, halves: 0, ..settings.clone() }
}

/// Halves come in complementary pairs (Shah and Samworth), for which the bound holds however few they are.
pub(super) fn stability(settings: &Settings, data: Data, fit: Fitter) -> Result<Stability, Error> {
    let units = units(data);
    if units.len() < 4 {
        let count = units.len();
        return Err(Error::Data(format!(
            "stability needs at least 4 rows or groups to halve, but there are {count}"
        )));
    }
    let fit_half = |half: usize| {
        let left_out = left_out(&units, settings.seed, half);
        let coefficients = match data {
            Data::Moments(moments) => fit(Data::Moments(&moments.without(&left_out))),
            Data::Rows(rows) => {
                let mut weights: Vec<f64> = (0..rows.y.len()).map(|i| rows.weight(i)).collect();
                left_out.into_iter().for_each(|row| weights[row] = 0.0);
                fit(Data::Rows(Rows { weights: Some(&weights), partition: None, ..rows }))
            }
        }?;
        let is_chosen =
            |&j: &usize| coefficients[j..].iter().step_by(data.width()).any(|&w| w != 0.0);
        Ok(Vec::from_iter((0..data.width()).filter(is_chosen)))
    };
    let mut supports: Vec<Result<Vec<usize>, Error>> =
        (0..settings.halves).into_par_iter().map(fit_half).collect();
    // A half may lack a whole class, and is then left out.
    let halves = supports.iter().flatten().count();
    if halves == 0 {
        return Err(supports.swap_remove(0).expect_err("every half failed"));
    }
    let mut counts = vec![0.0; data.width()];
    supports.iter().flatten().flatten().for_each(|&j| counts[j] += 1.0);
    Ok(Stability {
        frequencies: counts.into_iter().map(|count| count / halves as f64).collect(),
        halves,
    })
}

/// What is kept or left out as one: a row, a group, a block of a series, or a bin of sums.
fn units(data: Data) -> Vec<Vec<usize>> {
    let rows = match data {
        Data::Moments(moments) => {
            return moments.used_bins().into_iter().map(|bin| vec![bin]).collect();
        }
        Data::Rows(rows) => rows,
    };
    let used = rows.used();
    let Some(labels) = rows.fold_labels else {
        let len = if rows.time_order.is_some() { used.len().div_ceil(BLOCKS).max(1) } else { 1 };
        return used.chunks(len).map(<[usize]>::to_vec).collect();
    };
    let mut groups = HashMap::<usize, Vec<usize>>::new();
    used.into_iter().for_each(|row| groups.entry(labels[row]).or_default().push(row));
    let mut groups = Vec::from_iter(groups.into_values());
    groups.sort_unstable();
    groups
}

/// The members of the `units` that this `half` leaves out.
fn left_out(units: &[Vec<usize>], seed: u64, half: usize) -> Vec<usize> {
    let key = scramble(scramble(!seed).wrapping_add(half as u64 / 2));
    let mut order = Vec::from_iter(0..units.len());
    order.sort_by_cached_key(|&unit| scramble(key.wrapping_add(unit as u64)));
    let (first, second) = order.split_at(units.len() / 2);
    [first, second][half % 2].iter().flat_map(|&unit| &units[unit]).copied().collect()
}
