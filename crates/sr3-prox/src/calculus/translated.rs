use crate::entry::{inner, norm_squared};
use crate::error::exact_len;
use crate::{Dual, Entry, Error, Penalty};

/// R(w − centre).
#[derive(Clone, Debug, PartialEq)]
pub struct Translated<P, T = f64> {
    penalty: P,
    centre: Vec<T>,
}

impl<T: Entry, P: Penalty<T>> Translated<P, T> {
    /// `penalty` about `centre`.
    pub fn new(penalty: P, centre: impl Into<Vec<T>>) -> Result<Self, Error> {
        let centre = centre.into();
        penalty.check_len(centre.len())?;
        if !norm_squared(&centre).is_finite() {
            return Err(Error::Invalid("the centre must be finite"));
        }
        Ok(Self { penalty, centre })
    }
}

impl<T: Entry, P: Penalty<T>> Penalty<T> for Translated<P, T> {
    fn value(&self, w: &[T], lambda: f64) -> f64 {
        let moved: Vec<T> = w.iter().zip(&self.centre).map(|(&w, &centre)| w - centre).collect();
        self.penalty.value(&moved, lambda)
    }

    fn prox(&self, z: &mut [T], lambda: f64, step: f64) {
        z.iter_mut().zip(&self.centre).for_each(|(z, &centre)| *z = *z - centre);
        self.penalty.prox(z, lambda, step);
        z.iter_mut().zip(&self.centre).for_each(|(z, &centre)| *z = *z + centre);
    }

    fn is_convex(&self) -> bool {
        self.penalty.is_convex()
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        exact_len(self.centre.len(), len)
    }

    fn dual(&self, v: &[T], lambda: f64) -> Option<Dual> {
        let dual = self.penalty.dual(v, lambda)?;
        Some(Dual { conjugate: dual.conjugate + dual.scale * inner(v, &self.centre), ..dual })
    }
}
