use crate::{Error, Operator, Scalar, Spectrum, Structure, linalg};

/// An operator known to satisfy CᴴC = cI, which makes an x-step as cheap as for C = I.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TightFrame<A> {
    operator: A,
    bound: f64,
}

impl<A> TightFrame<A> {
    /// Finds c, and checks the identity on a vector with no pattern.
    pub fn new<T: Scalar>(operator: A) -> Result<Self, Error>
    where
        A: Operator<T>,
    {
        let x = linalg::probe::<T>(operator.ncols());
        let mut coefficients = vec![T::ZERO; operator.nrows()];
        let mut error = x.clone();
        operator.apply(&x, &mut coefficients);
        operator.apply_adjoint(&coefficients, &mut error);
        let bound = linalg::norm_squared(&coefficients) / linalg::norm_squared(&x);
        T::axpy((-bound).into(), &x, &mut error);
        match (linalg::norm_squared(&error) / linalg::norm_squared(&x)).sqrt() / bound {
            ..1e-12 => Ok(Self { operator, bound }),
            share => Err(Error::Value(format!(
                "not a tight frame: CᴴC is off a multiple of I by {share:.1e}"
            ))),
        }
    }
}

impl<T: Scalar, A: Operator<T>> Operator<T> for TightFrame<A> {
    fn nrows(&self) -> usize {
        self.operator.nrows()
    }

    fn ncols(&self) -> usize {
        self.operator.ncols()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.operator.apply(x, out);
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        self.operator.apply_adjoint(y, out);
    }

    fn structure(&self) -> Structure<'_, T> {
        self.operator.structure()
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        Some(Spectrum::Constant(self.bound))
    }
}
