//! A standardised least-squares system, and its products in each form of storage.

use std::sync::Arc;

use faer::{Mat, MatRef};
use ndarray::{Array2, ShapeBuilder};
use sr3_ops::Operator;
use sr3_ops::linalg::{self, Kernels};
use sr3_solve::Problem;
use sr3_solve::internal::MOST_WHITENED;

use super::centred::Centred;

/// The share of bᵀb below which a sum of squared residuals is rounding error.
pub const RESOLUTION: f64 = 1e-13;

/// The index of a feature, and its coefficient.
pub type Term = (usize, f64);

/// The entries of `w` that are not zero.
pub fn terms_of(w: &[f64]) -> Vec<Term> {
    w.iter().copied().enumerate().filter(|&(_, w)| w != 0.0).collect()
}

/// A and b of ½‖Aw − b‖²: some rows, centred and scaled by their own statistics, each times the root
/// of its weight. Under another loss it only describes the rows and the columns, and has no products.
pub struct Design {
    /// How many observations the rows are: their weight sum if weights are counts, else their number.
    pub sample_size: usize,
    pub weight_sum: f64,
    /// The sample size, less one if the columns are centred.
    pub degrees_of_freedom: usize,
    /// What is subtracted from each feature.
    pub centre: Vec<f64>,
    /// What each centred feature is then multiplied by: 0 for a constant one.
    pub scale: Vec<f64>,
    /// What is subtracted from the target.
    pub target_centre: f64,
    pub atb: Vec<f64>,
    pub btb: f64,
    /// The diagonal of AᵀA.
    pub squared_norms: Vec<f64>,
    pub(super) storage: Storage,
    /// The root of each row's weight, if the rows are stored.
    pub(super) roots: Vec<f64>,
}

/// Dense matrices are column-major.
pub(super) enum Storage {
    /// AᵀA alone.
    Gram(Arc<Array2<f64>>),
    Dense {
        a: Array2<f64>,
        b: Vec<f64>,
    },
    Sparse {
        a: Centred,
        b: Vec<f64>,
    },
}

impl Design {
    /// The number of features.
    pub fn width(&self) -> usize {
        self.scale.len()
    }

    /// Whether feature j is not constant.
    pub fn varies(&self, j: usize) -> bool {
        self.squared_norms[j] > 0.0
    }

    pub fn is_centred(&self) -> bool {
        self.degrees_of_freedom < self.sample_size
    }

    /// Whether there are more features than observations.
    pub fn is_wide(&self) -> bool {
        self.sample_size < self.width()
    }

    /// Whether every sum over the data came out finite.
    pub fn is_finite(&self) -> bool {
        self.btb.is_finite() && self.squared_norms.iter().all(|value| value.is_finite())
    }

    /// The mean of ‖aⱼ‖² over the features that vary: the weight sum, if they are standardised.
    pub fn mean_squared_norm(&self) -> f64 {
        match (0..self.width()).filter(|&j| self.varies(j)).count() {
            0 => self.weight_sum,
            varying => self.squared_norms.iter().sum::<f64>() / varying as f64,
        }
    }

    /// Whether a finite κ can be factored, rather than left to conjugate gradients.
    pub fn can_whiten(&self) -> bool {
        match &self.storage {
            Storage::Sparse { a, .. } => a.nrows().min(a.ncols()) <= MOST_WHITENED,
            Storage::Gram(_) | Storage::Dense { .. } => true,
        }
    }

    /// Standardised `terms` in the data's units.
    pub fn unscaled(&self, terms: &[Term]) -> Vec<Term> {
        terms.iter().map(|&(j, w)| (j, w * self.scale[j])).collect()
    }

    /// The same in ascending order and then −1 for the target, which makes a residual of a centred row.
    pub(super) fn residual_terms(&self, terms: &[Term]) -> Vec<Term> {
        let mut terms = self.unscaled(terms);
        terms.sort_unstable_by_key(|&(j, _)| j);
        terms.push((self.width(), -1.0));
        terms
    }

    pub fn least_squares(&self) -> Result<Problem<'_>, sr3_solve::Error> {
        match &self.storage {
            Storage::Gram(gram) => Problem::from_products(gram.view(), &self.atb, self.btb)
                .map(|problem| problem.with_row_count(self.sample_size)),
            Storage::Dense { a, b } => Problem::with_products(a, b, &self.atb),
            Storage::Sparse { a, b } => Problem::with_products(a, b, &self.atb),
        }
    }

    /// A and b, if the rows are stored and are dense.
    pub fn dense_rows(&self) -> Option<(MatRef<'_, f64>, &[f64])> {
        let Storage::Dense { a, b } = &self.storage else { return None };
        Some((view(a), b))
    }

    /// Whether the rows are stored, and are sparse.
    pub fn is_sparse(&self) -> bool {
        matches!(self.storage, Storage::Sparse { .. })
    }

    /// Whether a column of AᵀA costs a pass over the rows.
    pub fn has_rows(&self) -> bool {
        !matches!(self.storage, Storage::Gram(_))
    }

    /// An entry of AᵀA.
    #[inline]
    pub fn gram_entry(&self, i: usize, j: usize) -> f64 {
        match &self.storage {
            Storage::Gram(gram) => gram[(i, j)],
            Storage::Dense { a, .. } => f64::dot(column(a, i), column(a, j)),
            Storage::Sparse { a, .. } => a.entry(i, j),
        }
    }

    /// The products of the features of an ascending `support` with some `new` ones among them, as a function
    /// of the two. On stored rows they are far cheaper all at once.
    pub fn products<'s>(
        &'s self,
        support: &'s [usize],
        new: &'s [usize],
    ) -> impl Fn(usize, usize) -> f64 {
        /// Fewer would not pay for copying the support.
        const FEWEST: usize = 6;
        let place = |features: &[usize], j: usize| features.partition_point(|&other| other < j);
        let block = match &self.storage {
            Storage::Dense { a, .. } if new.len() >= FEWEST => {
                let [left, right] = [support, new].map(|chosen| {
                    let mut columns = Mat::zeros(a.nrows(), chosen.len());
                    linalg::gather_columns(view(a), chosen, columns.as_mut());
                    columns
                });
                let mut block = Mat::zeros(support.len(), new.len());
                linalg::adjoint_product(block.as_mut(), left.as_ref(), right.as_ref());
                Some(block)
            }
            Storage::Sparse { a, .. } if !new.is_empty() => {
                let len = support.len();
                let mut lower = vec![0.0; len * len];
                a.gram_among(support, &mut lower);
                let places = Vec::from_iter(new.iter().map(|&j| place(support, j)));
                Some(Mat::from_fn(len, new.len(), |i, k| {
                    lower[i.min(places[k]) * len + i.max(places[k])]
                }))
            }
            _ => None,
        };
        move |i, j| {
            block
                .as_ref()
                .map_or_else(|| self.gram_entry(i, j), |it| it[(place(support, i), place(new, j))])
        }
    }

    /// The `chosen` columns of AᵀA.
    pub fn gram_columns(&self, chosen: &[usize]) -> Mat<f64> {
        let mut columns = Mat::zeros(self.width(), chosen.len());
        match &self.storage {
            Storage::Gram(gram) => linalg::gather_columns(view(gram), chosen, columns.as_mut()),
            Storage::Dense { a, .. } => linalg::gram_columns(view(a), chosen, columns.as_mut()),
            Storage::Sparse { a, .. } => {
                for (k, &j) in chosen.iter().enumerate() {
                    let mut image = vec![0.0; self.roots.len()];
                    a.add_product(&[(j, 1.0)], &mut image);
                    a.apply_adjoint(&image, columns.col_as_slice_mut(k));
                }
            }
        }
        columns
    }

    /// AᵀA.
    pub fn gram(&self) -> Mat<f64> {
        self.gram_columns(&Vec::from_iter(0..self.width()))
    }

    /// ‖Aw − b‖² for the w with these `terms`.
    pub fn residual_sum(&self, terms: &[Term]) -> f64 {
        match &self.storage {
            Storage::Gram(gram) => {
                let mut image: Vec<f64> = self.atb.iter().map(|atb| -2.0 * atb).collect();
                add_columns(gram, terms, &mut image);
                terms.iter().fold(self.btb, |sum, &(j, w)| sum + w * image[j]).max(0.0)
            }
            Storage::Dense { b, .. } | Storage::Sparse { b, .. } => {
                let mut residual: Vec<f64> = b.iter().map(|b| -b).collect();
                self.add_product(terms, &mut residual);
                linalg::norm_squared(&residual)
            }
        }
    }

    /// Aᵀ(b − Aw) for the w with these `terms`.
    pub fn residual_correlations(&self, terms: &[Term]) -> Vec<f64> {
        let mut c = self.atb.clone();
        let a: &dyn Operator = match &self.storage {
            Storage::Gram(gram) => {
                linalg::accumulate(terms.iter().map(|&(j, w)| (-w, column(gram, j))), &mut c);
                return c;
            }
            Storage::Dense { a, .. } => a,
            Storage::Sparse { a, .. } => a,
        };
        let mut image = vec![0.0; self.roots.len()];
        self.add_product(terms, &mut image);
        a.apply_adjoint(&image, &mut c);
        c.iter_mut().zip(&self.atb).for_each(|(c, atb)| *c = atb - *c);
        c
    }

    /// Adds Aw to `image`, which has an entry for each stored row.
    fn add_product(&self, terms: &[Term], image: &mut [f64]) {
        match &self.storage {
            Storage::Gram(_) => unreachable!("a Gram matrix has no rows"),
            Storage::Dense { a, .. } => add_columns(a, terms, image),
            Storage::Sparse { a, .. } => a.add_product(terms, image),
        }
    }
}

pub(super) fn view(matrix: &Array2<f64>) -> MatRef<'_, f64> {
    linalg::contiguous(matrix.view()).expect("the matrix is contiguous")
}

pub(super) fn column_major(rows: usize, entries: Vec<f64>) -> Array2<f64> {
    Array2::from_shape_vec((rows, entries.len() / rows.max(1)).f(), entries).expect("whole columns")
}

#[inline]
pub(super) fn column(matrix: &Array2<f64>, j: usize) -> &[f64] {
    let len = matrix.nrows();
    &matrix.as_slice_memory_order().expect("the matrix is contiguous")[j * len..][..len]
}

fn add_columns(matrix: &Array2<f64>, terms: &[Term], image: &mut [f64]) {
    linalg::accumulate(terms.iter().map(|&(j, w)| (w, column(matrix, j))), image);
}
