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
mod counts;
mod dual;
mod engine;
mod fill;
mod impulse;
mod inert;
mod job;
mod kernel;
mod layout;
mod measure;
mod noise;
mod observation;
mod patches;
mod primal;
mod probe;
mod result;
mod rim;
mod settings;
mod shrinkage;
mod survey;
mod tile;
mod tuning;
mod weighting;

pub use kernel::gaussian_kernel;
pub use result::{Noise, Restored, Tuning};
pub use settings::Restoration;
