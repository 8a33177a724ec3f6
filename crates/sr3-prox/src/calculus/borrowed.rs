use crate::{Dual, Entry, Error, Penalty, Separable};

/// A borrowed penalty as a value, so that one chosen at run time can be a part of another.
#[derive(Clone, Copy)]
pub struct Borrowed<'p, T: Entry = f64>(pub &'p dyn Penalty<T>);

impl<T: Entry> Penalty<T> for Borrowed<'_, T> {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        self.0.value(w, lambda)
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        self.0.prox(z, lambda, step);
    }

    fn is_convex(&self) -> bool {
        self.0.is_convex()
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        self.0.check_len(len)
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        self.0.dual(v, lambda)
    }

    fn lambda_to_zero(&self, z: &[T], step: f64) -> f64 {
        self.0.lambda_to_zero(z, step)
    }

    fn exponent(&self) -> Option<f64> {
        self.0.exponent()
    }

    fn separable(&self) -> Option<&dyn Separable<T>> {
        self.0.separable()
    }
}
