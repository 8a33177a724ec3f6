//! Linear operators for inverse problems, real and complex.
//!
//! An [`Operator`] can be applied, and so can its adjoint. It also says what structure it has,
//! from which a solver chooses its method. Any two-dimensional `ndarray` array and any `sprs`
//! matrix is one.
//!
//! ```
//! use sr3_ops::{Boundary, Difference, Mask, Operator, Product};
//!
//! // Every other first difference of a series.
//! let difference = Difference::new(&[5], 1, Boundary::Valid)?;
//! let a = Product::new(Mask::new(4, [0, 2])?, difference)?;
//! let mut y = [0.0; 2];
//! a.apply(&[1.0, 2.0, 4.0, 8.0, 16.0], &mut y);
//! assert_eq!(y, [1.0, 4.0]);
//! # Ok::<(), sr3_ops::Error>(())
//! ```
//!
//! | kind | operators |
//! |---|---|
//! | stored | `ndarray` arrays, `sprs` matrices, [`Identity`], [`Diagonal`], [`Mask`] |
//! | on grids | [`Difference`], [`Convolution`], [`Fourier`], [`Cosine`] |
//! | tight frames | [`Wavelet`], [`UndecimatedWavelet`], [`TightFrame`] |
//! | on groups | [`BlockDiagonal`], [`PairwiseDifference`] |
//! | made from others | [`Stack`], [`Product`], [`Scaled`], [`Adjoint`], [`FromFn`] |
//!
//! A grid of any number of dimensions is flattened row by row.

mod combine;
mod convolution;
mod dense;
mod diagonal;
mod difference;
mod error;
mod grid;
mod identity;
#[doc(hidden)]
pub mod linalg;
mod mask;
mod measure;
mod operator;
mod pairwise;
mod scalar;
mod sparse;
mod spectrum;
mod transform;

pub use combine::{Adjoint, BlockDiagonal, FromFn, Product, Scaled, Stack, TightFrame};
pub use convolution::Convolution;
#[doc(hidden)]
pub use convolution::fast_len;
pub use diagonal::Diagonal;
pub use difference::Difference;
pub use error::Error;
pub use grid::Boundary;
pub use identity::Identity;
pub use mask::Mask;
pub use measure::{norm, to_dense};
pub use num_complex::Complex64;
pub use operator::{Operator, Structure};
pub use pairwise::PairwiseDifference;
pub use scalar::Scalar;
pub use spectrum::{Basis, Filter, Spectrum};
#[doc(hidden)]
pub use transform::PlaneFilter;
pub use transform::{Cosine, Daubechies, Fourier, UndecimatedWavelet, Wavelet};
pub use {ndarray, sprs};
