//! A sparse table, centred and scaled without being filled in.

use sprs::{CsMat, CsMatView};
use sr3_ops::linalg::Kernels;
use sr3_ops::{Operator, Structure};

/// S − rμᵀ, for scaled and weighted sparse columns S, their centres μ and the roots r of the weights.
pub struct Centred {
    /// Compressed by columns.
    pub columns: CsMat<f64>,
    pub centre: Vec<f64>,
    pub roots: Vec<f64>,
    /// ‖r‖μ.
    pub shift: Vec<f64>,
    /// The diagonal of the Gram matrix.
    pub diagonal: Vec<f64>,
}

/// The given `rows`, which ascend, of a matrix compressed by columns.
pub fn select_rows(x: CsMatView<f64>, rows: &[usize]) -> CsMat<f64> {
    let mut position = vec![None; x.rows()];
    rows.iter().enumerate().for_each(|(k, &i)| position[i] = Some(k));
    let mut starts = vec![0];
    let mut indices = Vec::new();
    let mut values = Vec::new();
    for column in x.outer_iterator() {
        for (k, value) in column.iter().filter_map(|(i, &value)| Some((position[i]?, value))) {
            indices.push(k);
            values.push(value);
        }
        starts.push(indices.len());
    }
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

    /// Adds to `image` the product with the vector that has these `terms`.
    pub fn add_product(&self, terms: &[(usize, f64)], image: &mut [f64]) {
        let at_centre: f64 = terms.iter().map(|&(j, v)| v * self.centre[j]).sum();
        f64::axpy(-at_centre, &self.roots, image);
        add_product(&self.columns, terms, image);
    }
}

/// Adds to `image` the product of these `columns` with the vector that has these `terms`.
pub fn add_product(columns: &CsMat<f64>, terms: &[(usize, f64)], image: &mut [f64]) {
    for &(j, v) in terms {
        let span = columns.indptr().outer_inds_sz(j);
        let entries = columns.indices()[span.clone()].iter().zip(&columns.data()[span]);
        entries.for_each(|(&i, value)| image[i] += v * value);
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
        f64::axpy(-f64::dot(&self.centre, x), &self.roots, out);
    }

    fn apply_adjoint(&self, y: &[f64], out: &mut [f64]) {
        self.columns.apply_adjoint(y, out);
        f64::axpy(-f64::dot(y, &self.roots), &self.centre, out);
    }

    fn structure(&self) -> Structure<'_, f64> {
        Structure::Centred(self.columns.view(), &self.shift)
    }

    fn gram_diagonal(&self) -> Option<Vec<f64>> {
        Some(self.diagonal.clone())
    }
}
