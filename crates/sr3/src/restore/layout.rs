//! How an image is stored, and its differences a row at a time.
//!
//! A *line* is one row of every channel, one after another, so a band of lines is contiguous and
//! holds all that couples its pixels. A field of gradients has two lines for each: across, then
//! down. At a reflecting boundary the last difference is zero, so the adjoint may always wrap round.

use rayon::prelude::*;
use sr3_ops::{PlaneFilter, linalg};

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub height: usize,
    pub channels: usize,
    pub width: usize,
    pub periodic: bool,
}

/// The lines that one thread works on, with buffers that each hold a line of gradients.
///
/// Sums over bands are split `with_max_len(1)`, so that their order does not depend on timing.
pub(super) struct Band {
    pub lines: std::ops::Range<usize>,
    pub buffers: [Vec<f64>; 6],
}

impl Layout {
    pub fn line(self) -> usize {
        self.channels * self.width
    }

    pub fn len(self) -> usize {
        self.height * self.line()
    }

    /// The FFT, or the DCT if the boundary reflects.
    pub fn filter(self) -> PlaneFilter {
        PlaneFilter::new([self.height, self.channels, self.width], !self.periodic)
    }

    /// Line `i` of an image, or the two lines of a field of gradients.
    #[inline(always)]
    pub fn at(self, values: &[f64], i: usize) -> &[f64] {
        let len = values.len() / self.height;
        &values[i * len..][..len]
    }

    pub fn above(self, i: usize) -> usize {
        (i + self.height - 1) % self.height
    }

    pub fn below(self, i: usize) -> usize {
        if self.periodic { (i + 1) % self.height } else { (i + 1).min(self.height - 1) }
    }

    /// The lines of each band.
    pub fn band_height(self) -> usize {
        self.height.div_ceil(linalg::parallelism(32 * self.len()).degree())
    }

    pub fn bands(self) -> Vec<Band> {
        let band = |first: usize| Band {
            lines: first..self.height.min(first + self.band_height()),
            buffers: [(); 6].map(|()| vec![0.0; 2 * self.line()]),
        };
        (0..self.height).step_by(self.band_height()).map(band).collect()
    }

    /// Runs `update` on the matching samples of two images.
    pub fn update(self, x: &mut [f64], y: &mut [f64], update: impl Fn(&mut f64, &mut f64) + Sync) {
        let len = self.band_height() * self.line();
        x.par_chunks_mut(len).zip(y.par_chunks_mut(len)).for_each(|(x, y)| {
            linalg::vectorised(
                #[inline(always)]
                || x.iter_mut().zip(y).for_each(|(x, y)| update(x, y)),
            )
        });
    }

    /// Sets `out` to the gradients of line `i` of `image`.
    #[inline(always)]
    pub fn gradients(self, image: &[f64], i: usize, out: &mut [f64]) {
        self.differences(self.at(image, i), self.at(image, self.below(i)), out);
    }

    /// Sets `out` to the gradients of a `line`, given the one `below`.
    #[inline(always)]
    pub fn differences(self, line: &[f64], below: &[f64], out: &mut [f64]) {
        let (across, down) = out.split_at_mut(line.len());
        for ((across, here), next) in across.iter_mut().zip(line).zip(&line[1..]) {
            *across = next - here;
        }
        for ((down, here), below) in down.iter_mut().zip(line).zip(below) {
            *down = below - here;
        }
        for first in (0..self.channels).map(|channel| channel * self.width) {
            let last = first + self.width - 1;
            across[last] = if self.periodic { line[first] - line[last] } else { 0.0 };
        }
    }

    /// Sets `out` to `base` − Dᵀp on one line, given p there and on the line `above`.
    #[inline(always)]
    pub fn subtract_adjoint(self, base: &[f64], p: &[f64], above: &[f64], out: &mut [f64]) {
        let len = self.line();
        let base = &base[..len];
        let across = &p[..len];
        let down = &p[len..][..len];
        let above = &above[len..][..len];
        let out = &mut out[..len];
        for j in 1..len {
            out[j] = base[j] + (across[j] - across[j - 1]) + (down[j] - above[j]);
        }
        for j in (0..self.channels).map(|channel| channel * self.width) {
            out[j] = base[j] + (across[j] - across[j + self.width - 1]) + (down[j] - above[j]);
        }
    }

    /// Sets `out` to each pixel's squared norm in a line of gradients.
    #[inline(always)]
    pub fn squared_norms<'o>(self, gradients: &[f64], out: &'o mut [f64]) -> &'o mut [f64] {
        let out = &mut out[..self.width];
        let width = self.width;
        for ((out, x), y) in out.iter_mut().zip(gradients).zip(&gradients[width..]) {
            *out = x * x + y * y;
        }
        for pair in gradients[2 * width..].chunks_exact(2 * width) {
            for ((out, x), y) in out.iter_mut().zip(pair).zip(&pair[width..]) {
                *out += x * x + y * y;
            }
        }
        out
    }
}
