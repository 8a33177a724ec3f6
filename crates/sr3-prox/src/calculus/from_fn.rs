use crate::{Entry, Penalty};

/// A penalty from two closures, with the arguments of [`Penalty::value`] and [`Penalty::prox`].
#[derive(Clone, Copy)]
pub struct FromFn<V, P> {
    value: V,
    prox: P,
    convex: bool,
}

impl<V, P> FromFn<V, P> {
    /// The penalty with this value and this prox. It counts as nonconvex.
    pub fn new<T>(value: V, prox: P) -> Self
    where
        V: Fn(&[T], f64) -> f64,
        P: Fn(&mut [T], f64, f64),
    {
        Self { value, prox, convex: false }
    }

    /// Vouches that the penalty is convex.
    #[must_use]
    pub fn convex(self) -> Self {
        Self { convex: true, ..self }
    }
}

impl<T: Entry, V, P> Penalty<T> for FromFn<V, P>
where
    V: Fn(&[T], f64) -> f64 + Send + Sync,
    P: Fn(&mut [T], f64, f64) + Send + Sync,
{
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        (self.value)(w, lambda)
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        (self.prox)(z, lambda, step);
    }

    fn is_convex(&self) -> bool {
        self.convex
    }
}
