use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

use num_complex::Complex64;

use crate::linalg::Kernels;

/// An entry of a vector or a matrix: `f64` or [`Complex64`].
pub trait Scalar:
    Kernels
    + Default
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + 'static
{
    /// Zero.
    const ZERO: Self;

    /// `value` itself, or its real part for `f64`.
    fn from_complex(value: Complex64) -> Self;

    /// The value as a complex number.
    #[inline]
    fn to_complex(self) -> Complex64 {
        Complex64::new(self.re(), self.im())
    }

    /// The real part.
    fn re(self) -> f64;

    /// The imaginary part.
    fn im(self) -> f64;

    /// The complex conjugate.
    fn conj(self) -> Self;

    /// Whether no part is infinite or NaN.
    #[inline]
    fn is_finite(self) -> bool {
        self.re().is_finite() && self.im().is_finite()
    }
}

impl Scalar for f64 {
    const ZERO: Self = 0.0;

    #[inline]
    fn from_complex(value: Complex64) -> Self {
        value.re
    }

    #[inline]
    fn re(self) -> f64 {
        self
    }

    #[inline]
    fn im(self) -> f64 {
        0.0
    }

    #[inline]
    fn conj(self) -> Self {
        self
    }
}

impl Scalar for Complex64 {
    const ZERO: Self = Self::new(0.0, 0.0);

    #[inline]
    fn from_complex(value: Complex64) -> Self {
        value
    }

    #[inline]
    fn re(self) -> f64 {
        self.re
    }

    #[inline]
    fn im(self) -> f64 {
        self.im
    }

    #[inline]
    fn conj(self) -> Self {
        Self::new(self.re, -self.im)
    }
}
