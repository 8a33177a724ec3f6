//! What is known of the coefficients beforehand, by the indices of their features.

use super::interval::Interval;

/// The bounds and the linear constraints on the coefficients, and the weights and the groups of their
/// penalty.
#[derive(Clone, Debug, PartialEq)]
pub struct Constraints {
    /// What multiplies λ for each feature. The members of a group agree.
    pub penalty_weights: Vec<f64>,
    /// Disjoint, each of two or more features in ascending order.
    pub groups: Vec<Vec<usize>>,
    pub bounds: Vec<Interval>,
    pub linear: Vec<LinearConstraint>,
    /// What each feature's χ² must reach beyond the usual threshold; empty if that is nothing.
    pub surcharges: Vec<f64>,
}

/// Σ factor × coefficient must lie in the range.
#[derive(Clone, Debug, PartialEq)]
pub struct LinearConstraint {
    /// The index of each feature, and its factor.
    pub terms: Vec<(usize, f64)>,
    pub range: Interval,
}

impl LinearConstraint {
    pub fn features(&self) -> impl Iterator<Item = usize> {
        self.terms.iter().map(|&(j, _)| j)
    }

    pub fn value(&self, w: &[f64]) -> f64 {
        self.terms.iter().map(|&(j, factor)| factor * w[j]).sum()
    }

    /// How far the sum lies outside its range.
    pub fn violation(&self, w: &[f64]) -> f64 {
        let value = self.value(w);
        (value - self.range.clamp(value)).abs()
    }

    /// The size of the numbers that are summed, against which a violation is measured.
    pub fn magnitude(&self, w: &[f64]) -> f64 {
        let nearest = self.range.clamp(self.value(w));
        self.terms.iter().fold(nearest.abs(), |sum, &(j, factor)| sum + (factor * w[j]).abs())
    }
}

impl Constraints {
    /// None, on so many features.
    pub fn none(width: usize) -> Self {
        Self {
            penalty_weights: vec![1.0; width],
            groups: Vec::new(),
            bounds: vec![Interval::ALL; width],
            linear: Vec::new(),
            surcharges: Vec::new(),
        }
    }

    /// The number of features.
    pub fn width(&self) -> usize {
        self.bounds.len()
    }

    /// Whether there is no bound and no linear constraint.
    pub fn are_free(&self) -> bool {
        self.linear.is_empty() && self.bounds.iter().all(|&bounds| bounds == Interval::ALL)
    }

    /// Whether the penalty treats all features alike, and each alone.
    pub fn penalise_evenly(&self) -> bool {
        self.groups.is_empty() && self.penalty_weights.iter().all(|&weight| weight == 1.0)
    }

    /// Whether no λ removes feature j.
    pub fn force(&self, j: usize) -> bool {
        self.penalty_weights[j] == 0.0 || !self.bounds[j].contains(0.0)
    }

    /// That of a block.
    pub fn surcharge(&self, features: &[usize]) -> f64 {
        features.iter().filter_map(|&j| self.surcharges.get(j).copied()).fold(0.0, f64::max)
    }

    /// The same for each of so many linear `predictors`, one's coefficients after another's.
    pub fn repeated(self, predictors: usize) -> Self {
        if predictors == 1 {
            return self;
        }
        let starts = || (0..predictors).map(|k| k * self.width());
        let groups = starts().flat_map(|start| {
            self.groups.iter().map(move |group| group.iter().map(|j| start + j).collect())
        });
        let linear = starts().flat_map(|start| {
            self.linear.iter().map(move |LinearConstraint { terms, range }| LinearConstraint {
                terms: terms.iter().map(|&(j, factor)| (start + j, factor)).collect(),
                range: *range,
            })
        });
        Self {
            penalty_weights: self.penalty_weights.repeat(predictors),
            groups: groups.collect(),
            bounds: self.bounds.repeat(predictors),
            linear: linear.collect(),
            surcharges: self.surcharges.repeat(predictors),
        }
    }

    /// The point within the bounds that is nearest to zero.
    pub fn origin(&self) -> Vec<f64> {
        self.bounds.iter().map(|bounds| bounds.clamp(0.0)).collect()
    }

    /// What enters or leaves as one: the groups, and each other feature alone.
    pub fn blocks(&self) -> Vec<Vec<usize>> {
        let mut is_alone = vec![true; self.width()];
        self.groups.iter().flatten().for_each(|&j| is_alone[j] = false);
        let singles = (0..is_alone.len()).filter(|&j| is_alone[j]).map(|j| vec![j]);
        self.groups.iter().cloned().chain(singles).collect()
    }

    /// The same for the w whose entries, times `scale`, are the coefficients. A coefficient of scale 0
    /// stays at its [`origin`](Self::origin), and its entry of w at zero.
    pub fn standardised(&self, scale: &[f64]) -> Self {
        let origin = self.origin();
        let bounds = |(&bounds, &scale): (&Interval, &f64)| match scale {
            0.0 if bounds == Interval::ALL => Interval::ALL,
            0.0 => Interval::ZERO,
            _ => bounds.divided(scale),
        };
        let linear = |LinearConstraint { terms, range }: &LinearConstraint| {
            let (fixed, free): (Vec<(usize, f64)>, Vec<_>) =
                terms.iter().partition(|&&(j, _)| scale[j] == 0.0);
            let constant: f64 = fixed.into_iter().map(|(j, factor)| factor * origin[j]).sum();
            LinearConstraint {
                terms: free.into_iter().map(|(j, factor)| (j, factor * scale[j])).collect(),
                range: range.shifted(-constant),
            }
        };
        Self {
            penalty_weights: self.penalty_weights.clone(),
            groups: self.groups.clone(),
            surcharges: self.surcharges.clone(),
            bounds: self.bounds.iter().zip(scale).map(bounds).collect(),
            linear: self.linear.iter().map(linear).collect(),
        }
    }

    /// The same for only these ascending `features`, with the others at zero.
    pub fn restricted(&self, features: &[usize]) -> Self {
        let place = |j: &usize| features.binary_search(j).ok();
        let groups =
            self.groups.iter().map(|group| group.iter().filter_map(place).collect::<Vec<_>>());
        let linear = |LinearConstraint { terms, range }: &LinearConstraint| LinearConstraint {
            terms: terms.iter().filter_map(|(j, factor)| Some((place(j)?, *factor))).collect(),
            range: *range,
        };
        Self {
            penalty_weights: features.iter().map(|&j| self.penalty_weights[j]).collect(),
            surcharges: features.iter().filter_map(|&j| self.surcharges.get(j).copied()).collect(),
            groups: groups.filter(|group| group.len() > 1).collect(),
            bounds: features.iter().map(|&j| self.bounds[j]).collect(),
            linear: self.linear.iter().map(linear).collect(),
        }
    }
}
