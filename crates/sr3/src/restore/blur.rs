//! Convolving an image with a kernel, in place and without storing the kernel's transform.
//!
//! The transform is diagonal for a periodic boundary, and for a reflecting one if the kernel is
//! symmetric in each axis. Otherwise each channel is extended by its mirror image, far enough that a
//! periodic convolution wraps nothing in.

use std::f64::consts::PI;

use ndarray::{Array2, ArrayView2, s};
use rayon::prelude::*;
use sr3_ops::linalg::{self, Kernels};
use sr3_ops::{Boundary, Complex64, PlaneFilter};

use super::layout::Layout;

pub(super) struct Blur {
    response: Response,
    extension: Option<Extension>,
}

/// The kernel's transform, as a sum of one wave down for each of its rows.
struct Response {
    /// For each row of the kernel, its wave's real and imaginary parts.
    down: Vec<[Vec<f64>; 2]>,
    /// For each frequency across, the transform of each row of the kernel.
    across: Array2<Complex64>,
}

struct Extension {
    filter: PlaneFilter,
    plane: Vec<f64>,
    /// The row of the image behind each row of the plane, and the same for columns. The image is
    /// in the top left corner, and what lies before it has wrapped round to the far end.
    sources: [Vec<usize>; 2],
}

impl Response {
    /// For `lengths` frequencies down and across, of waves with these `periods`.
    fn new(kernel: ArrayView2<f64>, lengths: [usize; 2], periods: [usize; 2]) -> Self {
        let waves = |axis: usize| {
            let taps = kernel.shape()[axis];
            let period = periods[axis];
            let angle = |turn: usize| -2.0 * PI * turn as f64 / period as f64;
            let roots: Vec<Complex64> = (0..period).map(angle).map(Complex64::cis).collect();
            let wave = |(tap, f): (usize, usize)| roots[f * (tap + period - taps / 2) % period];
            Array2::from_shape_fn((taps, lengths[axis]), wave)
        };
        let parts = |wave: ndarray::ArrayView1<Complex64>| {
            [wave.iter().map(|z| z.re).collect(), wave.iter().map(|z| z.im).collect()]
        };
        let down = waves(0).rows().into_iter().map(parts).collect();
        Self { down, across: waves(1).t().dot(&kernel.t().mapv(Complex64::from)) }
    }

    /// Sets `out` to the real part of the transform times `turn`, at frequency `j` across.
    fn part(&self, j: usize, turn: Complex64, out: &mut [f64]) {
        let rows = self.down.iter().zip(self.across.row(j));
        let terms =
            rows.flat_map(|([re, im], z)| [((z * turn).re, &re[..]), (-(z * turn).im, &im[..])]);
        out.fill(0.0);
        linalg::accumulate(terms, out);
    }

    /// Adds `weight` times the square of each part with one of these `turns` to `power`, which
    /// has a line for each frequency across.
    fn add_power(&self, turns: &[Complex64], weight: f64, power: &mut [f64]) {
        let height = power.len() / self.across.nrows();
        let add_line = |part: &mut Vec<f64>, (j, power): (usize, &mut [f64])| {
            for &turn in turns {
                self.part(j, turn, part);
                power.iter_mut().zip(&*part).for_each(|(sum, part)| *sum += weight * part * part);
            }
        };
        let lines = power.par_chunks_mut(height).enumerate().with_min_len(64);
        lines.for_each_init(|| vec![0.0; height], add_line);
    }

    /// Multiplies `image` by the transform under the FFT, or by its conjugate.
    fn convolve(&self, filter: &mut PlaneFilter, image: &mut [f64], is_adjoint: bool) {
        let turn = Complex64::new(0.0, if is_adjoint { 1.0 } else { -1.0 });
        filter.apply_complex(image, |j, [real, imaginary]| {
            self.part(j, Complex64::ONE, real);
            self.part(j, turn, imaginary);
        });
    }
}

/// The turns that give the real and the imaginary part.
const PARTS: [Complex64; 2] = [Complex64::ONE, Complex64::I];

/// Eigenvalues under the DCT of a matrix G ⪰ AᵀA, for any kernel at a reflecting boundary.
///
/// G sums AᵀA over the kernel's four mirror images, whose powers are equal in pairs.
pub(super) fn majorant(kernel: ArrayView2<f64>, Layout { height, width, .. }: Layout) -> Vec<f64> {
    let mut power = vec![0.0; height * width];
    for kernel in [kernel, kernel.slice(s![.., ..;-1])] {
        let response = Response::new(kernel, [height, width], [2 * height, 2 * width]);
        response.add_power(&PARTS, 2.0, &mut power);
    }
    power
}

fn is_symmetric(kernel: ArrayView2<f64>) -> bool {
    let largest = kernel.fold(0.0, |top, tap| tap.abs().max(top));
    let equals = |mirrored: ArrayView2<f64>| {
        kernel.iter().zip(mirrored).all(|(a, b)| (a - b).abs() <= 1e-14 * largest)
    };
    kernel.shape().iter().all(|taps| taps % 2 == 1)
        && equals(kernel.slice(s![..;-1, ..]))
        && equals(kernel.slice(s![.., ..;-1]))
}

impl Blur {
    pub fn new(kernel: ArrayView2<f64>, Layout { height, width, periodic, .. }: Layout) -> Self {
        if periodic || is_symmetric(kernel) {
            let (lengths, periods) = match periodic {
                true => ([height, width / 2 + 1], [height, width]),
                false => ([height, width], [2 * height, 2 * width]),
            };
            return Self { response: Response::new(kernel, lengths, periods), extension: None };
        }
        let sources = [(height, kernel.nrows()), (width, kernel.ncols())].map(|(len, taps)| {
            let extended = 2 * sr3_ops::fast_len((len + taps - 1).div_ceil(2));
            let wrap = |at: usize| if at < len + taps / 2 { 0 } else { extended as isize };
            let source = |at: usize| Boundary::Reflect.fold(at as isize - wrap(at), len);
            (0..extended).map(source).collect::<Vec<_>>()
        });
        let [rows, columns] = sources.each_ref().map(Vec::len);
        let filter = PlaneFilter::new([rows, 1, columns], false);
        let plane = vec![0.0; rows * columns];
        Self {
            response: Response::new(kernel, [rows, columns / 2 + 1], [rows, columns]),
            extension: Some(Extension { filter, plane, sources }),
        }
    }

    /// The eigenvalues of AᵀA for each frequency across, if the transform makes that diagonal.
    pub fn power(&self, Layout { height, periodic, .. }: Layout) -> Option<Vec<f64>> {
        let mut power =
            self.extension.is_none().then(|| vec![0.0; self.response.across.nrows() * height])?;
        self.response.add_power(&PARTS[..=usize::from(periodic)], 1.0, &mut power);
        Some(power)
    }

    /// x ← Ax, or Aᵀx. `filter` is that of the `layout`.
    pub fn apply(
        &mut self,
        layout: Layout,
        filter: &mut PlaneFilter,
        x: &mut [f64],
        is_adjoint: bool,
    ) {
        let response = &self.response;
        match &mut self.extension {
            None if layout.periodic => response.convolve(filter, x, is_adjoint),
            None => filter.apply(x, |j, gains| response.part(j, Complex64::ONE, gains)),
            Some(extension) => {
                for channel in 0..layout.channels {
                    let lines =
                        x.chunks_exact_mut(layout.width).skip(channel).step_by(layout.channels);
                    extension.convolve(response, &mut lines.collect::<Vec<_>>(), is_adjoint);
                }
            }
        }
    }
}

impl Extension {
    /// The adjoint of extending and cropping is padding and folding back.
    fn convolve(&mut self, response: &Response, rows: &mut [&mut [f64]], is_adjoint: bool) {
        let Self { filter, plane, sources: [down, across] } = self;
        let height = rows.len();
        let width = rows[0].len();
        for (i, (line, &source)) in plane.chunks_exact_mut(across.len()).zip(&*down).enumerate() {
            let (inside, beyond) = line.split_at_mut(width);
            if is_adjoint && i >= height {
                inside.fill(0.0);
            } else {
                inside.copy_from_slice(rows[source]);
            }
            for (entry, &j) in beyond.iter_mut().zip(&across[width..]) {
                *entry = if is_adjoint { 0.0 } else { inside[j] };
            }
        }
        response.convolve(filter, plane, is_adjoint);
        for (i, (line, &source)) in plane.chunks_exact_mut(across.len()).zip(&*down).enumerate() {
            let (inside, beyond) = line.split_at_mut(width);
            if is_adjoint {
                beyond.iter().zip(&across[width..]).for_each(|(entry, &j)| inside[j] += entry);
            }
            if i < height {
                rows[i].copy_from_slice(inside);
            } else if is_adjoint {
                f64::axpy(1.0, inside, rows[source]);
            }
        }
    }
}
