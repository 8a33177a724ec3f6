use std::ops::Range;

use crate::entry::scale;
use crate::error::exact_len;
use crate::{Dual, Entry, Error, Penalty};

/// A sum of penalties, each on its own run of entries.
pub struct Blocks<T: Entry = f64> {
    blocks: Vec<(Range<usize>, Box<dyn Penalty<T>>)>,
}

impl<T: Entry> Blocks<T> {
    /// `penalty` on the first `len` entries.
    pub fn new(len: usize, penalty: impl Penalty<T> + 'static) -> Self {
        Self { blocks: Vec::new() }.then(len, penalty)
    }

    /// `penalty` on the next `len` entries.
    #[must_use]
    pub fn then(mut self, len: usize, penalty: impl Penalty<T> + 'static) -> Self {
        let start = self.end();
        self.blocks.push((start..start.saturating_add(len), Box::new(penalty)));
        self
    }

    fn end(&self) -> usize {
        self.blocks.last().map_or(0, |(range, _)| range.end)
    }
}

impl<T: Entry> Penalty<T> for Blocks<T> {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        self.blocks.iter().map(|(range, penalty)| penalty.value(&w[range.clone()], lambda)).sum()
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        self.blocks
            .iter()
            .for_each(|(range, penalty)| penalty.prox(&mut z[range.clone()], lambda, step));
    }

    fn is_convex(&self) -> bool {
        self.blocks.iter().all(|(_, penalty)| penalty.is_convex())
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        exact_len(self.end(), len)?;
        self.blocks.iter().try_for_each(|(range, penalty)| penalty.check_len(range.len()))
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        // The blocks must share one scale, and their conjugates are wanted at that.
        let duals = |v: &[T]| -> Option<Vec<Dual>> {
            self.blocks
                .iter()
                .map(|(range, penalty)| penalty.dual(&v[range.clone()], lambda))
                .collect()
        };
        let mut scaled = v.to_vec();
        let least = duals(v)?.iter().fold(1.0, |least, dual| dual.scale.min(least));
        scale(&mut scaled, least);
        Some(Dual {
            scale: least,
            conjugate: duals(&scaled)?.iter().map(|dual| dual.conjugate).sum(),
        })
    }
}
