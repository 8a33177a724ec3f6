use crate::error::{exact_len, require};
use crate::{Entry, Error};

/// A partition of a vector's entries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Groups(Layout);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Layout {
    Whole,
    Runs(usize),
    Planes(usize),
    /// The entries in the order of their groups, and where each group starts in that order.
    Listed {
        order: Vec<usize>,
        starts: Vec<usize>,
    },
}

impl Groups {
    /// One group of all entries.
    pub fn whole() -> Self {
        Self(Layout::Whole)
    }

    /// Consecutive runs of `size` entries.
    pub fn runs(size: usize) -> Result<Self, Error> {
        require("the size of a group", "at least 1", size as f64, size > 0)?;
        Ok(Self(Layout::Runs(size)))
    }

    /// The vector is `count` planes one after another, and a group takes the same place in each:
    /// the components of an image's gradient at one pixel, for isotropic total variation.
    pub fn planes(count: usize) -> Result<Self, Error> {
        require("the number of planes", "at least 1", count as f64, count > 0)?;
        Ok(Self(Layout::Planes(count)))
    }

    /// Entries with equal labels form a group. The groups are in the order of their labels.
    pub fn labelled(labels: &[impl Ord]) -> Self {
        let mut order: Vec<usize> = (0..labels.len()).collect();
        order.sort_by_key(|&j| &labels[j]);
        let is_start =
            |&k: &usize| k == 0 || k == order.len() || labels[order[k]] != labels[order[k - 1]];
        let starts = (0..=order.len()).filter(is_start).collect();
        Self(Layout::Listed { order, starts })
    }

    pub(crate) fn check_len(&self, len: usize) -> Result<(), Error> {
        match &self.0 {
            Layout::Runs(size) | Layout::Planes(size) if !len.is_multiple_of(*size) => {
                Err(Error::Length { expected: format!("a multiple of {size}"), found: len })
            }
            Layout::Listed { order, .. } => exact_len(order.len(), len),
            _ => Ok(()),
        }
    }

    /// The number of groups among `len` entries.
    pub(crate) fn count(&self, len: usize) -> usize {
        match &self.0 {
            Layout::Whole => 1,
            Layout::Runs(size) | Layout::Planes(size) => len / size,
            Layout::Listed { starts, .. } => starts.len() - 1,
        }
    }

    /// The indices of a group among `len` entries.
    #[inline]
    pub(crate) fn members(&self, group: usize, len: usize) -> impl Iterator<Item = usize> {
        let (first, stride, size, order) = match &self.0 {
            Layout::Whole => (0, 1, len, None),
            Layout::Runs(size) => (group * size, 1, *size, None),
            Layout::Planes(count) => (group, len / count, *count, None),
            Layout::Listed { order, starts } => {
                (starts[group], 1, starts[group + 1] - starts[group], Some(order))
            }
        };
        (0..size).map(move |k| order.map_or(first + k * stride, |order| order[first + k]))
    }

    /// The norm of each group of `z`, after `f` has mapped the moduli.
    pub(crate) fn norms_of<T: Entry>(
        &self,
        z: &[T],
        f: impl Fn(f64) -> f64 + Clone,
    ) -> impl Iterator<Item = f64> + Clone {
        let square = move |group| {
            self.members(group, z.len()).map(|j| f(z[j].modulus()).powi(2)).sum::<f64>()
        };
        (0..self.count(z.len())).map(square).map(f64::sqrt)
    }

    /// The norm of each group of `z`.
    pub(crate) fn norms<T: Entry>(&self, z: &[T]) -> impl Iterator<Item = f64> + Clone {
        self.norms_of(z, |t| t)
    }

    /// Rescales each group that is not zero to the norm `f(group, norm)`.
    #[inline]
    pub(crate) fn map_norms<T: Entry>(&self, z: &mut [T], f: impl Fn(usize, f64) -> f64) {
        let len = z.len();
        for group in 0..self.count(len) {
            let norm = self.members(group, len).map(|j| z[j].inner(z[j])).sum::<f64>().sqrt();
            if norm > 0.0 {
                let factor = f(group, norm) / norm;
                self.members(group, len).for_each(|j| z[j] = z[j] * factor + T::from(0.0));
            }
        }
    }
}
