use super::Set;
use crate::Entry;

/// The vectors with at most k non-zero entries. Of equal moduli, the projection keeps the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KSparse(pub usize);

impl<T: Entry> Set<T> for KSparse {
    fn project(&self, z: &mut [T]) {
        if self.0 < z.len() {
            let mut ranked: Vec<(f64, usize)> = z.iter().map(|z| z.modulus()).zip(0..).collect();
            ranked.select_nth_unstable_by(self.0, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            ranked[self.0..].iter().for_each(|&(_, j)| z[j] = T::from(0.0));
        }
    }

    fn contains(&self, w: &[T]) -> bool {
        w.iter().filter(|&&w| w != T::from(0.0)).count() <= self.0
    }

    fn convex(&self) -> bool {
        false
    }
}
