use crate::error::{exact_len, weights};
use crate::{Dual, Entry, Error, Penalty};

/// The sorted ℓ1 norm of SLOPE, Σ weightₖ·|w|₍ₖ₎, with the moduli taken from the largest down.
#[derive(Clone, Debug, PartialEq)]
pub struct SortedL1 {
    weights: Vec<f64>,
}

impl SortedL1 {
    /// The norm with these weights, which are non-negative and never rise.
    pub fn new(falling: impl Into<Vec<f64>>) -> Result<Self, Error> {
        let weights = weights(falling)?;
        let is_sorted = weights.is_sorted_by(|a, b| a >= b);
        is_sorted
            .then_some(Self { weights })
            .ok_or(Error::Invalid("the weights of sorted ℓ1 must never rise"))
    }
}

/// The moduli from the largest down, each with its index.
fn ranked<T: Entry>(z: &[T]) -> Vec<(f64, usize)> {
    let mut ranked: Vec<_> = z.iter().map(|z| z.modulus()).zip(0..).collect();
    ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    ranked
}

impl<T: Entry> Penalty<T> for SortedL1 {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        lambda * ranked(w).iter().zip(&self.weights).map(|((t, _), weight)| t * weight).sum::<f64>()
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        // Shrink each by its weight, and pool neighbours that have come out of order.
        let ranked = ranked(z);
        let mut pools: Vec<(f64, usize)> = Vec::new();
        for (&(t, _), weight) in ranked.iter().zip(&self.weights) {
            let mut total = t - step * lambda * weight;
            let mut count = 1;
            while let Some(last) =
                pools.pop_if(|last| last.0 * count as f64 <= total * last.1 as f64)
            {
                (total, count) = (total + last.0, count + last.1);
            }
            pools.push((total, count));
        }
        let levels = pools
            .iter()
            .flat_map(|&(total, count)| std::iter::repeat_n(total / count as f64, count));
        for (&(_, j), level) in ranked.iter().zip(levels) {
            z[j] = z[j].map_modulus(|_| level.max(0.0));
        }
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        exact_len(self.weights.len(), len)
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        let mut moduli = 0.0;
        let mut weights = 0.0;
        let mut dual_norm = 0.0f64;
        for ((t, _), weight) in ranked(v).into_iter().zip(&self.weights) {
            (moduli, weights) = (moduli + t, weights + weight);
            dual_norm = dual_norm.max(moduli / weights);
        }
        Dual::of_norm(dual_norm, lambda).filter(|_| weights > 0.0)
    }
}
