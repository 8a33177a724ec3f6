//! An entrywise penalty with penalty weights, groups and bounds.

use sr3_prox::{Dual, Penalty, Quadratic, Separable};

use super::constraints::Constraints;
use super::interval::Interval;
use crate::{Error, NamedPenalty};

/// The `named` penalty, for a sum over rows of this `weight_sum`, with all of the `constraints` but the
/// linear ones.
pub fn constrained_penalty(
    named: &NamedPenalty,
    weight_sum: f64,
    constraints: &Constraints,
) -> Result<Box<dyn Penalty>, Error> {
    let base = named.build_for_rows(weight_sum)?;
    base.check_len(constraints.width()).map_err(sr3_solve::Error::from)?;
    if constraints.are_free() && constraints.penalise_evenly() {
        return Ok(base);
    }
    // A group of useless columns is then as likely to enter as one alone.
    let power = if named.is_l0() { 1.0 } else { 1.0 - base.exponent().unwrap_or(1.0) / 2.0 };
    Ok(Box::new(Constrained::new(base, power, constraints)))
}

/// Σ r(|wⱼ|) over the single features and Σ r(‖w‖) over the groups, each at its own λ, within the
/// bounds.
struct Constrained {
    base: Box<dyn Penalty>,
    /// What multiplies λ, with the allowance for a group's size.
    weights: Vec<f64>,
    bounds: Vec<Interval>,
    groups: Vec<Vec<usize>>,
    is_alone: Vec<bool>,
}

fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|value| value * value).sum::<f64>().sqrt()
}

impl Constrained {
    /// `base` must be separable. A group's λ is multiplied by its size to this `power`.
    fn new(base: Box<dyn Penalty>, power: f64, constraints: &Constraints) -> Self {
        let mut weights = constraints.penalty_weights.clone();
        let mut is_alone = vec![true; weights.len()];
        let mut groups = constraints.groups.clone();
        groups.retain(|group| weights[group[0]] > 0.0);
        for group in &groups {
            for &j in group {
                weights[j] *= (group.len() as f64).powf(power);
                is_alone[j] = false;
            }
        }
        Self { base, weights, bounds: constraints.bounds.clone(), groups, is_alone }
    }

    fn entry(&self) -> &dyn Separable {
        self.base.separable().expect("only a separable penalty takes constraints")
    }

    fn clamp(&self, j: usize, value: f64) -> f64 {
        self.bounds[j].clamp(value)
    }

    /// The part of `z` that the signs of feature j allow.
    fn signed(&self, j: usize, z: f64) -> f64 {
        if self.bounds[j].bars_sign_of(z) { 0.0 } else { z }
    }

    /// The size of what the signs allow of `z`, in each single and each group, with its weight.
    fn sizes<'s>(&'s self, z: &'s [f64]) -> impl Iterator<Item = (f64, f64)> + Clone {
        let singles = (0..z.len())
            .filter(|&j| self.is_alone[j])
            .map(|j| (self.signed(j, z[j]).abs(), self.weights[j]));
        let of_group = |group: &Vec<usize>| {
            (norm(group.iter().map(|&j| self.signed(j, z[j]))), self.weights[group[0]])
        };
        singles.chain(self.groups.iter().map(of_group))
    }

    /// The prox of some `members` when a bound other than zero binds. It is the clamped z/(1 + h)
    /// for the penalty's own curvature h there, which repeated majorisation finds from above.
    fn prox_within_bounds(&self, members: &[usize], z: &mut [f64], lambda: f64, step: f64) {
        let at = |share: f64| members.iter().zip(&*z).map(move |(&j, &z)| self.clamp(j, share * z));
        let mut share = 1.0;
        for _ in 0..500 {
            let size = norm(at(share));
            let Some(bound) = self.entry().majorant_at(0, size, lambda).filter(|_| size > 0.0)
            else {
                break;
            };
            let next = 1.0 / (1.0 + step * (bound.slope / size + bound.curvature));
            if std::mem::replace(&mut share, next) - next <= 1e-15 {
                break;
            }
        }
        let cost = |share: f64| {
            let distance = norm(at(share).zip(&*z).map(|(w, z)| w - z));
            step * self.entry().value_at(0, norm(at(share)), lambda) + 0.5 * distance * distance
        };
        let share = if cost(0.0) <= cost(share) { 0.0 } else { share };
        members.iter().zip(z).for_each(|(&j, z)| *z = self.clamp(j, share * *z) + 0.0);
    }
}

impl Penalty for Constrained {
    fn value(&self, w: &[f64], lambda: f64) -> f64 {
        let of_group = |(k, group): (usize, &Vec<usize>)| {
            self.value_of_block(k, &group.iter().map(|&j| w[j]).collect::<Vec<_>>(), lambda)
        };
        let singles: f64 = w.iter().enumerate().map(|(j, &w)| self.value_at(j, w, lambda)).sum();
        singles + self.groups.iter().enumerate().map(of_group).sum::<f64>()
    }

    fn prox(&self, z: &mut [f64], lambda: f64, step: f64) {
        for (j, z) in z.iter_mut().enumerate().filter(|(j, _)| self.is_alone[*j]) {
            *z = self.prox_at(j, *z, lambda, step);
        }
        let mut part = Vec::new();
        for (k, group) in self.groups.iter().enumerate() {
            part.clear();
            part.extend(group.iter().map(|&j| z[j]));
            self.prox_of_block(k, &mut part, lambda, step);
            group.iter().zip(&part).for_each(|(&j, &w)| z[j] = w);
        }
    }

    fn is_convex(&self) -> bool {
        self.base.is_convex()
    }

    fn dual(&self, v: &[f64], lambda: f64) -> Option<Dual> {
        let is_cone = |&Interval { low, high }: &Interval| {
            [low, high].iter().all(|end| *end == 0.0 || end.is_infinite())
        };
        self.bounds.iter().all(is_cone).then_some(())?;
        let at = |scale: f64| {
            self.sizes(v)
                .map(move |(size, weight)| self.base.dual(&[scale * size], weight * lambda))
        };
        let scale = at(1.0).try_fold(1.0, |scale: f64, dual| Some(scale.min(dual?.scale)))?;
        Some(Dual {
            scale,
            conjugate: at(scale).map(|dual| Some(dual?.conjugate)).sum::<Option<f64>>()?,
        })
    }

    /// Of the features that have a penalty.
    fn lambda_to_zero(&self, z: &[f64], step: f64) -> f64 {
        let mut largest: Vec<(f64, f64)> =
            self.sizes(z).filter(|&(size, weight)| size > 0.0 && weight > 0.0).collect();
        largest.sort_unstable_by(|a, b| a.1.total_cmp(&b.1).then(b.0.total_cmp(&a.0)));
        largest.dedup_by_key(|&mut (_, weight)| weight);
        // The margin covers the rounding of the product with the weight.
        let least = |&(size, weight): &(f64, f64)| {
            self.base.lambda_to_zero(&[size], step) / weight * (1.0 + 1e-14)
        };
        largest.iter().map(least).fold(0.0, f64::max)
    }

    fn separable(&self) -> Option<&dyn Separable> {
        Some(self)
    }
}

impl Separable for Constrained {
    fn value_at(&self, j: usize, w: f64, lambda: f64) -> f64 {
        match (w == self.clamp(j, w), self.is_alone[j]) {
            (false, _) => f64::INFINITY,
            (true, false) => 0.0,
            (true, true) => self.entry().value_at(0, w, self.weights[j] * lambda),
        }
    }

    fn prox_at(&self, j: usize, z: f64, lambda: f64, step: f64) -> f64 {
        let lambda = self.weights[j] * lambda;
        let free = self.entry().prox_at(0, self.signed(j, z), lambda, step);
        if self.bounds[j] == Interval::ALL || self.clamp(j, free) == free || self.is_convex() {
            return self.clamp(j, free);
        }
        let mut w = [z];
        self.prox_within_bounds(&[j], &mut w, lambda, step);
        w[0]
    }

    fn majorant_at(&self, j: usize, t: f64, lambda: f64) -> Option<Quadratic> {
        self.entry().majorant_at(0, t, self.weights[j] * lambda)
    }

    fn range_at(&self, j: usize) -> (f64, f64) {
        (self.bounds[j].low, self.bounds[j].high)
    }

    fn blocks(&self) -> &[Vec<usize>] {
        &self.groups
    }

    fn value_of_block(&self, block: usize, w: &[f64], lambda: f64) -> f64 {
        self.entry().value_at(
            0,
            norm(w.iter().copied()),
            self.weights[self.groups[block][0]] * lambda,
        )
    }

    fn prox_of_block(&self, block: usize, z: &mut [f64], lambda: f64, step: f64) {
        let group = &self.groups[block];
        let lambda = self.weights[group[0]] * lambda;
        let signed = || group.iter().zip(&*z).map(|(&j, &z)| (j, self.signed(j, z)));
        let size = norm(signed().map(|(_, z)| z));
        let share =
            if size > 0.0 { self.entry().prox_at(0, size, lambda, step) / size } else { 0.0 };
        if signed().all(|(j, z)| self.clamp(j, share * z) == share * z) {
            group.iter().zip(z).for_each(|(&j, z)| *z = share * self.signed(j, *z) + 0.0);
        } else {
            self.prox_within_bounds(group, z, lambda, step);
        }
    }
}
