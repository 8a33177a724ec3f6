use crate::{Dual, Error, Penalty, Quadratic, Separable};

/// A separable R that is least at zero, with every entry held at or above zero.
pub struct NonNegative(Box<dyn Penalty>);

impl NonNegative {
    /// Constrains `penalty`, which must be [separable](Penalty::separable).
    pub fn new(penalty: Box<dyn Penalty>) -> Result<Self, Error> {
        if penalty.separable().is_none_or(|entries| !entries.blocks().is_empty()) {
            return Err(Error::Invalid("a sign constraint needs a penalty on each entry alone"));
        }
        Ok(Self(penalty))
    }

    fn entries(&self) -> &dyn Separable {
        self.0.separable().expect("checked when it was made")
    }
}

fn positive_part(z: &[f64]) -> Vec<f64> {
    z.iter().map(|z| z.max(0.0)).collect()
}

impl Penalty for NonNegative {
    fn value(&self, w: &[f64], lambda: f64) -> f64 {
        if w.iter().any(|&w| w < 0.0) { f64::INFINITY } else { self.0.value(w, lambda) }
    }

    fn prox(&self, z: &mut [f64], lambda: f64, step: f64) {
        z.iter_mut().for_each(|z| *z = z.max(0.0));
        self.0.prox(z, lambda, step);
    }

    fn is_convex(&self) -> bool {
        self.0.is_convex()
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        self.0.check_len(len)
    }

    fn dual(&self, v: &[f64], lambda: f64) -> Option<Dual> {
        self.0.dual(&positive_part(v), lambda)
    }

    fn lambda_to_zero(&self, z: &[f64], step: f64) -> f64 {
        self.0.lambda_to_zero(&positive_part(z), step)
    }

    fn separable(&self) -> Option<&dyn Separable> {
        Some(self)
    }
}

impl Separable for NonNegative {
    fn value_at(&self, j: usize, w: f64, lambda: f64) -> f64 {
        if w < 0.0 { f64::INFINITY } else { self.entries().value_at(j, w, lambda) }
    }

    fn prox_at(&self, j: usize, z: f64, lambda: f64, step: f64) -> f64 {
        self.entries().prox_at(j, z.max(0.0), lambda, step)
    }

    fn majorant_at(&self, j: usize, t: f64, lambda: f64) -> Option<Quadratic> {
        self.entries().majorant_at(j, t, lambda)
    }

    fn range_at(&self, j: usize) -> (f64, f64) {
        (0.0, self.entries().range_at(j).1)
    }
}
