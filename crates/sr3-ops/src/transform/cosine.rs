use std::f64::consts::SQRT_2;
use std::sync::Arc;

use rustdct::{DctPlanner, TransformType2And3};

use super::lines::along_each_axis;
use crate::linalg::Scratch;
use crate::{Basis, Complex64, Error, Mask, Operator, Scalar, Spectrum, grid};

/// The orthonormal DCT-II of a grid and its inverse.
pub(crate) struct Dct {
    shape: Vec<usize>,
    plans: Vec<Arc<dyn TransformType2And3<f64>>>,
    buffer: Scratch<f64>,
    parts: Scratch<f64>,
}

impl Dct {
    pub fn new(shape: &[usize]) -> Self {
        let mut planner = DctPlanner::new();
        let plans = shape.iter().map(|&len| planner.plan_dct2(len)).collect();
        Self { shape: shape.to_vec(), plans, buffer: Scratch::default(), parts: Scratch::default() }
    }

    pub fn forward<T: Scalar>(&self, data: &mut [T]) {
        self.run(data, |plan, line, scratch| {
            plan.process_dct2_with_scratch(line, scratch);
            line[0] /= SQRT_2;
        });
    }

    pub fn inverse<T: Scalar>(&self, data: &mut [T]) {
        self.run(data, |plan, line, scratch| {
            line[0] *= SQRT_2;
            plan.process_dct3_with_scratch(line, scratch);
        });
    }

    /// The transform is real, so the parts of complex data go through it one after the other.
    fn run<T: Scalar>(
        &self,
        data: &mut [T],
        transform: fn(&dyn TransformType2And3<f64>, &mut [f64], &mut [f64]),
    ) {
        let scratch_len = self.plans.iter().map(|plan| plan.get_scratch_len()).max().unwrap_or(0);
        let factor = self.shape.iter().map(|&len| (2.0 / len as f64).sqrt()).product::<f64>();
        self.parts.with(data.len(), |part| {
            for imaginary in [false, true].into_iter().take(if T::IS_REAL { 1 } else { 2 }) {
                part.iter_mut()
                    .zip(&*data)
                    .for_each(|(part, z)| *part = factor * if imaginary { z.im() } else { z.re() });
                along_each_axis(
                    &self.shape,
                    scratch_len,
                    part,
                    &self.buffer,
                    |axis, line, scratch| {
                        transform(&*self.plans[axis], line, scratch);
                    },
                );
                for (z, &part) in data.iter_mut().zip(&*part) {
                    *z = T::from_complex(if imaginary {
                        Complex64::new(z.re(), part)
                    } else {
                        Complex64::new(part, z.im())
                    });
                }
            }
        });
    }
}

/// The orthonormal discrete cosine transform (DCT-II) of a grid, or some of its coefficients.
pub struct Cosine<T = f64> {
    dct: Dct,
    mask: Mask,
    modes: Scratch<T>,
}

impl<T: Scalar> Cosine<T> {
    /// The whole transform.
    pub fn new(shape: &[usize]) -> Result<Self, Error> {
        let size = grid::size(shape)?;
        Self::partial(shape, Mask::new(size, 0..size)?)
    }

    /// The coefficients that `mask` takes.
    pub fn partial(shape: &[usize], mask: Mask) -> Result<Self, Error> {
        super::check_mask(&mask, grid::size(shape)?)?;
        Ok(Self { dct: Dct::new(shape), mask, modes: Scratch::default() })
    }
}

impl<T: Scalar> Operator<T> for Cosine<T> {
    fn nrows(&self) -> usize {
        self.mask.indices.len()
    }

    fn ncols(&self) -> usize {
        self.mask.len
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.modes.with(self.mask.len, |modes| {
            modes.copy_from_slice(x);
            self.dct.forward(modes);
            self.mask.apply(modes, out);
        });
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        self.mask.apply_adjoint(y, out);
        self.dct.inverse(out);
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        Some(super::sampled_spectrum(Basis::Cosine(self.dct.shape.clone()), &self.mask))
    }
}
