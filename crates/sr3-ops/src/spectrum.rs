//! Hermitian matrices that a fast transform makes diagonal.

use crate::error::check_shape;
use crate::linalg::Scratch;
use crate::transform::{Dct, Fft};
use crate::{Complex64, Error, Scalar, grid};

/// An orthonormal basis with a fast transform.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// The unit vectors.
    Standard,
    /// The discrete Fourier transform on a grid of this shape.
    Fourier(Vec<usize>),
    /// The DCT-II on a grid of this shape.
    Cosine(Vec<usize>),
}

/// A Hermitian matrix, given by its eigenvalues.
#[derive(Clone, Debug, PartialEq)]
pub enum Spectrum {
    /// A multiple of the identity, which is diagonal in every basis.
    Constant(f64),
    /// One eigenvalue for each vector of a basis.
    Diagonal(Basis, Vec<f64>),
}

impl Spectrum {
    /// The least and the greatest eigenvalue.
    pub fn range(&self) -> (f64, f64) {
        match self {
            Self::Constant(value) => (*value, *value),
            Self::Diagonal(_, values) => values
                .iter()
                .fold((f64::INFINITY, 0.0), |(low, high), &v| (v.min(low), v.max(high))),
        }
    }

    /// The matrix with `f` applied to each eigenvalue.
    #[must_use]
    pub fn map(self, f: impl Fn(f64) -> f64) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(f(value)),
            Self::Diagonal(basis, values) => {
                Self::Diagonal(basis, values.into_iter().map(f).collect())
            }
        }
    }

    /// The matrix whose eigenvalues are `f` of those of two, if they share a basis.
    pub fn zip(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Option<Self> {
        match (self, other) {
            (own, Self::Constant(value)) => Some(own.map(|own| f(own, value))),
            (Self::Constant(value), other) => Some(other.map(|other| f(value, other))),
            (Self::Diagonal(basis, own), Self::Diagonal(other_basis, other)) => {
                (basis == other_basis).then(|| {
                    Self::Diagonal(
                        basis,
                        own.into_iter().zip(other).map(|(a, b)| f(a, b)).collect(),
                    )
                })
            }
        }
    }
}

/// A [`Spectrum`] with its transforms planned, ready to multiply vectors.
pub struct Filter {
    values: Vec<f64>,
    transform: Transform,
}

enum Transform {
    Constant(f64),
    Standard,
    Fourier(Fft, Scratch<Complex64>),
    Cosine(Dct),
}

impl Filter {
    /// Plans the transforms.
    pub fn new(spectrum: Spectrum) -> Result<Self, Error> {
        let (basis, values) = match spectrum {
            Spectrum::Constant(value) => {
                return Ok(Self { values: Vec::new(), transform: Transform::Constant(value) });
            }
            Spectrum::Diagonal(basis, values) => (basis, values),
        };
        if let Basis::Fourier(shape) | Basis::Cosine(shape) = &basis {
            check_shape(grid::size(shape)? == values.len(), || {
                format!("{} eigenvalues on a grid of shape {shape:?}", values.len())
            })?;
        }
        let transform = match basis {
            Basis::Standard => Transform::Standard,
            Basis::Fourier(shape) => Transform::Fourier(Fft::new(&shape), Scratch::default()),
            Basis::Cosine(shape) => Transform::Cosine(Dct::new(&shape)),
        };
        Ok(Self { values, transform })
    }

    /// Multiplies `x` by the matrix.
    pub fn apply<T: Scalar>(&self, x: &mut [T]) {
        fn weigh<T: Scalar>(x: &mut [T], values: &[f64], scale: f64) {
            x.iter_mut().zip(values).for_each(|(x, value)| *x = *x * (value * scale));
        }
        match &self.transform {
            Transform::Constant(value) => x.iter_mut().for_each(|x| *x = *x * *value),
            Transform::Standard => weigh(x, &self.values, 1.0),
            Transform::Cosine(dct) => {
                dct.forward(x);
                weigh(x, &self.values, 1.0);
                dct.inverse(x);
            }
            Transform::Fourier(fft, scratch) => scratch.with(x.len(), |modes| {
                modes.iter_mut().zip(&*x).for_each(|(mode, x)| *mode = x.to_complex());
                fft.forward(modes);
                weigh(modes, &self.values, 1.0 / x.len() as f64);
                fft.inverse(modes);
                x.iter_mut().zip(modes).for_each(|(x, mode)| *x = T::from_complex(*mode));
            }),
        }
    }
}
