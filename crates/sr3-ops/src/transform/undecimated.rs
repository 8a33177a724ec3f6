use std::f64::consts::FRAC_1_SQRT_2;

use crate::error::check_shape;
use crate::linalg::Scratch;
use crate::{Daubechies, Error, Operator, Scalar, Spectrum, grid};

/// The undecimated wavelet transform of a periodic grid of any size: a tight frame, CᴴC = I, that
/// commutes with shifts.
///
/// The coefficients are whole grids one after another: the smooth band, and then the 2ⁿ − 1 detail
/// bands of each level, from the finest, for a grid of n axes.
#[derive(Clone, Debug)]
pub struct UndecimatedWavelet<T = f64> {
    shape: Vec<usize>,
    taps: Vec<[f64; 2]>,
    splits: Vec<Split>,
    scratch: Scratch<T>,
}

/// Filters a band along an axis: it keeps its smooth part, and its detail becomes a new band.
#[derive(Clone, Debug)]
struct Split {
    band: usize,
    axis: usize,
    spacing: usize,
}

impl<T: Scalar> UndecimatedWavelet<T> {
    /// So many `levels`, at most 32, on a grid of at most 4 axes.
    pub fn new(shape: &[usize], filter: Daubechies, levels: u32) -> Result<Self, Error> {
        grid::size(shape)?;
        check_shape(levels <= 32 && shape.len() <= 4, || {
            format!("{levels} levels on {} axes are too many", shape.len())
        })?;
        let mut splits = Vec::new();
        for level in 0..levels {
            let first_detail = splits.len() + 1;
            for (axis, &len) in shape.iter().enumerate() {
                let bands = [0].into_iter().chain(first_detail..=splits.len());
                splits.extend(bands.map(|band| Split {
                    band,
                    axis,
                    spacing: ((1u64 << level) % len as u64) as usize,
                }));
            }
        }
        Ok(Self { shape: shape.to_vec(), taps: filter.taps(), splits, scratch: Scratch::default() })
    }

    /// Adds to `to` one filter of a split, or its adjoint, applied to `from`.
    fn add_filtered(&self, split: &Split, filter: usize, adjoint: bool, from: &[T], to: &mut [T]) {
        let len = self.shape[split.axis];
        let stride = grid::stride(&self.shape, split.axis);
        for (from, to) in from.chunks_exact(len * stride).zip(to.chunks_exact_mut(len * stride)) {
            for (tap, weights) in self.taps.iter().enumerate() {
                let ahead = tap * split.spacing % len;
                let (wrapped, rest) =
                    from.split_at(stride * if adjoint { len - ahead } else { ahead });
                let (head, tail) = to.split_at_mut(rest.len());
                let weight = T::from(weights[filter] * FRAC_1_SQRT_2);
                T::axpy(weight, rest, head);
                T::axpy(weight, wrapped, tail);
            }
        }
    }
}

impl<T: Scalar> Operator<T> for UndecimatedWavelet<T> {
    fn nrows(&self) -> usize {
        (self.splits.len() + 1) * self.ncols()
    }

    fn ncols(&self) -> usize {
        self.shape.iter().product()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        let size = self.ncols();
        out.fill(T::ZERO);
        out[..size].copy_from_slice(x);
        self.scratch.with(size, |source| {
            for (split, detail) in self.splits.iter().zip(1..) {
                source.fill(T::ZERO);
                source.swap_with_slice(&mut out[split.band * size..][..size]);
                for (filter, band) in [split.band, detail].into_iter().enumerate() {
                    self.add_filtered(
                        split,
                        filter,
                        false,
                        source,
                        &mut out[band * size..][..size],
                    );
                }
            }
        });
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        let size = self.ncols();
        self.scratch.with(self.nrows(), |bands| {
            bands.copy_from_slice(y);
            for (index, split) in self.splits.iter().enumerate().rev() {
                out.fill(T::ZERO);
                for (filter, band) in [split.band, index + 1].into_iter().enumerate() {
                    self.add_filtered(split, filter, true, &bands[band * size..][..size], out);
                }
                bands[split.band * size..][..size].copy_from_slice(out);
            }
            out.copy_from_slice(&bands[..size]);
        });
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        Some(Spectrum::Constant(1.0))
    }
}
