use super::Set;
use crate::entry::{distance_squared, norm_squared};
use crate::{Entry, Error};

/// A union of sets, whose projection is the nearest of theirs.
pub struct Union<T: Entry = f64> {
    sets: Vec<Box<dyn Set<T>>>,
}

impl<T: Entry> Union<T> {
    /// The union of `first` with whatever [`or`](Self::or) adds.
    pub fn new(first: impl Set<T> + 'static) -> Self {
        Self { sets: vec![Box::new(first)] }
    }

    /// Adds a set.
    #[must_use]
    pub fn or(mut self, set: impl Set<T> + 'static) -> Self {
        self.sets.push(Box::new(set));
        self
    }
}

impl<T: Entry> Set<T> for Union<T> {
    fn project(&self, z: &mut [T]) {
        let point = z.to_vec();
        let mut trial = z.to_vec();
        let mut best = (f64::INFINITY, f64::INFINITY);
        for set in &self.sets {
            trial.copy_from_slice(&point);
            set.project(&mut trial);
            let rank = (distance_squared(&trial, &point), norm_squared(&trial));
            if rank < best {
                best = rank;
                z.copy_from_slice(&trial);
            }
        }
    }

    fn contains(&self, w: &[T]) -> bool {
        self.sets.iter().any(|set| set.contains(w))
    }

    fn convex(&self) -> bool {
        false
    }

    fn check_dimension(&self, len: usize) -> Result<(), Error> {
        self.sets.iter().try_for_each(|set| set.check_dimension(len))
    }
}
