//! What a restoration assumes of the noise, and what it finds.

use ndarray::{Array, Dimension, Ix3};
use sr3_solve::{Certificate, Progress, Status};

/// The kind of noise in an image.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Noise {
    /// Noise that may be correlated in space and across channels, as that of a camera or a JPEG is.
    /// Constant and saturated areas have none.
    #[default]
    Auto,
    /// Independent noise of one variance everywhere.
    White,
    /// The samples are counts, or a multiple of counts. Unless there is a blur, λ, the objective and the
    /// level of the noise are those of Anscombe's transform of the counts.
    Poisson,
    /// Single samples are wrong, as in dead pixels and salt and pepper. They are filled in first.
    Impulse,
}

impl Noise {
    /// Each kind with its name.
    #[doc(hidden)]
    pub const NAMED: [(&'static str, Self); 4] = [
        ("auto", Self::Auto),
        ("white", Self::White),
        ("poisson", Self::Poisson),
        ("impulse", Self::Impulse),
    ];
}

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
    /// The root mean square of what total variation changed in the known samples, as a share of their
    /// range.
    pub change: f64,
    /// The samples that were replaced as impulses.
    pub impulses: usize,
}

/// What the search for λ found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// The estimated standard deviation of the noise.
    pub noise: f64,
    /// Whether it was found to be correlated.
    pub is_correlated: bool,
    /// Each λ that was tried, with its estimated error.
    pub scores: Vec<(f64, f64)>,
}

impl Restored<Ix3> {
    pub(super) fn in_shape<D: Dimension>(self, shape: D) -> Restored<D> {
        let Self {
            image,
            lambda,
            kappa,
            objective,
            certificate,
            status,
            iterations,
            history,
            tuning,
            change,
            impulses,
        } = self;
        let image = image.into_shape_with_order(shape).expect("the same size, in rows");
        Restored {
            image,
            lambda,
            kappa,
            objective,
            certificate,
            status,
            iterations,
            history,
            tuning,
            change,
            impulses,
        }
    }
}
