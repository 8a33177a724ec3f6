//! A sparse table, centred and scaled without being filled in.

use sprs::{CsMat, CsMatView};
use sr3_ops::linalg::Kernels;
use sr3_ops::{Operator, Structure};

/// S − rμᵀ, for scaled and weighted sparse columns S, their centres μ and the roots r of the weights.
pub struct Centred {
    /// Compressed by columns.
    pub columns: CsMat<f64>,
    pub roots: Vec<f64>,
    /// ‖r‖.
    pub length: f64,
    /// ‖r‖μ.
    pub shift: Vec<f64>,
    /// The diagonal of the Gram matrix.
    pub diagonal: Vec<f64>,
}

/// The given `rows`, which ascend, of a matrix compressed by columns.
pub fn select_rows(x: CsMatView<f64>, rows: &[usize]) -> CsMat<f64> {
    let mut position = vec![usize::MAX; x.rows()];
    rows.iter().enumerate().for_each(|(k, &i)| position[i] = k);
    let kept = x.indices().iter().filter(|&&i| position[i] != usize::MAX).count();
    let mut starts = Vec::with_capacity(x.cols() + 1);
    starts.push(0);
    // Every entry is written, and one that is not kept is overwritten, so that no branch is mispredicted.
    let mut indices = vec![0; kept + 1];
    let mut values = vec![0.0; kept + 1];
    let mut len = 0;
    for column in x.outer_iterator() {
        for (i, &value) in column.iter() {
            indices[len] = position[i];
            values[len] = value;
            len += usize::from(position[i] != usize::MAX);
        }
        starts.push(len);
    }
    indices.truncate(kept);
    values.truncate(kept);
    CsMat::new_csc((rows.len(), x.cols()), starts, indices, values)
}

impl Centred {
    /// An entry of the Gram matrix. Each centre is its column's mean, or else all are zero.
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        if i == j {
            return self.diagonal[i];
        }
        let product = self
            .columns
            .outer_view(i)
            .zip(self.columns.outer_view(j))
            .map_or(0.0, |(a, b)| a.dot(b));
        product - self.shift[i] * self.shift[j]
    }

    /// Fills the lower triangle of `gram`, which is zero, for these `chosen` columns. Summing over the rows costs
    /// only the products that are not zero.
    pub fn gram_among(&self, chosen: &[usize], gram: &mut [f64]) {
        let picked = chosen.iter().filter_map(|&j| self.columns.outer_view(j));
        let picked =
            picked.fold(CsMat::empty(sprs::CSC, self.columns.rows()), CsMat::append_outer_csvec);
        for row in picked.to_csr().outer_iterator() {
            add_outer_square(row.indices(), row.data(), 1.0, chosen.len(), gram);
        }
        for (l, (column, &j)) in gram.chunks_exact_mut(chosen.len().max(1)).zip(chosen).enumerate()
        {
            column
                .iter_mut()
                .zip(chosen)
                .skip(l)
                .for_each(|(entry, &i)| *entry -= self.shift[i] * self.shift[j]);
            column[l] = self.diagonal[j];
        }
    }

    /// Adds to `image` the product with the vector that has these `terms`.
    pub fn add_product(&self, terms: &[(usize, f64)], image: &mut [f64]) {
        let at_centre: f64 = terms.iter().map(|&(j, v)| v * self.shift[j]).sum();
        f64::axpy(-at_centre / self.length, &self.roots, image);
        add_product(self.columns.view(), terms, image);
    }
}

/// Adds to `image` the product of these `columns` with the vector that has these `terms`.
pub fn add_product(columns: CsMatView<f64>, terms: &[(usize, f64)], image: &mut [f64]) {
    for &(j, v) in terms {
        let span = columns.indptr().outer_inds_sz(j);
        let entries = columns.indices()[span.clone()].iter().zip(&columns.data()[span]);
        entries.for_each(|(&i, value)| image[i] += v * value);
    }
}

/// Adds `weight` times the outer square of a sparse vector to a `lower` triangle of this `side`.
pub fn add_outer_square(
    indices: &[usize],
    values: &[f64],
    weight: f64,
    side: usize,
    lower: &mut [f64],
) {
    for (k, (&j, value)) in indices.iter().zip(values).enumerate() {
        let column = &mut lower[j * side..][..side];
        let factor = weight * value;
        indices[k..].iter().zip(&values[k..]).for_each(|(&i, other)| column[i] += factor * other);
    }
}

impl Operator for Centred {
    fn nrows(&self) -> usize {
        self.columns.rows()
    }

    fn ncols(&self) -> usize {
        self.columns.cols()
    }

    fn apply(&self, x: &[f64], out: &mut [f64]) {
        self.columns.apply(x, out);
        f64::axpy(-f64::dot(&self.shift, x) / self.length, &self.roots, out);
    }

    fn apply_adjoint(&self, y: &[f64], out: &mut [f64]) {
        self.columns.apply_adjoint(y, out);
        f64::axpy(-f64::dot(y, &self.roots) / self.length, &self.shift, out);
    }

    fn structure(&self) -> Structure<'_, f64> {
        Structure::Centred(self.columns.view(), &self.shift)
    }

    fn gram_diagonal(&self) -> Option<Vec<f64>> {
        Some(self.diagonal.clone())
    }
}
