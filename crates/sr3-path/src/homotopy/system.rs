//! The matrix that a walk takes place on, and what counts as zero there.

use faer::Mat;
use sr3_solve::ops::linalg;

use super::ldl::{Border, Ldl};

/// Correlations c = q − Mw, for a monotone M.
pub(crate) struct System {
    pub matrix: Mat<f64>,
    /// The length of the column of A behind each variable.
    pub norms: Vec<f64>,
    /// Whether the variables alternate between x and z. M is then not symmetric, but becomes so
    /// when the rows of z change sign.
    pub is_saddle: bool,
    /// Whether every variable is held at or above zero.
    pub positive: bool,
    /// The relative error of a product with M.
    pub rounding: f64,
    /// The least change in the fit Aw that is told from none.
    pub resolution: f64,
}

impl System {
    pub fn len(&self) -> usize {
        self.norms.len()
    }

    /// The sign that makes row `v` of M part of a symmetric matrix.
    pub fn orientation(&self, v: usize) -> f64 {
        if self.is_saddle && v % 2 == 1 { -1.0 } else { 1.0 }
    }

    /// What `v` would add to the `factor` of the `active` variables.
    pub(super) fn border(&self, factor: &Ldl, active: &[usize], v: usize) -> Border {
        let entry = |&i: &usize| self.orientation(i) * self.matrix.col_as_slice(v)[i];
        factor.border(active.iter().map(entry).collect(), entry(&v))
    }

    /// The size of a correlation, which under a sign constraint counts only if it is positive.
    pub fn magnitude(&self, c: f64) -> f64 {
        if self.positive { c } else { c.abs() }
    }

    /// What ‖Aw‖ would be if the columns were orthogonal, so that nothing cancelled.
    pub fn size(&self, w: &[f64]) -> f64 {
        // Eight sums side by side are vectorised, where one would be a chain of additions.
        let mut sums = [0.0; 8];
        for (w, norms) in w.chunks(8).zip(self.norms.chunks(8)) {
            sums.iter_mut()
                .zip(w)
                .zip(norms)
                .for_each(|((sum, w), norm)| *sum += (w * norm).powi(2));
        }
        sums.iter().sum::<f64>().sqrt()
    }

    /// The uncertainty of the fit at `w`. That of a correlation is this times its norm, and that
    /// of a coefficient this over its norm, so no test depends on the scale of a column.
    pub fn noise(&self, w: &[f64]) -> f64 {
        self.resolution + 4.0 * self.rounding * self.size(w)
    }

    /// Zeroes the entries of `w` that are only noise.
    pub fn clean(&self, w: &mut [f64]) {
        let noise = self.noise(w);
        for (w, norm) in w.iter_mut().zip(&self.norms) {
            *w = if w.abs() * norm <= noise { 0.0 } else { *w };
        }
    }

    /// Sets `c` to q − Mw.
    pub fn correlate(&self, q: &[f64], w: &[f64], c: &mut Vec<f64>) {
        q.clone_into(c);
        let terms = w.iter().enumerate().filter(|term| *term.1 != 0.0);
        linalg::accumulate(terms.map(|(v, &w)| (-w, self.matrix.col_as_slice(v))), c);
    }
}
