//! What is taken out of the data before the low-rank part is fitted.

use std::borrow::Cow;
use std::ops::ControlFlow;

use sr3_lowrank::{ConditionalMeans, Entries, LowRank};
use sr3_solve::Scalar;

use crate::Error;
use crate::error::unless_cancelled;

/// What to take out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Treatment {
    pub offsets: bool,
    pub standardize: bool,
}

/// Entry (i, j) is `bases[j] + scales[j]·(rows[i] + W[i, j])`. Each list ends with the value for a
/// row or column that was never seen.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Frame<T> {
    pub treatment: Treatment,
    pub bases: Vec<T>,
    pub scales: Vec<f64>,
    pub rows: Vec<T>,
    /// The offset of a row is the sum of its residuals over this plus their number.
    pub row_ridge: f64,
}

fn square<T: Scalar>(value: T) -> f64 {
    value.inner(value)
}

/// The mean and the deviation of each column. One with no spread to go by has a deviation of 0.
pub(super) fn column_moments<T: Scalar>(entries: &Entries<T>) -> Vec<(T, f64)> {
    let counts = entries.column_counts();
    let mut moments = vec![(T::ZERO, 0.0); counts.len()];
    entries.iter().for_each(|(_, j, value)| moments[j].0 += value * (1.0 / counts[j] as f64));
    for (_, j, value) in entries.iter() {
        moments[j].1 += square(value - moments[j].0) / counts[j] as f64;
    }
    for (mean, spread) in &mut moments {
        *spread = if *spread > 1e-24 * square(*mean) { spread.sqrt() } else { 0.0 };
    }
    moments
}

impl<T: Scalar> Frame<T> {
    pub fn fit(entries: &Entries<T>, treatment: Treatment) -> Self {
        let (rows, columns) = entries.shape();
        let mut frame = Self {
            treatment,
            bases: vec![T::ZERO; columns + 1],
            scales: vec![1.0; columns + 1],
            rows: vec![T::ZERO; rows + 1],
            row_ridge: f64::INFINITY,
        };
        if treatment.standardize {
            let share = 1.0 / entries.values().len() as f64;
            frame
                .bases
                .fill(entries.values().iter().fold(T::ZERO, |sum, &value| sum + value * share));
            // A column with no spread is all in its mean.
            frame.scales.fill(0.0);
            let seen = column_moments(entries).into_iter().zip(entries.column_counts()).enumerate();
            for (j, (moments, _)) in seen.filter(|(_, (_, count))| *count > 0) {
                (frame.bases[j], frame.scales[j]) = moments;
            }
        }
        if treatment.offsets {
            frame.fit_offsets(entries);
        }
        frame
    }

    /// Conditional means on standardised columns, and the frame that goes with their W.
    pub fn with_conditional_means(
        entries: &Entries<T>,
        limits: &LowRank,
        observer: &dyn Fn(usize) -> ControlFlow<()>,
    ) -> Result<(Self, ConditionalMeans<T>), Error> {
        let mut frame = Self::fit(entries, Treatment { offsets: false, standardize: true });
        let fit = ConditionalMeans::new(&*frame.remainder(entries)?, limits, observer);
        unless_cancelled(fit.solution.status)?;
        for ((base, scale), mean) in frame.bases.iter_mut().zip(&frame.scales).zip(&fit.means) {
            *base += <T as From<f64>>::from(scale * mean);
        }
        Ok((frame, fit))
    }

    /// Backfits a mean and ridge-penalised offsets. Each ridge is the variance of the residuals over
    /// that of the offsets, re-estimated on every pass by MacKay's rule.
    fn fit_offsets(&mut self, entries: &Entries<T>) {
        let counts = [entries.row_counts(), entries.column_counts()];
        let mut offsets = counts.each_ref().map(|counts| vec![T::ZERO; counts.len()]);
        let mut residual: Vec<T> =
            entries.iter().map(|(i, j, value)| self.remove(i, j, value)).collect();
        let total = residual.len() as f64;
        let mut mean = T::ZERO;
        let mut ridges = [3.0; 2];
        let mut last = f64::INFINITY;
        for _ in 0..60 {
            let shift = residual.iter().fold(T::ZERO, |sum, &r| sum + r * (1.0 / total));
            residual.iter_mut().for_each(|r| *r -= shift);
            mean += shift;
            // The rows come last, so that a new row's offset is found exactly as theirs were.
            for side in [1, 0] {
                let lines = || entries.iter().map(|(i, j, _)| [i, j][side]);
                let mut moves: Vec<T> =
                    offsets[side].iter().map(|&at| at * -ridges[side]).collect();
                lines().zip(&residual).for_each(|(line, &r)| moves[line] += r);
                for ((by, at), &count) in
                    moves.iter_mut().zip(&mut offsets[side]).zip(&counts[side])
                {
                    *by = *by * (1.0 / (count as f64 + ridges[side]));
                    *at += *by;
                }
                lines().zip(&mut residual).for_each(|(line, r)| *r -= moves[line]);
            }
            self.row_ridge = ridges[0];
            let degrees_of_freedom = [0, 1].map(|side| {
                counts[side]
                    .iter()
                    .map(|&count| count as f64 / (count as f64 + ridges[side]))
                    .sum::<f64>()
            });
            let noise = residual.iter().map(|&r| square(r)).sum::<f64>()
                / (total - 1.0 - degrees_of_freedom[0] - degrees_of_freedom[1]).max(1.0);
            if (noise - last).abs() <= 1e-6 * noise {
                break;
            }
            last = noise;
            ridges = [0, 1].map(|side| {
                let spread: f64 = offsets[side].iter().map(|&offset| square(offset)).sum();
                (degrees_of_freedom[side] * noise / spread.max(f64::MIN_POSITIVE)).clamp(1e-9, 1e12)
            });
        }
        let [rows, columns] = offsets;
        self.rows[..rows.len()].copy_from_slice(&rows);
        for (j, offset) in columns.into_iter().chain([T::ZERO]).enumerate() {
            self.bases[j] += (mean + offset) * self.scales[j];
        }
    }

    /// An entry in the data's units, from that of W.
    pub fn restore(&self, i: usize, j: usize, w: T) -> T {
        self.bases[j] + (self.rows[i] + w) * self.scales[j]
    }

    /// What W must explain of an entry.
    fn remove(&self, i: usize, j: usize, value: T) -> T {
        standardised(value, self.bases[j], self.scales[j]) - self.rows[i]
    }

    /// What W must explain of the `entries`.
    pub fn remainder<'e>(&self, entries: &'e Entries<T>) -> Result<Cow<'e, Entries<T>>, Error> {
        if !(self.treatment.offsets || self.treatment.standardize) {
            return Ok(Cow::Borrowed(entries));
        }
        // What the frame explains up to rounding must not leave a pattern of rounding errors.
        let cleanly = |(i, j, value): (usize, usize, T)| {
            let rest = self.remove(i, j, value);
            let is_noise = rest.modulus() * self.scales[j] <= 1e-13 * value.modulus();
            (i, j, if is_noise { T::ZERO } else { rest })
        };
        Ok(Cow::Owned(Entries::new(entries.shape(), entries.iter().map(cleanly))?))
    }
}

pub(super) fn standardised<T: Scalar>(value: T, base: T, scale: f64) -> T {
    (value - base) * if scale > 0.0 { 1.0 / scale } else { 0.0 }
}
