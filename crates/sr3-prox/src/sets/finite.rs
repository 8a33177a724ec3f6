use super::{Set, indicate};
use crate::{Entry, Error, Separable};

/// The vectors whose every entry is one of a few values, such as −1, 0 and 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Finite<T = f64> {
    /// By rising modulus, so that a tie goes to the smaller.
    values: Vec<T>,
}

impl<T: Entry> Finite<T> {
    /// The set with these values for each entry.
    pub fn new(values: impl Into<Vec<T>>) -> Result<Self, Error> {
        let mut values = values.into();
        if values.is_empty() || values.iter().any(|value| !value.modulus().is_finite()) {
            return Err(Error::Invalid(
                "a finite set needs at least one value, and no NaN or infinity",
            ));
        }
        values.sort_by(|a, b| a.modulus().total_cmp(&b.modulus()));
        Ok(Self { values })
    }

    fn nearest(&self, z: T) -> T {
        let closer = |a: &T, b: &T| (*a - z).modulus().total_cmp(&(*b - z).modulus());
        self.values.iter().copied().min_by(closer).unwrap_or(z)
    }
}

impl<T: Entry> Set<T> for Finite<T> {
    fn project(&self, z: &mut [T]) {
        z.iter_mut().for_each(|z| *z = self.nearest(*z));
    }

    fn contains(&self, w: &[T]) -> bool {
        w.iter().all(|w| self.values.contains(w))
    }

    fn convex(&self) -> bool {
        false
    }

    fn entrywise(&self) -> Option<&dyn Separable<T>> {
        Some(self)
    }
}

impl<T: Entry> Separable<T> for Finite<T> {
    fn value_at(&self, _j: usize, w: T, _lambda: f64) -> f64 {
        indicate(self.values.contains(&w))
    }

    fn prox_at(&self, _j: usize, z: T, _lambda: f64, _step: f64) -> T {
        self.nearest(z)
    }
}
