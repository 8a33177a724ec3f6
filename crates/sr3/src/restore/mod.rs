//! Total-variation denoising, deblurring and inpainting.
//!
//! The objective is SR3's, with A a blur or a mask or both, C the forward differences D, and the
//! penalty on each pixel's gradient norm over both directions and all channels.
//!
//! ```
//! use sr3::{Restoration, ndarray::Array2};
//!
//! // Two flat halves, under a ripple.
//! let image = Array2::from_shape_fn((8, 8), |(i, j)| (j / 4) as f64 + 0.05 * ((i + j) % 2) as f64);
//! let restored = Restoration::new().lambda(0.1).kappa(f64::INFINITY).restore(image.view())?;
//! assert!(restored.status.is_converged());
//! assert!((restored.image[(0, 0)] - restored.image[(0, 1)]).abs() < 1e-3);
//! # Ok::<(), sr3::Error>(())
//! ```

mod blur;
mod dual;
mod engine;
mod kernel;
mod layout;
mod measure;
mod noise;
mod observation;
mod primal;
mod settings;
mod shrinkage;
mod tile;
mod tuning;
mod weighting;

use ndarray::{Array, Dimension};
use sr3_solve::{Certificate, Progress, Status};

pub use kernel::gaussian_kernel;
pub use settings::Restoration;

/// A restored image, with how it was found and the proof that its solve converged.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Restored<D: Dimension> {
    /// The image x, in the shape and the units of the input. It is not clipped.
    pub image: Array<f64, D>,
    /// The weight of the penalty.
    pub lambda: f64,
    /// How tightly w is tied to the gradient.
    pub kappa: f64,
    /// The objective at the image and its best w.
    pub objective: f64,
    /// How close to optimal the image provably is.
    pub certificate: Certificate,
    /// Why the solver stopped.
    pub status: Status,
    /// The iterations that it took.
    pub iterations: usize,
    /// The objective and the certificate each time that they were checked.
    pub history: Vec<Progress>,
    /// How λ was chosen, unless it was given.
    pub tuning: Option<Tuning>,
}

/// What the search for λ found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// The estimated standard deviation of the noise.
    pub noise: f64,
    /// Each λ that was tried, with its estimated error.
    pub scores: Vec<(f64, f64)>,
}
