use crate::entry::{max_modulus, sum};
use crate::sets::water_level;
use crate::{Dual, Entry, Penalty};

/// The largest modulus, ‖w‖∞, whose prox clips the peaks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LInfinity;

impl<T: Entry> Penalty<T> for LInfinity {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        lambda * max_modulus(w)
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        let level = water_level(z.iter().map(|z| z.modulus()), step * lambda).max(0.0);
        z.iter_mut().for_each(|z| *z = z.map_modulus(|t| t.min(level)));
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        Dual::of_norm(sum(v, T::modulus), lambda)
    }
}
