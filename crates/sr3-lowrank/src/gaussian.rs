//! The rows of a table as draws from one Gaussian, fitted by expectation-maximisation (EM).
//!
//! A gap is filled by its conditional mean, given the rest of its row. Any covariance Σ is σ²I, with
//! σ² its least eigenvalue, plus a matrix of lower rank. So the fit is a probabilistic PCA, and has a
//! W and a [`RowBasis`] like any other completion.

use std::ops::ControlFlow;

use faer::{Conj, Mat, MatMut};
use rayon::prelude::*;
use sr3_solve::ops::linalg::{self, Kernels, vectorised};
use sr3_solve::{Certificate, Scalar, Status};

use crate::{Entries, Factors, LowRank, RowBasis, Solution, block};

/// The prior on Σ weighs as much as so many rows for each column. It says that the columns are
/// independent, each with the variance that the others leave unexplained, so it damps weak
/// correlations and spares exact ones. Set on the first 30 tables of `cargo xtask imputation`.
const PRIOR_ROWS: f64 = 5.0;
/// The default bound on a step, relative to Σ. The fills then move by far less than their error.
const STEP: f64 = 1e-4;
/// The least that the prior adds to a variance, so that dependent columns leave half the digits of Σ⁻¹.
const FLOOR: f64 = 1e-8;
/// The rows are summed in at most so many parts, whatever the number of threads.
const PARTS: usize = 16;
/// A part with fewer rows is not worth a task.
const LEAST_PART: usize = 256;

/// The completion of a real table with standardised columns: entry (i, j) is `means[j] + W[i, j]`.
pub struct ConditionalMeans<T: Scalar> {
    /// The mean of each column.
    pub means: Vec<f64>,
    /// The model of new rows.
    pub basis: RowBasis<T>,
    /// Its objective is the negative log-likelihood, and its certificate the next step of EM.
    pub solution: Solution<T>,
}

impl<T: Scalar> ConditionalMeans<T> {
    /// Roughly the multiply-adds of one step of EM.
    pub fn work(entries: &Entries<T>) -> f64 {
        let width = entries.shape().1 as f64;
        let of_row = |count: usize| (width - count as f64).powi(3) + width * width;
        width.powi(3) + entries.row_counts().into_iter().map(of_row).sum::<f64>()
    }

    /// Fits within the `limits`. `observer` is told the number of steps so far.
    pub fn new(
        entries: &Entries<T>,
        limits: &LowRank,
        observer: &dyn Fn(usize) -> ControlFlow<()>,
    ) -> Self {
        let (rows, columns) = entries.shape();
        let mut cells = Mat::full(columns, rows, f64::NAN);
        entries.iter().for_each(|(i, j, value)| cells[(j, i)] = value.re());
        let ConditionalMeans { means, basis, solution } = fit(cells, limits, observer);
        let cast = |a: &Mat<f64>| Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].into());
        let Solution { w, objective, certificate, status, iterations } = solution;
        let w = Factors { left: cast(&w.left), values: w.values, right: cast(&w.right) };
        Self {
            means,
            basis: RowBasis { right: cast(&basis.right), ridges: basis.ridges },
            solution: Solution { w, objective, certificate, status, iterations },
        }
    }
}

/// `cells` has a column for each row of the table, with NaN in its gaps.
fn fit(
    cells: Mat<f64>,
    limits: &LowRank,
    observer: &dyn Fn(usize) -> ControlFlow<()>,
) -> ConditionalMeans<f64> {
    let width = cells.nrows();
    let mut filled = Mat::zeros(width, cells.ncols());
    let mut means = vec![0.0; width];
    let mut covariance = Mat::<f64>::identity(width, width);
    let mut iterations = 0;
    loop {
        let mut precision: Vec<f64> =
            covariance.col_iter().flat_map(|it| it.iter()).copied().collect();
        let ln_determinant = vectorised(
            #[inline(always)]
            || invert(&mut precision, width),
        );
        let moments = Model { means: &means, precision: &precision }.expect(&cells, &mut filled);
        let next = moments.covariance(&precision);
        let shift: Vec<f64> = moments.sums.iter().map(|sum| sum / moments.rows).collect();
        let step = (&next - &covariance).norm_l2().hypot(linalg::norm_squared(&shift).sqrt())
            / next.norm_l2().max(1.0);
        let status = match observer(iterations) {
            ControlFlow::Break(()) => Status::Cancelled,
            _ if step <= limits.tol.unwrap_or(STEP) => Status::Converged,
            _ if iterations >= limits.max_iter => Status::IterationLimit,
            _ => {
                means.iter_mut().zip(shift).for_each(|(mean, shift)| *mean += shift);
                covariance = next;
                iterations += 1;
                continue;
            }
        };
        let (basis, w) = principal_components(&covariance, &filled);
        let objective = 0.5 * (moments.rows * ln_determinant + moments.deviance);
        let certificate = Certificate::Stationarity(step);
        let solution = Solution { w, objective, certificate, status, iterations };
        return ConditionalMeans { means, basis, solution };
    }
}

/// The Gaussian of one step.
struct Model<'a> {
    means: &'a [f64],
    /// Σ⁻¹.
    precision: &'a [f64],
}

/// Expected sums over the rows that have an observation, about the means.
struct Moments {
    rows: f64,
    sums: Vec<f64>,
    /// Only the lower triangle is kept.
    products: Mat<f64>,
    /// −2 times the log-likelihood, less ln det Σ for each row and the constant.
    deviance: f64,
}

impl Model<'_> {
    /// The E-step. It writes the centred rows into `filled`, with their gaps filled.
    fn expect(&self, cells: &Mat<f64>, filled: &mut Mat<f64>) -> Moments {
        let len = cells.ncols().div_ceil(PARTS).max(LEAST_PART);
        let parts = filled.par_col_chunks_mut(len).enumerate();
        let parts: Vec<Moments> = parts
            .map(|(k, part)| {
                vectorised(
                    #[inline(always)]
                    || self.expect_part(cells, k * len, part),
                )
            })
            .collect();
        let add = |mut all: Moments, part: Moments| {
            all.rows += part.rows;
            all.deviance += part.deviance;
            all.products += part.products;
            f64::axpy(1.0, &part.sums, &mut all.sums);
            all
        };
        parts.into_iter().reduce(add).expect("there is a row")
    }

    /// With P = Σ⁻¹, the gaps m of a row x have the covariance P[m, m]⁻¹, and the mean −P[m, m]⁻¹P[m, o]x[o].
    #[inline(always)]
    fn expect_part(&self, cells: &Mat<f64>, first: usize, mut filled: MatMut<f64>) -> Moments {
        let width = self.means.len();
        let precision = |j: usize| &self.precision[j * width..][..width];
        let products = Mat::zeros(width, width);
        let mut moments = Moments { rows: 0.0, sums: vec![0.0; width], products, deviance: 0.0 };
        let mut squares = Mat::zeros(width, width);
        let (mut gaps, mut spread, mut pulls) = (Vec::new(), Vec::new(), Vec::new());
        for (i, x) in filled.as_mut().col_iter_mut().enumerate() {
            let x = x.try_as_col_major_mut().expect("it is stored by columns").as_slice_mut();
            gaps.clear();
            for (j, (&cell, mean)) in
                cells.col_as_slice(first + i).iter().zip(self.means).enumerate()
            {
                x[j] = if cell.is_nan() { 0.0 } else { cell - mean };
                gaps.extend(cell.is_nan().then_some(j));
            }
            if gaps.len() == width {
                continue;
            }
            pulls.clear();
            spread.clear();
            for &j in &gaps {
                pulls.push(f64::dot(precision(j), x));
                spread.extend(gaps.iter().map(|&k| precision(j)[k]));
            }
            moments.deviance += invert(&mut spread, gaps.len());
            for (at, &j) in gaps.iter().enumerate() {
                let spread = &spread[at * gaps.len()..][..gaps.len()];
                x[j] = -f64::dot(spread, &pulls);
                let products = moments.products.col_as_slice_mut(j);
                gaps[at..].iter().zip(&spread[at..]).for_each(|(&k, entry)| products[k] += entry);
            }
            moments.sums.iter_mut().zip(x).for_each(|(sum, x)| *sum += *x);
            moments.rows += 1.0;
        }
        f64::add_lower_square(squares.as_mut(), (filled.as_ref(), Conj::No), 1.0);
        linalg::mirror_lower(squares.as_mut());
        moments.deviance +=
            (0..width).map(|j| f64::dot(squares.col_as_slice(j), precision(j))).sum::<f64>();
        moments.products += squares;
        moments
    }
}

impl Moments {
    /// The M-step, given the `precision` of the last.
    fn covariance(&self, precision: &[f64]) -> Mat<f64> {
        let width = self.sums.len();
        let prior = PRIOR_ROWS * width as f64;
        let total = self.rows + prior;
        Mat::from_fn(width, width, |j, k| {
            let scatter =
                self.products[(j.max(k), j.min(k))] - self.sums[j] * self.sums[k] / self.rows;
            match j == k {
                true => scatter / total + (prior / precision[j * width + j] / total).max(FLOOR),
                false => scatter / total,
            }
        })
    }
}

/// Inverts a positive definite matrix in place by Gauss-Jordan elimination, and returns the logarithm
/// of its determinant. Most of these matrices have a few rows, where a factorisation's calls cost more
/// than its arithmetic.
#[inline(always)]
fn invert(a: &mut [f64], size: usize) -> f64 {
    let mut ln_determinant = 0.0;
    for k in 0..size {
        let (before, rest) = a.split_at_mut(k * size);
        let (line, after) = rest.split_at_mut(size);
        let pivot = std::mem::replace(&mut line[k], 1.0);
        let inverse = pivot.recip();
        line.iter_mut().for_each(|entry| *entry *= inverse);
        for other in before.chunks_exact_mut(size).chain(after.chunks_exact_mut(size)) {
            let factor = std::mem::take(&mut other[k]);
            other.iter_mut().zip(&*line).for_each(|(entry, own)| *entry -= factor * own);
        }
        ln_determinant += pivot.ln();
    }
    ln_determinant
}

/// The model of new rows, and the W of the `filled` ones: their expected value without the noise σ²I.
fn principal_components(covariance: &Mat<f64>, filled: &Mat<f64>) -> (RowBasis, Factors) {
    let (variances, vectors) = block::eigen(covariance.as_ref());
    let noise = variances[variances.len() - 1].max(FLOOR);
    let rank = variances.partition_point(|&variance| variance > noise * (1.0 + FLOOR));
    let right = vectors.subcols(0, rank).transpose().to_owned();
    let ridges = variances[..rank].iter().map(|variance| noise / (variance - noise)).collect();
    if rank == 0 {
        return (RowBasis { right, ridges }, Factors::zero((filled.ncols(), filled.nrows())));
    }
    let shares: Vec<f64> =
        variances[..rank].iter().map(|variance| 1.0 - noise / variance).collect();
    let scores = block::adjoint_times(right.transpose(), filled.as_ref());
    let w = Factors::balance(right.as_ref(), block::scale_rows(scores, &shares).as_ref()).adjoint();
    (RowBasis { right, ridges }, w.with_values(&w.values))
}
