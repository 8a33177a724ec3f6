use crate::error::check_shape;
use crate::linalg::Scratch;
use crate::{Error, Operator, Scalar, Spectrum, grid};

/// Daubechies' orthogonal filters, by their number of taps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Daubechies {
    /// Two taps: blind to constants.
    Haar,
    /// Four taps: blind to straight lines.
    D4,
    /// Six taps: blind to parabolas.
    D6,
}

impl Daubechies {
    /// For each tap, the weights of the low-pass and of the high-pass filter, each of norm 1.
    pub(super) fn taps(self) -> Vec<[f64; 2]> {
        let r3 = 3f64.sqrt();
        let r10 = 10f64.sqrt();
        let s = (5.0 + 2.0 * r10).sqrt();
        let low = match self {
            Self::Haar => vec![1.0, 1.0],
            Self::D4 => vec![1.0 + r3, 3.0 + r3, 3.0 - r3, 1.0 - r3],
            Self::D6 => {
                let a = 1.0 + r10;
                let b = 5.0 + r10;
                let c = 10.0 - 2.0 * r10;
                vec![a + s, b + 3.0 * s, c + 2.0 * s, c - 2.0 * s, b - 3.0 * s, a - s]
            }
        };
        let norm = low.iter().map(|tap| tap * tap).sum::<f64>().sqrt();
        let signs = [1.0, -1.0].into_iter().cycle();
        low.iter()
            .zip(low.iter().rev())
            .zip(signs)
            .map(|((low, high), sign)| [low / norm, sign * high / norm])
            .collect()
    }
}

/// The orthogonal wavelet transform of a periodic grid.
///
/// The coefficients form a grid of the same shape. Each level splits the corner at the origin
/// along every axis, into its smooth half and then its detail.
#[derive(Clone, Debug)]
pub struct Wavelet<T = f64> {
    shape: Vec<usize>,
    taps: Vec<[f64; 2]>,
    /// For each level and axis, the line's length, its stride, and where each such line starts.
    passes: Vec<(usize, usize, Vec<usize>)>,
    line: Scratch<T>,
}

impl<T: Scalar> Wavelet<T> {
    /// So many `levels` on a grid whose every side can be halved that often.
    pub fn new(shape: &[usize], filter: Daubechies, levels: u32) -> Result<Self, Error> {
        grid::size(shape)?;
        let halves = shape.iter().all(|len| len.trailing_zeros() >= levels);
        check_shape(halves, || {
            format!("a grid of shape {shape:?} cannot be halved {levels} times")
        })?;
        let pass = |level: u32, axis: usize| {
            let across = |other: usize| {
                let count = if other == axis { 1 } else { shape[other] >> level };
                (0..count).map(|at| at * grid::stride(shape, other)).collect()
            };
            (
                shape[axis] >> level,
                grid::stride(shape, axis),
                grid::outer((0..shape.len()).map(across), 0, |a, b| a + b),
            )
        };
        let passes = (0..levels)
            .flat_map(|level| (0..shape.len()).map(move |axis| pass(level, axis)))
            .collect();
        Ok(Self { shape: shape.to_vec(), taps: filter.taps(), passes, line: Scratch::default() })
    }

    fn split(
        &self,
        data: &mut [T],
        (len, stride, starts): &(usize, usize, Vec<usize>),
        inverse: bool,
    ) {
        self.line.with(*len, |line| {
            for start in starts {
                let data = &mut data[*start..];
                line.iter_mut()
                    .enumerate()
                    .for_each(|(at, value)| *value = std::mem::take(&mut data[at * stride]));
                for (low, high) in (0..len / 2).zip(len / 2..) {
                    for (tap, &[smooth, detail]) in self.taps.iter().enumerate() {
                        let at = if 2 * low + tap < *len {
                            2 * low + tap
                        } else {
                            (2 * low + tap) % len
                        };
                        if inverse {
                            data[at * stride] += line[low] * smooth + line[high] * detail;
                        } else {
                            data[low * stride] += line[at] * smooth;
                            data[high * stride] += line[at] * detail;
                        }
                    }
                }
            }
        });
    }
}

impl<T: Scalar> Operator<T> for Wavelet<T> {
    fn nrows(&self) -> usize {
        self.ncols()
    }

    fn ncols(&self) -> usize {
        self.shape.iter().product()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        out.copy_from_slice(x);
        self.passes.iter().for_each(|pass| self.split(out, pass, false));
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        out.copy_from_slice(y);
        self.passes.iter().rev().for_each(|pass| self.split(out, pass, true));
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        Some(Spectrum::Constant(1.0))
    }
}
