use std::ops::ControlFlow;

use ndarray::{Array2, ArrayView, Axis, Dimension, Ix3};
use sr3_ops::{Boundary, linalg};
use sr3_solve::{Method, Sr3};

use super::job::Job;
use super::kernel;
use super::observation::Scene;
use super::result::{Noise, Restored};
use crate::error::{check_lambda, check_memory};
use crate::{Error, NamedPenalty};

/// The least that a restoration holds at once, in copies of the image.
const WORKING_COPIES: f64 = 6.0;

/// The settings of a restoration. With none, it denoises by exact total variation and chooses λ.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Restoration {
    kernel: Option<Array2<f64>>,
    missing: Option<Array2<bool>>,
    boundary: Boundary,
    job: Job,
}

impl Default for Restoration {
    fn default() -> Self {
        Self { kernel: None, missing: None, boundary: Boundary::Reflect, job: Job::default() }
    }
}

impl Restoration {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Deblurs. The image was convolved (not correlated) with `kernel`, about its entry ⌊size/2⌋.
    pub fn kernel(self, kernel: Array2<f64>) -> Self {
        Self { kernel: Some(kernel), ..self }
    }

    /// Inpaints the pixels that are flagged. Their values are not read, and may be NaN.
    pub fn mask(self, missing: Array2<bool>) -> Self {
        Self { missing: Some(missing), ..self }
    }

    /// What lies beyond the edges: the mirror image, as by default, or the other side.
    pub fn boundary(self, boundary: Boundary) -> Self {
        Self { boundary, job: Job { has_rim: false, ..self.job }, ..self }
    }

    /// The scene goes on beyond the edges, as in any blurred photograph. What lies within the kernel's
    /// reach of them is then restored too, and cut off again.
    pub fn unknown_boundary(self) -> Self {
        Self { boundary: Boundary::Reflect, job: Job { has_rim: true, ..self.job }, ..self }
    }

    /// What kind of noise the image has.
    pub fn noise(self, noise: Noise) -> Self {
        Self { job: Job { noise, ..self.job }, ..self }
    }

    /// Multiplies the λ that is chosen.
    pub fn strength(self, strength: f64) -> Self {
        Self { job: Job { strength: Some(strength), ..self.job }, ..self }
    }

    /// The penalty on each pixel's gradient norm. The default, ℓ1, is isotropic total variation.
    pub fn penalty(self, penalty: NamedPenalty) -> Self {
        Self { job: Job { penalty, ..self.job }, ..self }
    }

    /// Fixes λ, in the image's own units; κ is then 1 unless given.
    pub fn lambda(self, lambda: f64) -> Self {
        Self { job: Job { lambda: Some(lambda), ..self.job }, ..self }
    }

    /// Fixes κ. If λ is tuned it is otherwise infinite, unless the penalty or the method needs a
    /// finite one, which is then chosen too.
    pub fn kappa(self, kappa: f64) -> Self {
        Self { job: Job { kappa: Some(kappa), ..self.job }, ..self }
    }

    /// The algorithm: `Alternating` or `Accelerated` at a finite κ, or `Admm` for a convex penalty.
    /// `Auto` denoises through the dual at κ = ∞, and otherwise takes Algorithm 4 unless ADMM is
    /// faster, as it is where λ/κ is small.
    pub fn method(self, method: Method) -> Self {
        Self { job: Job { method, ..self.job }, ..self }
    }

    /// As [`Sr3::tol`]. By default a gap is measured against the objective itself, which stays
    /// strict however light the penalty.
    pub fn tol(self, tol: f64) -> Self {
        Self { job: Job { tol: Some(tol), ..self.job }, ..self }
    }

    /// As [`Sr3::max_iter`].
    pub fn max_iter(self, max_iter: usize) -> Self {
        Self { job: Job { max_iter, ..self.job }, ..self }
    }

    /// The iterations from one certificate to the next; 10 by default.
    pub fn check_every(self, iterations: usize) -> Self {
        Self { job: Job { check_every: iterations.max(1), ..self.job }, ..self }
    }

    /// The seed of the probe by which λ is chosen; 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { job: Job { seed, ..self.job }, ..self }
    }

    /// Checks the settings that do not depend on the image, as restoring also does.
    pub fn check(&self) -> Result<(), Error> {
        Sr3::new().kappa(self.job.kappa.unwrap_or(1.0)).tol(self.job.tol.unwrap_or(0.0)).check()?;
        self.job.lambda.map_or(Ok(()), |lambda| check_lambda("λ", lambda))?;
        self.job.strength.map_or(Ok(()), |strength| check_lambda("the strength", strength))?;
        let is_convex = self.job.penalty.build_elementwise("an image's gradient")?.is_convex();
        let is_classic = self.job.kappa == Some(f64::INFINITY);
        let refusal = match self.job.method {
            _ if self.job.lambda.and(self.job.strength).is_some() => {
                Some("the strength multiplies a λ that is chosen, so give it or λ, not both")
            }
            _ if is_classic && !is_convex => {
                Some("a nonconvex penalty on an image needs a finite κ")
            }
            Method::Alternating | Method::Accelerated if is_classic => {
                Some("alternating between x and w needs a finite κ")
            }
            Method::Admm if !is_convex => Some("ADMM on an image needs a convex penalty"),
            Method::Auto | Method::Alternating | Method::Accelerated | Method::Admm => None,
            _ => Some("an image takes the methods auto, alternating, accelerated and admm"),
        };
        refusal.map_or(Ok(()), |cause| Err(Error::Setting(cause.into())))?;
        match self.boundary {
            Boundary::Reflect | Boundary::Periodic => Ok(()),
            _ => Err(Error::Setting("the boundary must reflect or be periodic".into())),
        }
    }

    /// Restores an image of rows and columns, or of rows, columns and channels.
    pub fn restore<D: Dimension>(&self, image: ArrayView<f64, D>) -> Result<Restored<D>, Error> {
        self.restore_observed(image, |_| ControlFlow::Continue(()))
    }

    /// Restores it, telling `observer` from any thread how much is done, from 0 to 1. If it breaks,
    /// the job ends with [`Error::Cancelled`].
    pub fn restore_observed<D: Dimension>(
        &self,
        image: ArrayView<f64, D>,
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<Restored<D>, Error> {
        self.check()?;
        let planes = if image.ndim() == 2 {
            image.view().into_dyn().insert_axis(Axis(2))
        } else {
            image.view().into_dyn()
        };
        let planes = planes.into_dimensionality::<Ix3>().ok().filter(|planes| !planes.is_empty());
        let planes = planes.ok_or_else(|| {
            Error::Data(format!("{:?} is not the shape of an image", image.shape()))
        })?;
        let (height, width, _) = planes.dim();
        check_memory(WORKING_COPIES * image.len() as f64, || {
            format!("restoring {width} × {height} pixels")
        })?;
        let scene = self.scene(planes)?;
        Ok(linalg::on_pool(64 * image.len(), || self.job.run(scene, &observer))?
            .in_shape(image.raw_dim()))
    }

    /// Checks the image against the kernel and the mask.
    fn scene<'a>(&'a self, image: ArrayView<'a, f64, Ix3>) -> Result<Scene<'a>, Error> {
        let (height, width, _) = image.dim();
        self.kernel.iter().try_for_each(|taps| kernel::check(taps.view(), (height, width)))?;
        let missing = self.missing.as_ref().map(|mask| mask.view());
        if let Some((rows, columns)) =
            missing.map(|mask| mask.dim()).filter(|&shape| shape != (height, width))
        {
            return Err(Error::Data(format!(
                "the mask has {rows} rows and {columns} columns, but the image has {height} and {width}"
            )));
        }
        if missing.is_some_and(|mask| mask.iter().all(|&missing| missing)) {
            return Err(Error::Data("the mask marks every pixel as missing".into()));
        }
        let is_faulty = |&((i, j, _), value): &((usize, usize, usize), &f64)| {
            !value.is_finite() && missing.is_none_or(|mask| !mask[(i, j)])
        };
        let fault =
            if image.sum().is_finite() { None } else { image.indexed_iter().find(is_faulty) };
        if let Some(((i, j, _), value)) = fault {
            return Err(Error::Data(format!(
                "row {i}, column {j} (counting from 0): {value} is not finite"
            )));
        }
        let missing = missing.filter(|mask| mask.iter().any(|&missing| missing));
        let kernel = self.kernel.as_ref().map(|taps| taps.view());
        let periodic = self.boundary == Boundary::Periodic;
        Ok(Scene { image, kernel, missing, periodic })
    }
}
