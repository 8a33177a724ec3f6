use crate::{Dual, Entry, Error, Penalty};

/// The convex conjugate (λR)*, whose prox follows from Moreau's identity. The conjugate of
/// λ‖·‖₁, for one, confines each modulus to λ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conjugate<P>(pub P);

impl<T: Entry, P: Penalty<T>> Penalty<T> for Conjugate<P> {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        match self.0.dual(w, lambda) {
            Some(dual) if dual.scale >= 1.0 - 1e-9 => dual.conjugate,
            // The conjugate of nothing allows only zero.
            None if w.iter().all(|&w| w == T::from(0.0)) => 0.0,
            _ => f64::INFINITY,
        }
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        let mut u: Vec<T> = z.iter().map(|&z| z * (1.0 / step)).collect();
        self.0.prox(&mut u, lambda, 1.0 / step);
        z.iter_mut().zip(u).for_each(|(z, u)| *z = (*z * (1.0 / step) - u) * step);
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        self.0.check_len(len)?;
        match self.0.dual(&vec![T::from(0.0); len], 1.0) {
            Some(_) => Ok(()),
            None => Err(Error::Invalid("only a convex penalty that has a dual has a conjugate")),
        }
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        Some(Dual { scale: 1.0, conjugate: self.0.value(v, lambda) })
            .filter(|dual| dual.conjugate.is_finite())
    }
}
