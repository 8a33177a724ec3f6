//! What the user knows about the coefficients: weights, groups, bounds and linear constraints.

mod formula;
mod penalty;
mod wishes;

pub(super) use penalty::Shaped;
pub(super) use wishes::{Wish, resolve};

pub(super) const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// The shape of a fit, by the features' indices.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Shape {
    /// What multiplies λ for each feature. The members of a group agree.
    pub weights: Vec<f64>,
    pub ranges: Vec<(f64, f64)>,
    /// Disjoint, each of two or more in ascending order.
    pub groups: Vec<Vec<usize>>,
    pub constraints: Vec<Linear>,
}

/// A range for Σ factor × coefficient.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Linear {
    pub terms: Vec<(usize, f64)>,
    pub range: (f64, f64),
}

impl Linear {
    pub fn value(&self, w: &[f64]) -> f64 {
        self.terms.iter().map(|&(j, factor)| factor * w[j]).sum()
    }

    /// How far the sum lies outside its range, and the size of what was summed.
    pub fn excess(&self, w: &[f64]) -> (f64, f64) {
        let value = self.value(w);
        let nearest = value.clamp(self.range.0, self.range.1);
        (
            value - nearest,
            self.terms
                .iter()
                .fold(nearest.abs(), |size, &(j, factor)| size + (factor * w[j]).abs()),
        )
    }
}

impl Shape {
    pub fn plain(len: usize) -> Self {
        Self {
            weights: vec![1.0; len],
            ranges: vec![FREE; len],
            groups: Vec::new(),
            constraints: Vec::new(),
        }
    }

    /// Whether least squares on a support needs nothing but the normal equations.
    pub fn is_unconstrained(&self) -> bool {
        self.constraints.is_empty() && self.ranges.iter().all(|&range| range == FREE)
    }

    /// Whether the penalty treats all features alike, and each alone.
    pub fn is_even(&self) -> bool {
        self.groups.is_empty() && self.weights.iter().all(|&weight| weight == 1.0)
    }

    pub fn is_plain(&self) -> bool {
        self.is_even() && self.is_unconstrained()
    }

    /// Whether no λ removes feature j.
    pub fn is_forced(&self, j: usize) -> bool {
        self.weights[j] == 0.0 || self.ranges[j].0 > 0.0 || self.ranges[j].1 < 0.0
    }

    /// The point within the bounds that is nearest to zero.
    pub fn origin(&self) -> Vec<f64> {
        self.ranges.iter().map(|range| 0f64.clamp(range.0, range.1)).collect()
    }

    /// The groups, and each other feature alone.
    pub fn units(&self) -> Vec<Vec<usize>> {
        let mut is_alone = vec![true; self.weights.len()];
        self.groups.iter().flatten().for_each(|&j| is_alone[j] = false);
        let singles = (0..is_alone.len()).filter(|&j| is_alone[j]).map(|j| vec![j]);
        self.groups.iter().cloned().chain(singles).collect()
    }

    /// The same for the w whose entries, times `scale`, are the coefficients. One of scale 0 stays
    /// at its [`origin`](Self::origin), and its entry of w at zero.
    pub fn standardised(&self, scale: &[f64]) -> Self {
        let origin = self.origin();
        let range = |(&(low, high), &scale): (&(f64, f64), &f64)| match scale {
            0.0 if (low, high) == FREE => FREE,
            0.0 => (0.0, 0.0),
            _ => (low / scale, high / scale),
        };
        let linear = |Linear { terms, range }: &Linear| {
            let fixed: f64 = terms
                .iter()
                .filter(|term| scale[term.0] == 0.0)
                .map(|&(j, factor)| factor * origin[j])
                .sum();
            let terms = terms
                .iter()
                .filter(|term| scale[term.0] != 0.0)
                .map(|&(j, factor)| (j, factor * scale[j]));
            Linear { terms: terms.collect(), range: (range.0 - fixed, range.1 - fixed) }
        };
        Self {
            ranges: self.ranges.iter().zip(scale).map(range).collect(),
            constraints: self.constraints.iter().map(linear).collect(),
            ..self.clone()
        }
    }

    /// The same for only these ascending `columns`, with the others at zero.
    pub fn restricted(&self, columns: &[usize]) -> Self {
        let place = |j: &usize| columns.binary_search(j).ok();
        let groups =
            self.groups.iter().map(|group| group.iter().filter_map(place).collect::<Vec<_>>());
        let linear = |Linear { terms, range }: &Linear| Linear {
            terms: terms.iter().filter_map(|(j, factor)| Some((place(j)?, *factor))).collect(),
            range: *range,
        };
        Self {
            weights: columns.iter().map(|&j| self.weights[j]).collect(),
            ranges: columns.iter().map(|&j| self.ranges[j]).collect(),
            groups: groups.filter(|group| group.len() > 1).collect(),
            constraints: self.constraints.iter().map(linear).collect(),
        }
    }
}
