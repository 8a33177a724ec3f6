//! Filtering real images in three passes: rows, columns, rows.
//!
//! With a reflecting boundary the transform is the DCT-II. Taking the even samples and then the odd
//! ones backwards turns that into an FFT of the same length and a twiddle (Makhoul, 1980), so both
//! boundaries cost one real FFT each way.

use std::f64::consts::PI;
use std::sync::Arc;

use ndarray::{ArrayViewMut2, Axis};
use rayon::prelude::*;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use crate::Complex64;
use crate::linalg::{parallelism, vectorised};

/// The columns that are transformed together, so that whole cache lines of each row are used.
const BLOCK: usize = 8;

/// Multiplies images by a matrix that the FFT or the DCT-II makes diagonal.
pub struct PlaneFilter {
    plan: Plan,
    /// Half the spectrum of each row.
    modes: Vec<Complex64>,
    workers: Vec<Worker>,
}

struct Plan {
    height: usize,
    width: usize,
    /// What undoes the growth in a transform and its inverse.
    scale: f64,
    rows: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    columns: [Arc<dyn Fft<f64>>; 2],
    /// e^(−iπk/2n) down and across, if the boundary reflects.
    twiddles: Option<[Vec<Complex64>; 2]>,
}

/// Multiplies the modes of one frequency across, with room for two lines of gains.
trait Weigh: Fn(&Plan, usize, &mut [Complex64], [&mut [f64]; 2]) + Sync {}

impl<F: Fn(&Plan, usize, &mut [Complex64], [&mut [f64]; 2]) + Sync> Weigh for F {}

#[derive(Clone)]
struct Worker {
    row: Vec<f64>,
    columns: Vec<Complex64>,
    gains: [Vec<f64>; 2],
    scratch: Vec<Complex64>,
}

impl PlaneFilter {
    /// For images that are stored row by row, with each row holding one channel after another.
    pub fn new([height, channels, width]: [usize; 3], reflects: bool) -> Self {
        let mut real = RealFftPlanner::new();
        let mut complex = FftPlanner::new();
        let twiddles = |n: usize| {
            (0..=n / 2).map(|k| Complex64::cis(-PI * k as f64 / (2 * n) as f64)).collect()
        };
        let plan = Plan {
            height,
            width,
            scale: 1.0 / (height * width) as f64,
            rows: (real.plan_fft_forward(width), real.plan_fft_inverse(width)),
            columns: [complex.plan_fft_forward(height), complex.plan_fft_inverse(height)],
            twiddles: reflects.then(|| [height, width].map(twiddles)),
        };
        let scratch = plan.columns.iter().map(|fft| fft.get_inplace_scratch_len());
        let scratch = scratch.chain([plan.rows.0.get_scratch_len(), plan.rows.1.get_scratch_len()]);
        let worker = Worker {
            row: vec![0.0; width],
            columns: vec![Complex64::ZERO; BLOCK * plan.column_stride()],
            gains: [vec![0.0; height], vec![0.0; height]],
            scratch: vec![Complex64::ZERO; scratch.max().unwrap_or(0)],
        };
        let threads = parallelism(64 * height * channels * width).degree();
        let modes = vec![Complex64::ZERO; height * channels * plan.half()];
        Self { plan, modes, workers: vec![worker; threads] }
    }

    /// Filters `image`. Given a frequency across, `gains` writes the eigenvalue for each frequency
    /// down. Under the FFT they must be those of a real symmetric matrix.
    pub fn apply(&mut self, image: &mut [f64], gains: impl Fn(usize, &mut [f64]) + Sync) {
        self.filter(image, |plan, across, column, [real, imaginary]| {
            gains(across, real);
            let Some([down, twiddles]) = &plan.twiddles else {
                let modes = column.iter_mut().zip(&*real);
                return modes.for_each(|(mode, gain)| *mode *= gain * plan.scale);
            };
            gains((plan.width - across) % plan.width, imaginary);
            vectorised(
                #[inline(always)]
                || weigh_cosines(column, down, twiddles[across], [real, imaginary], plan.scale),
            );
        });
    }

    /// The same for any real matrix that the FFT makes diagonal, whose eigenvalues `gains` writes
    /// as their real and imaginary parts.
    pub fn apply_complex(
        &mut self,
        image: &mut [f64],
        gains: impl Fn(usize, [&mut [f64]; 2]) + Sync,
    ) {
        assert!(self.plan.twiddles.is_none(), "the boundary must be periodic");
        self.filter(image, |plan, across, column, [real, imaginary]| {
            gains(across, [real, imaginary]);
            for ((mode, &re), &im) in column.iter_mut().zip(&*real).zip(&*imaginary) {
                *mode *= Complex64::new(re, im) * plan.scale;
            }
        });
    }

    fn filter(&mut self, image: &mut [f64], weigh: impl Weigh) {
        self.for_each_row(image, Plan::row_forward);
        let Self { plan, modes, workers } = self;
        let shape = (plan.height, modes.len() / plan.height);
        let modes = ArrayViewMut2::from_shape(shape, modes).expect("whole rows");
        plan.share_columns(modes, 0, workers, &weigh);
        self.for_each_row(image, Plan::row_inverse);
    }

    fn for_each_row(
        &mut self,
        image: &mut [f64],
        transform: fn(&Plan, &mut [f64], &mut [Complex64], &mut Worker),
    ) {
        let Self { plan, modes, workers } = self;
        let width = plan.width;
        let half = plan.half();
        let share = (image.len() / width).div_ceil(workers.len());
        let shares = image.par_chunks_mut(share * width).zip(modes.par_chunks_mut(share * half));
        shares.zip(workers).for_each(|((rows, modes), worker)| {
            let rows = rows.chunks_exact_mut(width).zip(modes.chunks_exact_mut(half));
            rows.for_each(|(row, modes)| transform(plan, row, modes, worker));
        });
    }
}

impl Plan {
    fn half(&self) -> usize {
        self.width / 2 + 1
    }

    /// A stride that is a power of two would map every column to the same cache sets.
    fn column_stride(&self) -> usize {
        self.height + 4
    }

    fn row_forward(&self, row: &mut [f64], modes: &mut [Complex64], worker: &mut Worker) {
        let input = if self.twiddles.is_some() {
            let (even, odd) = worker.row.split_at_mut(self.width.div_ceil(2));
            even[even.len() - 1] = row[(self.width - 1) / 2 * 2];
            for ((pair, even), odd) in
                row.as_chunks::<2>().0.iter().zip(even).zip(odd.iter_mut().rev())
            {
                [*even, *odd] = *pair;
            }
            &mut worker.row
        } else {
            row
        };
        self.rows.0.process_with_scratch(input, modes, &mut worker.scratch).expect("planned sizes");
    }

    fn row_inverse(&self, row: &mut [f64], modes: &mut [Complex64], worker: &mut Worker) {
        let output = if self.twiddles.is_some() { &mut worker.row } else { &mut *row };
        // It complains if rounding has left the two real modes an imaginary part, and ignores that.
        let _ = self.rows.1.process_with_scratch(modes, output, &mut worker.scratch);
        if self.twiddles.is_some() {
            let (even, odd) = worker.row.split_at(self.width.div_ceil(2));
            row[(self.width - 1) / 2 * 2] = even[even.len() - 1];
            for ((pair, even), odd) in
                row.as_chunks_mut::<2>().0.iter_mut().zip(even).zip(odd.iter().rev())
            {
                *pair = [*even, *odd];
            }
        }
    }

    /// Deals out `modes`, whose columns are numbered from `first`.
    fn share_columns(
        &self,
        mut modes: ArrayViewMut2<Complex64>,
        mut first: usize,
        workers: &mut [Worker],
        weigh: &impl Weigh,
    ) {
        if let [worker] = workers {
            for block in modes.axis_chunks_iter_mut(Axis(1), BLOCK) {
                self.filter_columns(block, first, worker, weigh);
                first += BLOCK;
            }
            return;
        }
        let split = modes.ncols() * (workers.len() / 2) / workers.len();
        let (ours, theirs) = workers.split_at_mut(workers.len() / 2);
        let (left, right) = modes.split_at(Axis(1), split);
        rayon::join(
            || self.share_columns(left, first, ours, weigh),
            || self.share_columns(right, first + split, theirs, weigh),
        );
    }

    fn filter_columns(
        &self,
        mut block: ArrayViewMut2<Complex64>,
        first: usize,
        Worker { columns, gains: [real, imaginary], scratch, .. }: &mut Worker,
        weigh: &impl Weigh,
    ) {
        let height = self.height;
        let stride = self.column_stride();
        let place = |i: usize| match self.twiddles {
            None => i,
            Some(_) if i.is_multiple_of(2) => i / 2,
            Some(_) => height - 1 - i / 2,
        };
        for (i, row) in block.outer_iter().enumerate() {
            let row = row.as_slice().expect("rows are contiguous");
            let at = place(i);
            row.iter().enumerate().for_each(|(k, &mode)| columns[k * stride + at] = mode);
        }
        for (k, column) in columns.chunks_exact_mut(stride).take(block.ncols()).enumerate() {
            let column = &mut column[..height];
            let across = (first + k) % self.half();
            self.columns[0].process_with_scratch(column, scratch);
            weigh(self, across, column, [real, imaginary]);
            self.columns[1].process_with_scratch(column, scratch);
        }
        for (i, mut row) in block.outer_iter_mut().enumerate() {
            let row = row.as_slice_mut().expect("rows are contiguous");
            let at = place(i);
            row.iter_mut().enumerate().for_each(|(k, mode)| *mode = columns[k * stride + at]);
        }
    }
}

/// Weighs the DCT coefficients that one column of the FFT holds. Modes k and n − k mix into the
/// cosines of those two frequencies down; after the twiddle `across`, the real part of each is one
/// frequency across, and the imaginary part its mirror image.
#[inline(always)]
fn weigh_cosines(
    column: &mut [Complex64],
    down: &[Complex64],
    across: Complex64,
    [real, imaginary]: [&[f64]; 2],
    scale: f64,
) {
    let weigh = |cosine: Complex64, real: f64, imaginary: f64| {
        let turned = cosine * across;
        Complex64::new(turned.re * real, turned.im * imaginary) * (across.conj() * scale)
    };
    let pair = |[low, high]: [Complex64; 2], twiddle: Complex64, gains: [[f64; 2]; 2]| {
        let low = low * (twiddle * 0.5);
        let high = high * (twiddle.conj() * 0.5);
        // The second cosine is i times this difference, which exchanges its two parts.
        let sum = weigh(low + high, gains[0][0], gains[0][1]);
        let difference = weigh(low - high, gains[1][1], gains[1][0]);
        [(sum + difference) * twiddle.conj(), (sum - difference) * twiddle]
    };
    let n = column.len();
    let pairs = (column.len() - 1) / 2;
    column[0] = weigh(column[0], real[0], imaginary[0]);
    if n.is_multiple_of(2) {
        column[n / 2] =
            pair([column[n / 2]; 2], down[n / 2], [[real[n / 2], imaginary[n / 2]]; 2])[0];
    }
    let (low, high) = column.split_at_mut(n - pairs);
    let low = &mut low[1..][..pairs];
    let high = &mut high[..pairs];
    let down = &down[1..][..pairs];
    let real_low = &real[1..][..pairs];
    let real_high = &real[n - pairs..][..pairs];
    let imaginary_low = &imaginary[1..][..pairs];
    let imaginary_high = &imaginary[n - pairs..][..pairs];
    for k in 0..pairs {
        let mirror = pairs - 1 - k;
        let gains = [[real_low[k], imaginary_low[k]], [real_high[mirror], imaginary_high[mirror]]];
        [low[k], high[mirror]] = pair([low[k], high[mirror]], down[k], gains);
    }
}
