//! Sufficient statistics: all that least squares needs to know of any number of rows.

use faer::{Conj, Mat, MatRef};
use sr3_ops::linalg::{self, Kernels};

/// The count, means and centred cross-products of rows whose last entry is the target.
///
/// Every update centres first (Chan, Golub and LeVeque), so a huge mean costs no accuracy.
#[derive(Clone)]
pub(super) struct Moments {
    pub count: usize,
    pub mean: Vec<f64>,
    /// Only the lower triangle is kept.
    pub scatter: Mat<f64>,
}

impl Moments {
    fn empty(width: usize) -> Self {
        Self { count: 0, mean: vec![0.0; width], scatter: Mat::zeros(width, width) }
    }

    /// The moments of the given `rows` of `x` and `y`.
    pub fn of_rows(x: MatRef<f64>, y: &[f64], rows: &[usize]) -> Self {
        const CHUNK: usize = 255;
        let d = x.ncols();
        let mut moments = Self::empty(d + 1);
        let mut chunk = Mat::zeros(d + 1, CHUNK.min(rows.len()) + 1);
        for rows in rows.chunks(CHUNK) {
            linalg::gather_columns(x.transpose(), rows, chunk.as_mut().subrows_mut(0, d));
            rows.iter().enumerate().for_each(|(k, &i)| chunk[(d, k)] = y[i]);
            moments.add_chunk(&mut chunk, rows.len());
        }
        moments
    }

    /// Adds the rows that are the first `count` columns of `chunk`, which has one to spare.
    fn add_chunk(&mut self, chunk: &mut Mat<f64>, count: usize) {
        // Measuring from the first row makes the mean of a constant column exact.
        let first = chunk.col_as_slice(0).to_vec();
        let mut mean = vec![0.0; first.len()];
        for k in 0..count {
            f64::axpy(-1.0, &first, chunk.col_as_slice_mut(k));
            f64::axpy(1.0 / count as f64, chunk.col_as_slice(k), &mut mean);
        }
        for k in 0..count {
            f64::axpy(-1.0, &mean, chunk.col_as_slice_mut(k));
        }
        f64::axpy(1.0, &first, &mut mean);
        self.pool_mean(count, &mean, chunk.col_as_slice_mut(count));
        f64::add_lower_square(self.scatter.as_mut(), (chunk.subcols(0, count + 1), Conj::No), 1.0);
    }

    /// The moments of all the rows of `parts`.
    pub fn merged<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut parts = parts.into_iter();
        let mut total = parts.next().expect("there is a part to merge").clone();
        let mut shift = total.mean.clone();
        for part in parts {
            total.pool_mean(part.count, &part.mean, &mut shift);
            for j in 0..shift.len() {
                let terms = [(1.0, &part.scatter.col_as_slice(j)[j..]), (shift[j], &shift[j..])];
                linalg::accumulate(terms, &mut total.scatter.col_as_slice_mut(j)[j..]);
            }
        }
        total
    }

    /// Takes in the mean of `count` more rows. `shift` receives the vector whose outer square
    /// the scatter gains because the two means differ.
    fn pool_mean(&mut self, count: usize, mean: &[f64], shift: &mut [f64]) {
        let share = count as f64 / (self.count + count) as f64;
        let weight = (self.count as f64 * share).sqrt();
        for ((own, other), shift) in self.mean.iter_mut().zip(mean).zip(shift) {
            *shift = weight * (other - *own);
            *own += share * (other - *own);
        }
        self.count += count;
    }

    /// Σ ((row − `centre`)·v)² for the vector v with these `terms`, given in ascending order.
    pub fn sum_of_squares(&self, centre: &[f64], terms: &[(usize, f64)]) -> f64 {
        let bias: f64 = terms.iter().map(|&(j, v)| v * (self.mean[j] - centre[j])).sum();
        let mut spread = 0.0;
        for (k, &(j, v)) in terms.iter().enumerate() {
            let column = self.scatter.col_as_slice(j);
            let below: f64 = terms[k + 1..].iter().map(|&(i, u)| u * column[i]).sum();
            spread += v * (v * column[j] + 2.0 * below);
        }
        spread.max(0.0) + self.count as f64 * bias * bias
    }
}
