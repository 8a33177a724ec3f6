//! The data term ½‖Ax − b‖² of an image.

use ndarray::{Array3, ArrayView2, ArrayView3, aview1, s};
use sr3_ops::PlaneFilter;
use sr3_ops::linalg::norm_squared;

use super::blur::{self, Blur};
use super::layout::Layout;
use crate::Error;

/// An image as it was given, by rows, columns and channels, with what happened to it.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub image: ArrayView3<'a, f64>,
    pub kernel: Option<ArrayView2<'a, f64>>,
    pub missing: Option<ArrayView2<'a, bool>>,
    pub periodic: bool,
}

impl<'a> Scene<'a> {
    /// The same damage to another `image`.
    pub fn with<'b>(self, image: ArrayView3<'b, f64>) -> Scene<'b>
    where
        'a: 'b,
    {
        let kernel = self.kernel.map(ArrayView2::reborrow);
        let missing = self.missing.map(ArrayView2::reborrow);
        Scene { image, kernel, missing, periodic: self.periodic }
    }

    /// The same for a shorter lifetime, which views do not take by themselves.
    pub fn reborrow<'b>(self) -> Scene<'b>
    where
        'a: 'b,
    {
        self.with(self.image.reborrow())
    }

    pub fn is_known(self, row: usize, column: usize) -> bool {
        self.missing.is_none_or(|missing| !missing[(row, column)])
    }

    /// Folds over the samples that are not missing.
    pub fn fold<T>(self, first: T, step: impl Fn(T, f64) -> T) -> T {
        let Some(missing) = self.missing else {
            return self.image.fold(first, |so_far, &x| step(so_far, x));
        };
        let known = self.image.indexed_iter().filter(|&((i, j, _), _)| !missing[(i, j)]);
        known.fold(first, |so_far, (_, &x)| step(so_far, x))
    }

    /// A copy of the image with NaN wherever it is missing.
    pub fn with_gaps(self) -> Array3<f64> {
        let mut image = self.image.to_owned();
        for ((i, j), _) in
            self.missing.iter().flat_map(|mask| mask.indexed_iter()).filter(|pixel| *pixel.1)
        {
            image.slice_mut(s![i, j, ..]).fill(f64::NAN);
        }
        image
    }

    pub fn mean(self) -> f64 {
        let [sum, count] = self.fold([0.0; 2], |[sum, count], x| [sum + x, count + 1.0]);
        sum / count
    }

    /// The least and the greatest known sample.
    pub fn ends(self) -> [f64; 2] {
        self.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
    }

    /// The root mean square of the change from the known samples to those of an `other` image, over their range.
    pub fn change_to(self, other: ArrayView3<f64>) -> f64 {
        /// A hot pixel does not widen the range beyond so many standard deviations.
        const WIDEST: f64 = 10.0;
        let mean = self.mean();
        let [mut count, mut moved, mut spread] = [0.0; 3];
        let [mut low, mut high] = [mean; 2];
        for (i, (row, new)) in self.image.outer_iter().zip(other.outer_iter()).enumerate() {
            let is_known = |k: usize| self.is_known(i, k / row.ncols());
            for (_, (&b, x)) in row.iter().zip(new).enumerate().filter(|&(k, _)| is_known(k)) {
                count += 1.0;
                moved += (x - b) * (x - b);
                spread += (b - mean) * (b - mean);
                [low, high] = [low.min(b), high.max(b)];
            }
        }
        let range = (high - low).min(WIDEST * f64::sqrt(spread / count));
        if range > 0.0 { f64::sqrt(moved / count) / range } else { 0.0 }
    }
}

pub(super) struct Observation {
    pub layout: Layout,
    /// The image less each channel's mean, which no difference sees, and zero where it is missing.
    pub b: Vec<f64>,
    pub btb: f64,
    /// What the means were before the blur.
    offsets: Vec<f64>,
    missing: Option<Vec<bool>>,
    blur: Option<Blur>,
    /// The kernel's sum.
    pub gain: f64,
    /// The eigenvalues of a matrix G ⪰ AᵀA, for each frequency across; `None` for the identity.
    pub spectrum: Option<Vec<f64>>,
    /// Whether G = AᵀA, so that the x-step is exact.
    pub is_diagonal: bool,
    /// The transform, once it has been needed. The blur and the x-step share its buffer.
    pub filter: Option<PlaneFilter>,
}

impl Observation {
    pub fn new(Scene { image, kernel, missing, periodic }: Scene) -> Result<Self, Error> {
        let (height, width, channels) = image.dim();
        let layout = Layout { height, channels, width, periodic };
        let mut own = Self {
            layout,
            b: image
                .permuted_axes([0, 2, 1])
                .as_standard_layout()
                .into_owned()
                .into_raw_vec_and_offset()
                .0,
            btb: 0.0,
            offsets: Vec::new(),
            missing: missing.map(|missing| missing.iter().copied().collect()),
            blur: None,
            gain: 1.0,
            spectrum: None,
            is_diagonal: missing.is_none(),
            filter: None,
        };
        if let Some(kernel) = kernel {
            own.gain = kernel.sum();
            let blur = Blur::new(kernel, layout);
            let power = blur.power(layout);
            own.is_diagonal &= power.is_some();
            let majorant = || blur::majorant(kernel, layout);
            (own.spectrum, own.blur) = (Some(power.unwrap_or_else(majorant)), Some(blur));
        }
        own.centre();
        if !own.btb.is_finite() {
            return Err(sr3_solve::Error::Overflow.into());
        }
        Ok(own)
    }

    fn centre(&mut self) {
        let Layout { channels, width, .. } = self.layout;
        let mut b = std::mem::take(&mut self.b);
        self.mask(&mut b);
        for channel in 0..channels {
            let rows = b.chunks_exact(width).skip(channel).step_by(channels);
            let mean =
                rows.map(|row| aview1(row).sum()).sum::<f64>() / (self.known() / channels) as f64;
            let rows = b.chunks_exact_mut(width).skip(channel).step_by(channels);
            rows.for_each(|row| row.iter_mut().for_each(|b| *b -= mean));
            self.offsets.push(mean / self.gain);
        }
        self.mask(&mut b);
        (self.btb, self.b) = (norm_squared(&b), b);
    }

    /// The number of samples that are not missing.
    pub fn known(&self) -> usize {
        let missing = self.missing.iter().flatten().filter(|&&missing| missing).count();
        self.layout.len() - missing * self.layout.channels
    }

    pub fn is_identity(&self) -> bool {
        self.blur.is_none() && self.missing.is_none()
    }

    /// Zeroes what is missing.
    pub fn mask(&self, x: &mut [f64]) {
        let (Some(missing), Layout { channels, width, .. }) = (&self.missing, self.layout) else {
            return;
        };
        for (at, row) in x.chunks_exact_mut(width).enumerate() {
            let missing = &missing[at / channels * width..][..width];
            row.iter_mut()
                .zip(missing)
                .for_each(|(x, &missing)| *x = if missing { 0.0 } else { *x });
        }
    }

    /// x ← Ax − b.
    pub fn residual(&mut self, x: &mut [f64]) {
        self.convolve(x, false);
        x.iter_mut().zip(&self.b).for_each(|(x, b)| *x -= b);
        self.mask(x);
    }

    /// y ← Aᵀy, for a y that is zero where the image is missing.
    pub fn adjoint(&mut self, y: &mut [f64]) {
        self.convolve(y, true);
    }

    fn convolve(&mut self, x: &mut [f64], is_adjoint: bool) {
        if let Some(blur) = &mut self.blur {
            let filter = self.filter.get_or_insert_with(|| self.layout.filter());
            blur.apply(self.layout, filter, x, is_adjoint);
        }
    }

    /// The samples of a solution in the order and with the means of the image that was given.
    pub fn finish(&self, x: &[f64]) -> Vec<f64> {
        let Layout { channels, width, .. } = self.layout;
        let mut samples = vec![0.0; x.len()];
        for (at, row) in x.chunks_exact(width).enumerate() {
            let to = samples[at / channels * channels * width + at % channels..]
                .iter_mut()
                .step_by(channels);
            to.zip(row).for_each(|(to, x)| *to = x + self.offsets[at % channels]);
        }
        samples
    }
}
