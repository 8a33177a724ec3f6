use std::sync::Arc;

use rustfft::FftPlanner;

use super::lines::along_each_axis;
use crate::linalg::Scratch;
use crate::{Basis, Complex64, Error, Mask, Operator, Spectrum, grid};

/// The FFT of a grid and its inverse, neither of them scaled.
pub(crate) struct Fft {
    shape: Vec<usize>,
    /// The forward and the inverse plan of each axis.
    plans: Vec<[Arc<dyn rustfft::Fft<f64>>; 2]>,
    buffer: Scratch<Complex64>,
}

impl Fft {
    pub fn new(shape: &[usize]) -> Self {
        let mut planner = FftPlanner::new();
        let plans = shape
            .iter()
            .map(|&len| [planner.plan_fft_forward(len), planner.plan_fft_inverse(len)])
            .collect();
        Self { shape: shape.to_vec(), plans, buffer: Scratch::default() }
    }

    pub fn forward(&self, data: &mut [Complex64]) {
        self.run(0, data);
    }

    pub fn inverse(&self, data: &mut [Complex64]) {
        self.run(1, data);
    }

    fn run(&self, direction: usize, data: &mut [Complex64]) {
        let scratch_len = self
            .plans
            .iter()
            .map(|plans| plans[direction].get_inplace_scratch_len())
            .max()
            .unwrap_or(0);
        along_each_axis(&self.shape, scratch_len, data, &self.buffer, |axis, line, scratch| {
            self.plans[axis][direction].process_with_scratch(line, scratch);
        });
    }
}

/// The unitary discrete Fourier transform of a grid, or some of its coefficients.
pub struct Fourier {
    fft: Fft,
    mask: Mask,
    modes: Scratch<Complex64>,
}

impl Fourier {
    /// The whole transform.
    pub fn new(shape: &[usize]) -> Result<Self, Error> {
        let size = grid::size(shape)?;
        Self::partial(shape, Mask::new(size, 0..size)?)
    }

    /// The coefficients that `mask` takes.
    pub fn partial(shape: &[usize], mask: Mask) -> Result<Self, Error> {
        super::check_mask(&mask, grid::size(shape)?)?;
        Ok(Self { fft: Fft::new(shape), mask, modes: Scratch::default() })
    }

    fn normalize(&self, values: &mut [Complex64]) {
        let factor = 1.0 / (self.mask.len as f64).sqrt();
        values.iter_mut().for_each(|value| *value *= factor);
    }
}

impl Operator<Complex64> for Fourier {
    fn nrows(&self) -> usize {
        self.mask.indices.len()
    }

    fn ncols(&self) -> usize {
        self.mask.len
    }

    fn apply(&self, x: &[Complex64], out: &mut [Complex64]) {
        self.modes.with(self.mask.len, |modes| {
            modes.copy_from_slice(x);
            self.fft.forward(modes);
            self.mask.apply(modes, out);
        });
        self.normalize(out);
    }

    fn apply_adjoint(&self, y: &[Complex64], out: &mut [Complex64]) {
        self.mask.apply_adjoint(y, out);
        self.fft.inverse(out);
        self.normalize(out);
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        Some(super::sampled_spectrum(Basis::Fourier(self.fft.shape.clone()), &self.mask))
    }
}
