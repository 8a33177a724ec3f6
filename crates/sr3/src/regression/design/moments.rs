//! Sufficient statistics: all that least squares needs to know of any number of rows.

use faer::{Conj, Mat, MatRef};
use serde::{Deserialize, Serialize};
use sprs::CsMat;
use sr3_ops::linalg::{self, Kernels};

use super::centred::add_outer_square;
use crate::progress::Observer;

/// The count, means and centred cross-products of rows whose last entry is the target.
///
/// Every update centres first (Chan, Golub and LeVeque), so a huge mean costs no accuracy.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Moments {
    pub count: usize,
    pub weight_sum: f64,
    /// Whether every weight is a whole number.
    pub are_counts: bool,
    pub mean: Vec<f64>,
    /// Only the lower triangle is kept.
    #[serde(with = "triangle")]
    pub scatter: Mat<f64>,
}

/// A lower triangle as a list of its columns.
mod triangle {
    use faer::Mat;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(a: &Mat<f64>, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((0..a.ncols()).map(|j| &a.col_as_slice(j)[j..]))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Mat<f64>, D::Error> {
        let columns = Vec::<Vec<f64>>::deserialize(deserializer)?;
        let n = columns.len();
        if columns.iter().zip(0..).any(|(column, j)| column.len() != n - j) {
            return Err(D::Error::custom("the cross-products are not a triangle"));
        }
        Ok(Mat::from_fn(n, n, |i, j| if i < j { 0.0 } else { columns[j][i - j] }))
    }
}

impl Moments {
    pub fn empty(width: usize) -> Self {
        Self {
            count: 0,
            weight_sum: 0.0,
            are_counts: true,
            mean: vec![0.0; width],
            scatter: Mat::zeros(width, width),
        }
    }

    /// The moments of the given `rows` of `x` and `y`, or of some of them if `observer` breaks.
    pub fn of_rows(
        x: MatRef<f64>,
        y: &[f64],
        weights: Option<&[f64]>,
        rows: &[usize],
        observer: Observer,
    ) -> Self {
        /// With the spare column, a chunk is a power of two wide and stays in cache.
        const CHUNK: usize = 255;
        let d = x.ncols();
        let mut moments = Self::empty(d + 1);
        let mut chunk = Mat::zeros(d + 1, CHUNK.min(rows.len()) + 1);
        for rows in rows.chunks(CHUNK).take_while(|_| observer(0.0).is_continue()) {
            linalg::gather_columns(x.transpose(), rows, chunk.as_mut().subrows_mut(0, d));
            rows.iter().enumerate().for_each(|(k, &i)| chunk[(d, k)] = y[i]);
            let weights: Vec<f64> =
                rows.iter().map(|&i| weights.map_or(1.0, |all| all[i])).collect();
            moments.add_chunk(&mut chunk, &weights);
        }
        moments
    }

    /// The same for an `x` that is compressed by rows, from the products that are not zero. Only a column
    /// without zeros can have a huge mean, so only those and the target are measured from the first row.
    pub fn of_sparse_rows(
        x: &CsMat<f64>,
        y: &[f64],
        weights: Option<&[f64]>,
        rows: &[usize],
    ) -> Self {
        let side = x.cols() + 1;
        let entries = |i: usize| {
            let span = x.indptr().outer_inds_sz(i);
            x.indices()[span.clone()]
                .iter()
                .copied()
                .zip(x.data()[span].iter().copied())
                .chain([(x.cols(), y[i])])
        };
        let mut counts = vec![0; side];
        rows.iter().flat_map(|&i| entries(i)).for_each(|(j, _)| counts[j] += 1);
        let mut first = vec![0.0; side];
        let full =
            rows.iter().take(1).flat_map(|&i| entries(i)).filter(|&(j, _)| counts[j] == rows.len());
        full.for_each(|(j, value)| first[j] = value);

        let mut own = Self { count: rows.len(), ..Self::empty(side) };
        let mut products = vec![0.0; side * side];
        let mut row = (Vec::new(), Vec::new());
        for &i in rows {
            let weight = weights.map_or(1.0, |all| all[i]);
            own.weight_sum += weight;
            own.are_counts &= weight.fract() == 0.0;
            row.0.clear();
            row.1.clear();
            row.extend(entries(i).map(|(j, value)| (j, value - first[j])));
            row.0.iter().zip(&row.1).for_each(|(&j, value)| own.mean[j] += weight * value);
            add_outer_square(&row.0, &row.1, weight, side, &mut products);
        }
        own.mean.iter_mut().for_each(|sum| *sum /= own.weight_sum);
        for (j, products) in products.chunks_exact(side).enumerate() {
            let column = &mut own.scatter.col_as_slice_mut(j)[j..];
            column.copy_from_slice(&products[j..]);
            f64::axpy(-own.weight_sum * own.mean[j], &own.mean[j..], column);
        }
        f64::axpy(1.0, &first, &mut own.mean);
        own
    }

    /// The same features, which are these `rows` of `x`, with another target `y`. That costs one pass.
    pub fn retargeted(
        &self,
        x: MatRef<f64>,
        y: &[f64],
        weights: Option<&[f64]>,
        rows: &[usize],
    ) -> Self {
        let d = x.ncols();
        let weight = |i: usize| weights.map_or(1.0, |all| all[i]);
        let Some(first) = rows.first().map(|&i| y[i]) else { return self.clone() };
        let mean =
            first + rows.iter().map(|&i| weight(i) * (y[i] - first)).sum::<f64>() / self.weight_sum;
        let deviations = Vec::from_iter(rows.iter().map(|&i| (i, weight(i) * (y[i] - mean))));
        let mut products = vec![0.0; d];
        if let Some(x) = x.try_as_row_major() {
            for &(i, deviation) in &deviations {
                let entries = products.iter_mut().zip(x.row(i).as_slice()).zip(&self.mean);
                entries.for_each(|((product, x), mean)| *product += deviation * (x - mean));
            }
        } else {
            for ((product, x), mean) in products.iter_mut().zip(x.col_iter()).zip(&self.mean) {
                *product = deviations.iter().map(|&(i, deviation)| deviation * (x[i] - mean)).sum();
            }
        }
        products.push(deviations.iter().map(|&(i, deviation)| deviation * (y[i] - mean)).sum());
        let mut own = self.clone();
        own.mean[d] = mean;
        products.into_iter().enumerate().for_each(|(j, product)| own.scatter[(d, j)] = product);
        own
    }

    /// The mean of all rows of some `parts` of this `width`. That of a constant stays exact.
    pub fn pooled_mean<'a>(parts: impl IntoIterator<Item = &'a Self>, width: usize) -> Vec<f64> {
        let mut mean = vec![0.0; width];
        let mut weight_sum = 0.0;
        for part in parts.into_iter().filter(|part| part.count > 0) {
            weight_sum += part.weight_sum;
            let share = part.weight_sum / weight_sum;
            mean.iter_mut().zip(&part.mean).for_each(|(own, other)| *own += share * (other - *own));
        }
        mean
    }

    /// Adds the rows with these `weights`, which are the first columns of `chunk`. It has one to spare.
    fn add_chunk(&mut self, chunk: &mut Mat<f64>, weights: &[f64]) {
        let count = weights.len();
        let weight_sum: f64 = weights.iter().sum();
        // Measuring from the first row makes the mean of a constant column exact.
        let first = chunk.col_as_slice(0).to_vec();
        let mut mean = vec![0.0; first.len()];
        for (k, weight) in weights.iter().enumerate() {
            f64::axpy(-1.0, &first, chunk.col_as_slice_mut(k));
            f64::axpy(weight / weight_sum, chunk.col_as_slice(k), &mut mean);
        }
        for (k, &weight) in weights.iter().enumerate() {
            f64::axpy(-1.0, &mean, chunk.col_as_slice_mut(k));
            if weight != 1.0 {
                linalg::scale(chunk.subcols_mut(k, 1), weight.sqrt());
                self.are_counts &= weight.fract() == 0.0;
            }
        }
        f64::axpy(1.0, &first, &mut mean);
        self.count += count;
        self.pool_mean(weight_sum, &mean, chunk.col_as_slice_mut(count));
        f64::add_lower_square(self.scatter.as_mut(), (chunk.subcols(0, count + 1), Conj::No), 1.0);
    }

    /// The moments of all the rows of `parts`.
    pub fn merged<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut parts = parts.into_iter();
        let mut total = parts.next().expect("there is a part to merge").clone();
        parts.for_each(|part| total.merge(part));
        total
    }

    /// Takes in the rows of `part`.
    pub fn merge(&mut self, part: &Self) {
        if part.count == 0 {
            return;
        }
        let mut shift = part.mean.clone();
        self.count += part.count;
        self.pool_mean(part.weight_sum, &part.mean, &mut shift);
        self.are_counts &= part.are_counts;
        for j in 0..shift.len() {
            let terms = [(1.0, &part.scatter.col_as_slice(j)[j..]), (shift[j], &shift[j..])];
            linalg::accumulate(terms, &mut self.scatter.col_as_slice_mut(j)[j..]);
        }
    }

    /// The same with every weight multiplied by `factor`.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.weight_sum *= factor;
        linalg::scale(self.scatter.as_mut(), factor);
        self
    }

    /// Adds `factor` times the scatter of `other` about its mean or, unless it `is_centred`, about zero.
    pub fn add_scatter(&mut self, factor: f64, other: &Self, is_centred: bool) {
        let of_mean = if is_centred { 0.0 } else { factor * other.weight_sum };
        for (j, mean) in other.mean.iter().enumerate() {
            let terms =
                [(factor, &other.scatter.col_as_slice(j)[j..]), (of_mean * mean, &other.mean[j..])];
            linalg::accumulate(terms, &mut self.scatter.col_as_slice_mut(j)[j..]);
        }
    }

    /// Whether every sum came out finite.
    pub fn is_finite(&self) -> bool {
        (0..self.mean.len()).all(|j| self.scatter[(j, j)].is_finite())
    }

    /// Takes in the mean of more rows of this `weight_sum`. `shift` receives the vector whose outer
    /// square the scatter gains because the two means differ.
    fn pool_mean(&mut self, weight_sum: f64, mean: &[f64], shift: &mut [f64]) {
        let share = weight_sum / (self.weight_sum + weight_sum);
        let weight = (self.weight_sum * share).sqrt();
        for ((own, other), shift) in self.mean.iter_mut().zip(mean).zip(shift) {
            *shift = weight * (other - *own);
            *own += share * (other - *own);
        }
        self.weight_sum += weight_sum;
    }

    /// Σ ((row − `centre`)·v)² for the vector v with these `terms`, given in ascending order.
    pub fn sum_of_squares(&self, centre: impl Fn(usize) -> f64, terms: &[(usize, f64)]) -> f64 {
        let bias: f64 = terms.iter().map(|&(j, v)| v * (self.mean[j] - centre(j))).sum();
        // A vectorised sum is several times as fast as one that picks its entries.
        let dense = (8 * terms.len() > self.mean.len()).then(|| {
            let mut dense = vec![0.0; self.mean.len()];
            terms.iter().for_each(|&(j, v)| dense[j] = v);
            dense
        });
        let mut spread = 0.0;
        for (k, &(j, v)) in terms.iter().enumerate() {
            let column = self.scatter.col_as_slice(j);
            let below = match &dense {
                Some(dense) => f64::dot(&column[j + 1..], &dense[j + 1..]),
                None => terms[k + 1..].iter().map(|&(i, u)| u * column[i]).sum(),
            };
            spread += v * (v * column[j] + 2.0 * below);
        }
        spread.max(0.0) + self.weight_sum * bias * bias
    }
}
