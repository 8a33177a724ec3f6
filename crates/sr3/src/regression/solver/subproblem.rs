//! The features and the penalty of one proximal Newton step.

use super::problem::Penalised;
use crate::NamedPenalty;
use crate::regression::spec::{Constraints, Interval, LinearConstraint};

pub(super) struct Subproblem<'a> {
    /// In ascending order.
    pub features: Vec<usize>,
    /// On those features.
    pub constraints: Constraints,
    pub penalty: &'a NamedPenalty,
    pub lambda: f64,
}

impl<'a> Subproblem<'a> {
    /// The penalty of `problem` itself, on some `features`.
    pub fn on(problem: &Penalised<'a>, features: Vec<usize>, lambda: f64) -> Self {
        let constraints = problem.constraints.restricted(&features);
        Self { features, constraints, penalty: problem.named, lambda }
    }

    /// No penalty, on these `features`.
    pub fn unpenalised(problem: &Penalised, features: &[usize], l1: &'a NamedPenalty) -> Self {
        let mut constraints = problem.constraints.restricted(features);
        constraints.penalty_weights.fill(0.0);
        Self { features: features.to_vec(), constraints, penalty: l1, lambda: 1.0 }
    }

    /// The weighted `l1` norm that touches a concave penalty on the support of `w`, if there is one.
    /// Where the loss is nearly flat, the penalty itself would throw out terms that are needed.
    pub fn tangent(
        problem: &Penalised,
        w: &[f64],
        lambda: f64,
        kappa: f64,
        l1: &'a NamedPenalty,
    ) -> Option<Self> {
        let mut constraints = Constraints::clone(&problem.constraints);
        constraints.penalty_weights.fill(0.0);
        let mut features = Vec::new();
        for block in problem.constraints.blocks() {
            let norm = block.iter().map(|&j| w[j] * w[j]).sum::<f64>().sqrt();
            if norm > 0.0 {
                let majorant = problem.penalty.separable()?.majorant_at(block[0], norm, lambda);
                let slope = majorant.filter(|majorant| majorant.curvature == 0.0)?.slope;
                let weight = slope / (block.len() as f64).sqrt();
                block.iter().for_each(|&j| constraints.penalty_weights[j] = weight);
                features.extend(block);
            }
        }
        features.sort_unstable();
        // At a finite κ every feature is a part of x, so the others stay, with w held at zero.
        if kappa.is_finite() || features.is_empty() {
            for j in (0..w.len()).filter(|j| features.binary_search(j).is_err()) {
                constraints.bounds[j] = Interval::ZERO;
            }
            features = (0..w.len()).collect();
        }
        Some(Self {
            constraints: constraints.restricted(&features),
            features,
            penalty: l1,
            lambda: 1.0,
        })
    }
}

/// The support of `w`, and the features that are largest in `stepped`, a generous prox-gradient step
/// from there. Groups stay whole, and so do linear constraints.
pub(super) fn working_set(problem: &Penalised, w: &[f64], stepped: &[f64]) -> Vec<usize> {
    /// Fewer new features than this would save nothing beside the pass over all of them.
    const FEWEST_NEW: usize = 20;
    let mut is_member: Vec<bool> = w.iter().map(|&w| w != 0.0).collect();
    let mut new: Vec<usize> =
        (0..w.len()).filter(|&j| !is_member[j] && stepped[j] != 0.0).collect();
    new.sort_by(|&i, &j| stepped[j].abs().total_cmp(&stepped[i].abs()));
    // A warm start grows by half. A cold one may need any support that the rows can bear.
    let most_new = match is_member.iter().filter(|&&is_member| is_member).count() {
        0 => problem.training.likelihood.as_ref().map_or(0, |it| it.response.rows.len() / 4),
        support => support / 2,
    };
    new.truncate(most_new.max(FEWEST_NEW));
    let Constraints { linear, groups, .. } = &*problem.constraints;
    let constrained = linear.iter().flat_map(LinearConstraint::features);
    // Feature 0 keeps the subproblem from being empty.
    new.into_iter().chain(constrained).chain([0]).for_each(|j| is_member[j] = true);
    for group in groups {
        let is_in = group.iter().any(|&j| is_member[j]);
        group.iter().for_each(|&j| is_member[j] = is_in);
    }
    (0..w.len()).filter(|&j| is_member[j]).collect()
}
