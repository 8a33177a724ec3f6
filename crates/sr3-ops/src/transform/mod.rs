//! Orthogonal transforms and tight frames on grids.

mod cosine;
mod fourier;
mod lines;
mod plane;
mod undecimated;
mod wavelet;

pub use cosine::Cosine;
pub(crate) use cosine::Dct;
pub(crate) use fourier::Fft;
pub use fourier::Fourier;
pub use plane::PlaneFilter;
pub use undecimated::UndecimatedWavelet;
pub use wavelet::{Daubechies, Wavelet};

use crate::error::check_shape;
use crate::{Basis, Error, Mask, Spectrum};

/// Checks that `mask` samples a transform of `size` coefficients.
fn check_mask(mask: &Mask, size: usize) -> Result<(), Error> {
    check_shape(mask.len == size, || {
        format!("the mask is for {} entries, but the grid has {size}", mask.len)
    })
}

/// AᴴA for the coefficients in `basis` that `mask` takes.
fn sampled_spectrum(basis: Basis, mask: &Mask) -> Spectrum {
    let counts = mask.counts();
    if counts.iter().all(|&count| count == 1.0) {
        Spectrum::Constant(1.0)
    } else {
        Spectrum::Diagonal(basis, counts)
    }
}
