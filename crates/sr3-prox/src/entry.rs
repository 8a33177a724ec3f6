use std::fmt::Debug;
use std::ops::{Add, Mul, Sub};

use num_complex::Complex64;

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for super::Complex64 {}
}

/// An entry of a vector: `f64` or [`Complex64`].
pub trait Entry:
    sealed::Sealed
    + Copy
    + Debug
    + PartialEq
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<f64, Output = Self>
    + Send
    + Sync
    + 'static
{
    /// |z|.
    fn modulus(self) -> f64;

    /// The real inner product, Re(z̄·other).
    fn inner(self, other: Self) -> f64;

    /// The entry with the same phase and the modulus `f(|z|)`. Zero counts as positive.
    fn map_modulus(self, f: impl FnOnce(f64) -> f64) -> Self;
}

impl Entry for f64 {
    #[inline]
    fn modulus(self) -> f64 {
        self.abs()
    }

    #[inline]
    fn inner(self, other: Self) -> f64 {
        self * other
    }

    #[inline]
    fn map_modulus(self, f: impl FnOnce(f64) -> f64) -> Self {
        // Adding zero turns −0 into 0, which is what a report should show.
        f(self.abs()).copysign(self) + 0.0
    }
}

impl Entry for Complex64 {
    #[inline]
    fn modulus(self) -> f64 {
        // `hypot` is several times slower, and needed only where the square leaves the range.
        let square = self.norm_sqr();
        if square.is_normal() { square.sqrt() } else { self.norm() }
    }

    #[inline]
    fn inner(self, other: Self) -> f64 {
        self.re * other.re + self.im * other.im
    }

    #[inline]
    fn map_modulus(self, f: impl FnOnce(f64) -> f64) -> Self {
        let old = self.modulus();
        let new = f(old);
        if old == 0.0 || new == 0.0 { new.into() } else { self * (new / old) }
    }
}

/// Folds `f` of every entry with `combine`, in independent lanes so that the loop vectorises.
#[inline]
fn reduce<T: Copy>(z: &[T], f: impl Fn(T) -> f64, combine: impl Fn(f64, f64) -> f64) -> f64 {
    let (chunks, tail) = z.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for chunk in chunks {
        for (lane, &entry) in lanes.iter_mut().zip(chunk) {
            *lane = combine(*lane, f(entry));
        }
    }
    lanes.into_iter().chain(tail.iter().map(|&entry| f(entry))).fold(0.0, combine)
}

/// Σ f(zⱼ).
#[inline]
pub(crate) fn sum<T: Copy>(z: &[T], f: impl Fn(T) -> f64) -> f64 {
    reduce(z, f, |a, b| a + b)
}

/// ‖z‖∞.
#[inline]
pub(crate) fn max_modulus<T: Entry>(z: &[T]) -> f64 {
    reduce(z, T::modulus, |a, b| if b > a { b } else { a })
}

/// ‖z‖².
#[inline]
pub(crate) fn norm_squared<T: Entry>(z: &[T]) -> f64 {
    sum(z, |entry| entry.inner(entry))
}

/// Re zᴴv.
pub(crate) fn inner<T: Entry>(z: &[T], v: &[T]) -> f64 {
    z.iter().zip(v).map(|(&z, &v)| z.inner(v)).sum()
}

/// ‖z − v‖².
pub(crate) fn distance_squared<T: Entry>(z: &[T], v: &[T]) -> f64 {
    z.iter().zip(v).map(|(&z, &v)| (z - v).inner(z - v)).sum()
}

/// Multiplies every entry by `factor`.
pub(crate) fn scale<T: Entry>(z: &mut [T], factor: f64) {
    z.iter_mut().for_each(|entry| *entry = *entry * factor + T::from(0.0));
}
