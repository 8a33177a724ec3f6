use std::f64::consts::PI;

use ndarray::{ArrayView, Dimension};

use crate::error::{check_finite, check_shape};
use crate::linalg::Scratch;
use crate::transform::Fft;
use crate::{Basis, Boundary, Complex64, Error, Operator, Scalar, Spectrum, grid};

/// Convolution (not correlation) of a grid with a kernel, about the kernel's entry ⌊size/2⌋, by
/// the FFT.
///
/// A solver can invert it by a fast transform if the boundary is periodic, or if it reflects and
/// the kernel is of odd size and symmetric in each axis.
pub struct Convolution<T = f64> {
    shape: Vec<usize>,
    kernel: Vec<T>,
    kernel_shape: Vec<usize>,
    boundary: Boundary,
    /// The grid, extended until a circular convolution on it wraps nothing in.
    fft: Fft,
    /// The kernel's transform there, divided by the number of points.
    transfer: Vec<Complex64>,
    /// For each axis, which sample of x stands at each place of the extended grid.
    sources: Vec<Vec<usize>>,
    /// For each axis, the places of the extended grid that are output.
    outputs: Vec<Vec<usize>>,
    scratch: Scratch<Complex64>,
}

/// Visits a grid row by row. `tables` give each coordinate's share of an offset into another grid.
fn for_each_offset(tables: &[Vec<usize>], base: usize, visit: &mut impl FnMut(usize)) {
    match tables {
        [] => {}
        [last] => last.iter().for_each(|offset| visit(base + offset)),
        [first, rest @ ..] => {
            first.iter().for_each(|offset| for_each_offset(rest, base + offset, visit))
        }
    }
}

/// The least length from `len` on whose prime factors are 2, 3 and 5.
pub fn fast_len(len: usize) -> usize {
    let without = |len: usize, prime: usize| {
        (0..).map(|k| len / prime.pow(k)).find(|rest| rest % prime != 0).unwrap_or(1)
    };
    (len..).find(|&len| [2, 3, 5].into_iter().fold(len, without) == 1).unwrap_or(len)
}

impl<T: Scalar> Convolution<T> {
    /// Convolves a grid of this shape with a kernel that has as many axes and is no larger.
    pub fn new<D: Dimension>(
        shape: &[usize],
        kernel: ArrayView<T, D>,
        boundary: Boundary,
    ) -> Result<Self, Error> {
        let kernel_shape = kernel.shape().to_vec();
        let kernel = kernel.iter().copied().collect::<Vec<_>>();
        grid::size(shape).and(grid::size(&kernel_shape))?;
        let fits = kernel_shape.len() == shape.len()
            && kernel_shape.iter().zip(shape).all(|(k, n)| k <= n);
        check_shape(fits, || {
            format!("a kernel of shape {kernel_shape:?} does not fit a grid of shape {shape:?}")
        })?;
        check_finite("the kernel", &kernel)?;

        let extend = |(&n, &k): (&usize, &usize)| {
            if boundary == Boundary::Reflect { fast_len(n + k - 1) } else { n }
        };
        let extended: Vec<usize> = shape.iter().zip(&kernel_shape).map(extend).collect();
        let mut sources = Vec::new();
        let mut outputs = Vec::new();
        let mut taps = Vec::new();
        for (axis, (&n, &k)) in shape.iter().zip(&kernel_shape).enumerate() {
            let len = extended[axis];
            let stride = grid::stride(&extended, axis);
            // An output reads this many samples before its own.
            let before = k - 1 - k / 2;
            let (margin, kept) = match boundary {
                Boundary::Periodic => (0, 0..n),
                Boundary::Reflect => (before, before..before + n),
                Boundary::Valid => (0, before..n - k / 2),
            };
            sources.push(
                (0..len)
                    .map(|at| {
                        boundary.fold(at as isize - margin as isize, n) * grid::stride(shape, axis)
                    })
                    .collect(),
            );
            outputs.push(kept.map(|at| at * stride).collect());
            taps.push((0..k).map(|tap| (tap + len - k / 2) % len * stride).collect());
        }
        let fft = Fft::new(&extended);
        let size = grid::size(&extended)?;
        let mut transfer = vec![Complex64::ZERO; size];
        for (at, tap) in grid::outer(taps, 0, |a, b| a + b).into_iter().zip(&kernel) {
            transfer[at] = tap.to_complex() / size as f64;
        }
        fft.forward(&mut transfer);
        let shape = shape.to_vec();
        let scratch = Scratch::default();
        Ok(Self { shape, kernel, kernel_shape, boundary, fft, transfer, sources, outputs, scratch })
    }

    fn convolve(&self, extended: &mut [Complex64], gain: impl Fn(&Complex64) -> Complex64) {
        self.fft.forward(extended);
        extended
            .iter_mut()
            .zip(&self.transfer)
            .for_each(|(mode, transfer)| *mode *= gain(transfer));
        self.fft.inverse(extended);
    }

    /// The eigenvalues under the DCT, Σ tap·Π cos(πf·offset/n), if the kernel has the symmetry.
    fn cosine_response(&self) -> Option<Vec<T>> {
        let mut response = self.kernel.clone();
        let largest = response.iter().map(|tap| tap.to_complex().norm()).fold(0.0, f64::max);
        for (axis, (&n, &k)) in self.shape.iter().zip(&self.kernel_shape).enumerate() {
            let stride = grid::stride(&self.kernel_shape, axis);
            let mirrored = |at: usize| at + (k - 1) * stride - 2 * (at / stride % k) * stride;
            let differs = |at: usize| {
                (self.kernel[at] - self.kernel[mirrored(at)]).to_complex().norm() > 1e-14 * largest
            };
            if k % 2 == 0 || (0..self.kernel.len()).any(differs) {
                return None;
            }
            let cosine = |at: usize| {
                (PI * (at / k) as f64 * ((at % k) as f64 - (k / 2) as f64) / n as f64).cos()
            };
            let cosines: Vec<f64> = (0..n * k).map(cosine).collect();
            let entry = |at: usize| {
                let slab = &response[at / (n * stride) * k * stride..];
                let weights = &cosines[at / stride % n * k..][..k];
                weights.iter().enumerate().fold(T::ZERO, |sum, (tap, &weight)| {
                    sum + slab[tap * stride + at % stride] * weight
                })
            };
            response = (0..response.len() / k * n).map(entry).collect();
        }
        Some(response)
    }
}

impl<T: Scalar> Operator<T> for Convolution<T> {
    fn nrows(&self) -> usize {
        self.outputs.iter().map(Vec::len).product()
    }

    fn ncols(&self) -> usize {
        self.shape.iter().product()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.scratch.with(self.transfer.len(), |extended| {
            let mut places = extended.iter_mut();
            let mut out = out.iter_mut();
            for_each_offset(&self.sources, 0, &mut |j| {
                places.next().into_iter().for_each(|place| *place = x[j].to_complex())
            });
            self.convolve(extended, |transfer| *transfer);
            for_each_offset(&self.outputs, 0, &mut |at| {
                out.next().into_iter().for_each(|out| *out = T::from_complex(extended[at]))
            });
        });
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        self.scratch.with(self.transfer.len(), |extended| {
            extended.fill(Complex64::ZERO);
            let mut y = y.iter();
            for_each_offset(&self.outputs, 0, &mut |at| {
                extended[at] = y.next().map_or(Complex64::ZERO, |y| y.to_complex())
            });
            self.convolve(extended, Complex64::conj);
            out.fill(T::ZERO);
            let mut places = extended.iter();
            for_each_offset(&self.sources, 0, &mut |j| {
                out[j] += places.next().map_or(T::ZERO, |&place| T::from_complex(place))
            });
        });
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        let shape = self.shape.clone();
        let size = self.transfer.len() as f64;
        match self.boundary {
            Boundary::Periodic => Some(Spectrum::Diagonal(
                Basis::Fourier(shape),
                self.transfer.iter().map(|gain| (gain * size).norm_sqr()).collect(),
            )),
            Boundary::Reflect => {
                let values =
                    self.cosine_response()?.into_iter().map(|gain| gain.to_complex().norm_sqr());
                Some(Spectrum::Diagonal(Basis::Cosine(shape), values.collect()))
            }
            Boundary::Valid => None,
        }
    }
}
