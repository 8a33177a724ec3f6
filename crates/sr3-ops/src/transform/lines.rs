//! Running a one-dimensional transform along every axis of a grid.

use rayon::prelude::*;

use crate::linalg::{Scratch, parallelism};

/// Replaces each line of the grid, along each axis, by `transform(axis, line, scratch)`.
///
/// The last axis is contiguous. After it is done the grid is transposed to make the one before it
/// contiguous, so that going round all axes restores the layout.
pub(super) fn along_each_axis<T: Copy + Default + Send + Sync>(
    shape: &[usize],
    scratch_len: usize,
    data: &mut [T],
    buffer: &Scratch<T>,
    transform: impl Fn(usize, &mut [T], &mut [T]) + Sync,
) {
    let size = data.len();
    let threads = parallelism(64 * data.len()).degree();
    let spare_len = if shape.len() > 1 { size } else { 0 };
    buffer.with(spare_len + threads * scratch_len.max(1), |buffer| {
        let (spare, scratch) = buffer.split_at_mut(spare_len);
        let mut current = &mut *data;
        let mut other = spare;
        for (axis, &len) in shape.iter().enumerate().rev() {
            let lines = size / len;
            let run = |(share, scratch): (&mut [T], &mut [T])| {
                share.chunks_exact_mut(len).for_each(|line| transform(axis, line, scratch));
            };
            if threads > 1 && lines > 1 {
                current
                    .par_chunks_mut(lines.div_ceil(threads) * len)
                    .zip(scratch.par_chunks_mut(scratch_len.max(1)))
                    .for_each(run);
            } else {
                run((current, scratch));
            }
            if shape.len() > 1 {
                transpose(current, other, lines, threads > 1);
                std::mem::swap(&mut current, &mut other);
            }
        }
        if shape.len() > 1 && shape.len() % 2 == 1 {
            other.copy_from_slice(current);
        }
    });
}

/// Transposes a matrix of so many `rows`, in strips that stay in cache.
fn transpose<T: Copy + Send + Sync>(from: &[T], to: &mut [T], rows: usize, threaded: bool) {
    const STRIP: usize = 8;
    let columns = from.len() / rows;
    let strip = |(index, strip): (usize, &mut [T])| {
        let first = index * STRIP;
        let width = strip.len() / rows;
        for (i, row) in from.chunks_exact(columns).enumerate() {
            row[first..first + width]
                .iter()
                .enumerate()
                .for_each(|(k, &value)| strip[k * rows + i] = value);
        }
    };
    if threaded {
        to.par_chunks_mut(STRIP * rows).enumerate().for_each(strip);
    } else {
        to.chunks_mut(STRIP * rows).enumerate().for_each(strip);
    }
}
