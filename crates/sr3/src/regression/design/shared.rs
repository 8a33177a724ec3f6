//! One matrix that all folds of a likelihood read, each through its own scaling.
//!
//! A product has an entry for every row of the data, so it also predicts the rows that a fold holds out.
//! With several linear predictors, coefficient kd + j is that of feature j in predictor k.

use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};
use ndarray::Array2;
use rayon::prelude::*;
use sprs::CsMat;
use sr3_ops::Operator;
use sr3_ops::linalg::{self, Kernels};

use super::centred::{add_product, select_rows};
use super::constructors::Standardiser;
use super::data::{Matrix, Rows};
use super::matrix::{Design, Term, column, column_major, view};
use super::scaling::{Scaling, Standardisation, WeightedColumn};
use crate::Error;
use crate::error::check_memory;

/// A matrix of more entries than this is read where it lies, which is slower but takes no memory.
const MOST_COPIED: usize = 1 << 25;
/// That loses as many digits as a column's values exceed its spread, so they may do so only by this much.
const MOST_OFF_CENTRE: f64 = 1e3;

/// The features less a `shift`, which keeps a huge mean from costing accuracy.
pub struct Shared<'a> {
    entries: Entries<'a>,
    shift: Vec<f64>,
    how: Standardisation,
}

/// The rows of no weight are zero.
enum Entries<'a> {
    Borrowed(MatRef<'a, f64>),
    /// By columns.
    Copied(Array2<f64>),
    Sparse(CsMat<f64>),
}

/// The shared features, standardised by the rows of one training set.
pub struct Features<'a> {
    shared: Arc<Shared<'a>>,
    centre: Vec<f64>,
    scale: Vec<f64>,
    pub predictors: usize,
}

impl<'a> Shared<'a> {
    /// Of `data`, in which these ascending `rows` have weight.
    pub fn new(data: &Rows<'a>, rows: &[usize], how: Standardisation) -> Result<Self, Error> {
        let mut shift = vec![0.0; data.x.ncols()];
        let entries = match data.x {
            Matrix::Dense(x) if rows.len() == x.nrows() && is_worth_borrowing(x) => {
                Entries::Borrowed(x)
            }
            Matrix::Dense(x) => {
                check_memory(x.nrows() as f64 * x.ncols() as f64, || {
                    format!("fitting {} rows of {} features", x.nrows(), x.ncols())
                })?;
                shift
                    .iter_mut()
                    .zip(x.row(rows[0]).iter())
                    .filter(|_| how.centres)
                    .for_each(|(shift, first)| *shift = *first);
                let unused: Vec<usize> =
                    (0..x.nrows()).filter(|&i| data.weight(i) == 0.0).collect();
                Entries::Copied(shifted_copy(x, &shift, &unused))
            }
            Matrix::Sparse(x) => {
                let (starts, mut places, mut values) = select_rows(x, rows).into_raw_storage();
                places.iter_mut().for_each(|place| *place = rows[*place]);
                for (ends, shift) in starts.windows(2).zip(&mut shift) {
                    if how.centres && ends[1] - ends[0] == rows.len() {
                        *shift = values[ends[0]];
                        values[ends[0]..ends[1]].iter_mut().for_each(|value| *value -= *shift);
                    }
                }
                Entries::Sparse(CsMat::new_csc(x.shape(), starts, places, values))
            }
        };
        Ok(Self { entries, shift, how })
    }

    fn matrix(&self) -> Matrix<'_> {
        match &self.entries {
            Entries::Borrowed(x) => Matrix::Dense(*x),
            Entries::Copied(x) => Matrix::Dense(view(x)),
            Entries::Sparse(x) => Matrix::Sparse(x.view()),
        }
    }

    /// The scaling of each column by these ascending `rows`, which have these `weights`.
    fn scalings(&self, rows: &[usize], weights: &[f64]) -> Vec<Scaling> {
        /// The entries that are gathered at a time.
        const BLOCK: usize = 1 << 21;
        let weight_sum = weights.iter().sum();
        let scaling = |j: usize, values: &[f64], weights: &[f64]| {
            let column =
                WeightedColumn { values, weights, weight_sum, is_full: values.len() == rows.len() };
            Scaling::of_shifted(column, self.shift[j], self.how)
        };
        match self.matrix() {
            Matrix::Dense(x) => {
                let most = if x.row_stride() == 1 { 1 } else { (BLOCK / rows.len()).clamp(1, 16) };
                let of_block = |entries: &mut Vec<f64>, first: usize| {
                    let count = most.min(x.ncols() - first);
                    entries.resize(count * rows.len(), 0.0);
                    let out = MatMut::from_row_major_slice_mut(entries, count, rows.len());
                    linalg::gather_columns(x.subcols(first, count).transpose(), rows, out);
                    let columns = entries.chunks_exact(rows.len()).zip(first..);
                    Vec::from_iter(columns.map(|(values, j)| scaling(j, values, weights)))
                };
                let blocks = (0..x.ncols()).into_par_iter().step_by(most);
                blocks
                    .with_min_len(BLOCK / (most * rows.len()))
                    .map_init(Vec::new, of_block)
                    .flatten_iter()
                    .collect()
            }
            Matrix::Sparse(x) => {
                let mut weight_of = vec![0.0; x.rows()];
                rows.iter().zip(weights).for_each(|(&i, &weight)| weight_of[i] = weight);
                let mut stored = (Vec::new(), Vec::new());
                let of_column = |(j, column): (usize, sprs::CsVecView<f64>)| {
                    stored.0.clear();
                    stored.1.clear();
                    stored.extend(
                        column
                            .iter()
                            .map(|(i, &value)| (value, weight_of[i]))
                            .filter(|it| it.1 > 0.0),
                    );
                    scaling(j, &stored.0, &stored.1)
                };
                x.outer_iterator().enumerate().map(of_column).collect()
            }
        }
    }
}

/// `x` less the `shift` of each column, and zero in the `unused` rows.
fn shifted_copy(x: MatRef<f64>, shift: &[f64], unused: &[usize]) -> Array2<f64> {
    /// The columns that are copied and shifted while they are in cache.
    const BLOCK: usize = 16;
    /// The fewest entries that are worth a thread.
    const GRAIN: usize = 1 << 17;
    let m = x.nrows();
    let mut entries = vec![0.0; m * x.ncols()];
    let blocks = entries.par_chunks_mut(BLOCK * m).zip(shift.par_chunks(BLOCK)).enumerate();
    blocks.with_min_len(GRAIN / (BLOCK * m)).for_each(|(k, (block, shift))| {
        let chosen = Vec::from_iter(k * BLOCK..k * BLOCK + shift.len());
        linalg::gather_columns(
            x,
            &chosen,
            MatMut::from_column_major_slice_mut(block, m, shift.len()),
        );
        for (column, shift) in block.chunks_exact_mut(m).zip(shift) {
            column.iter_mut().for_each(|value| *value -= shift);
            unused.iter().for_each(|&i| column[i] = 0.0);
        }
    });
    column_major(m, entries)
}

fn is_worth_borrowing(x: MatRef<f64>) -> bool {
    /// Enough rows to show a column's spread.
    const SHOWN: usize = 1000;
    let is_near_centre = |column: faer::ColRef<f64>| {
        let spread =
            column.iter().take(SHOWN).fold(0.0, |most, value| (value - column[0]).abs().max(most));
        column[0].abs() <= MOST_OFF_CENTRE * spread
    };
    x.nrows() * x.ncols() > MOST_COPIED && x.col_iter().all(is_near_centre)
}

impl<'a> Features<'a> {
    /// Standardised by these ascending `rows` with their `weights`, for so many linear `predictors`. The
    /// design describes them, and holds no products.
    pub fn new(
        shared: Arc<Shared<'a>>,
        rows: &[usize],
        weights: &[f64],
        predictors: usize,
    ) -> (Self, Design) {
        let mut scalings = shared.scalings(rows, weights);
        let centre = scalings.iter().map(|scaling| scaling.centre).collect();
        let scale = scalings.iter().map(|scaling| scaling.factor).collect();
        scalings.iter_mut().zip(&shared.shift).for_each(|(own, shift)| own.centre += shift);
        let design = Design::describing(&scalings.repeat(predictors), weights, shared.how);
        (Self { shared, centre, scale, predictors }, design)
    }

    /// The number of rows in the data.
    pub fn rows(&self) -> usize {
        self.shared.matrix().nrows()
    }

    /// The number of features.
    pub fn width(&self) -> usize {
        self.scale.len()
    }

    pub fn is_sparse(&self) -> bool {
        matches!(self.shared.entries, Entries::Sparse(_))
    }

    /// How many entries are stored for these `coefficients`.
    pub fn stored(&self, coefficients: &[usize]) -> usize {
        let Entries::Sparse(x) = &self.shared.entries else {
            return coefficients.len() * self.rows();
        };
        coefficients.iter().map(|j| x.indptr().nnz_in_outer_sz(j % self.width())).sum()
    }

    /// Adds the product with these `terms` to the linear predictors `u`.
    pub fn add_product(&self, terms: &[Term], u: &mut [f64]) {
        let d = self.width();
        for (k, u) in u.chunks_exact_mut(self.rows()).enumerate() {
            let own = terms.iter().filter(|(j, _)| j / d == k);
            let own: Vec<Term> = own.map(|&(j, w)| (j % d, w * self.scale[j % d])).collect();
            let at_centre: f64 = own.iter().map(|&(j, v)| v * self.centre[j]).sum();
            match &self.shared.entries {
                Entries::Copied(x) => {
                    linalg::accumulate(own.iter().map(|&(j, v)| (v, column(x, j))), u)
                }
                Entries::Sparse(x) => add_product(x.view(), &own, u),
                Entries::Borrowed(x) => {
                    let mut v = vec![0.0; d];
                    own.iter().for_each(|&(j, value)| v[j] = value);
                    let mut image = vec![0.0; u.len()];
                    linalg::apply_sparse(*x, &v, &mut image);
                    f64::axpy(1.0, &image, u);
                }
            }
            u.iter_mut().for_each(|u| *u -= at_centre);
        }
    }

    /// The product of each coefficient's feature with its predictor's `values`. If `only` some are wanted,
    /// it is zero for the others.
    pub fn correlate(&self, values: &[f64], only: Option<&[usize]>) -> Vec<f64> {
        let d = self.width();
        let values = MatRef::from_column_major_slice(values, self.rows(), self.predictors);
        let of = |k: usize| values.col(k).try_as_col_major().expect("it was made so").as_slice();
        let sums: Vec<f64> = (0..self.predictors).map(|k| of(k).iter().sum()).collect();
        let standardised = |j: usize, product: f64| {
            (product - self.centre[j % d] * sums[j / d]) * self.scale[j % d]
        };
        let all = || {
            let mut c = vec![0.0; d * self.predictors];
            match self.shared.matrix() {
                Matrix::Dense(x) => {
                    let out = MatMut::from_column_major_slice_mut(&mut c, d, self.predictors);
                    linalg::adjoint_product(out, x, values);
                }
                Matrix::Sparse(x) => {
                    c.chunks_exact_mut(d).enumerate().for_each(|(k, c)| x.apply_adjoint(of(k), c));
                }
            }
            for (c, sum) in c.chunks_exact_mut(d).zip(&sums) {
                let scalings = self.centre.iter().zip(&self.scale);
                c.iter_mut()
                    .zip(scalings)
                    .for_each(|(c, (centre, scale))| *c = (*c - centre * sum) * scale);
            }
            c
        };
        let Some(only) = only else { return all() };
        let some = |entry: &dyn Fn(usize) -> f64| {
            let mut c = vec![0.0; d * self.predictors];
            only.iter().for_each(|&j| c[j] = entry(j));
            c
        };
        match &self.shared.entries {
            Entries::Copied(x) => some(&|j| standardised(j, f64::dot(column(x, j % d), of(j / d)))),
            Entries::Sparse(x) => some(&|j| {
                standardised(
                    j,
                    x.outer_view(j % d).map_or(0.0, |it| {
                        let values = of(j / d);
                        linalg::sparse_dot(it.indices(), it.data(), |i, a| a * values[i])
                    }),
                )
            }),
            Entries::Borrowed(_) => {
                let c = all();
                some(&|j| c[j])
            }
        }
    }

    /// Fills `out` with the features of these `coefficients`, from the `first` row on.
    pub fn gather(&self, coefficients: &[usize], first: usize, mut out: MatMut<f64>) {
        let features: Vec<usize> = coefficients.iter().map(|j| j % self.width()).collect();
        let rows = first..first + out.nrows();
        if let Entries::Copied(x) = &self.shared.entries {
            return linalg::vectorised(
                #[inline(always)]
                || {
                    for (out, &j) in out.col_iter_mut().zip(&features) {
                        let [centre, scale] = [self.centre[j], self.scale[j]];
                        let out = out.try_as_col_major_mut().expect("by columns").as_slice_mut();
                        let values = &column(x, j)[rows.clone()];
                        out.iter_mut()
                            .zip(values)
                            .for_each(|(out, value)| *out = (value - centre) * scale);
                    }
                },
            );
        }
        match self.shared.matrix() {
            Matrix::Dense(x) => {
                linalg::gather_columns(x.subrows(first, rows.len()), &features, out.as_mut())
            }
            Matrix::Sparse(x) => {
                out.fill(0.0);
                for (k, column) in features.iter().filter_map(|&j| x.outer_view(j)).enumerate() {
                    let start = column.indices().partition_point(|&i| i < first);
                    let entries = column.indices()[start..].iter().zip(&column.data()[start..]);
                    entries
                        .take_while(|(i, _)| rows.contains(i))
                        .for_each(|(i, value)| out[(i - first, k)] = *value);
                }
            }
        }
        for (column, &j) in out.col_iter_mut().zip(&features) {
            let [centre, scale] = [self.centre[j], self.scale[j]];
            faer::zip!(column).for_each(|faer::unzip!(value)| *value = (*value - centre) * scale);
        }
    }

    /// Least squares on the features of these `coefficients`, in these ascending `rows` with their
    /// `weights` and `targets`. The columns keep their scale, and are centred anew if it `centres`.
    pub fn reweighted(
        &self,
        coefficients: &[usize],
        rows: &[usize],
        weights: &[f64],
        targets: Vec<f64>,
        centres: bool,
    ) -> Design {
        let how = Standardisation { centres, scales: false, counts: true };
        let standardiser = Standardiser::new(targets, weights, how);
        let Entries::Sparse(x) = &self.shared.entries else {
            return standardiser.dense(coefficients.len(), |first, block| {
                let mut all = Mat::zeros(self.rows(), block.len() / rows.len());
                self.gather(&coefficients[first..first + all.ncols()], 0, all.as_mut());
                for (k, out) in block.chunks_exact_mut(rows.len()).enumerate() {
                    let column = all.col_as_slice(k);
                    out.iter_mut().zip(rows).for_each(|(out, &i)| *out = column[i]);
                }
            });
        };
        let mut place_of = vec![usize::MAX; x.rows()];
        rows.iter().enumerate().for_each(|(place, &i)| place_of[i] = place);
        let mut starts = vec![0];
        let room = self.stored(coefficients);
        // As in `select_rows`, an entry that is not kept is overwritten.
        let mut places = vec![0; room + 1];
        let mut values = vec![0.0; room + 1];
        let mut len = 0;
        for j in coefficients.iter().map(|j| j % self.width()) {
            for (i, value) in x.outer_view(j).iter().flat_map(|column| column.iter()) {
                places[len] = place_of[i];
                values[len] = value * self.scale[j];
                len += usize::from(place_of[i] != usize::MAX);
            }
            starts.push(len);
        }
        places.truncate(len);
        values.truncate(len);
        standardiser.sparse(CsMat::new_csc(
            (rows.len(), coefficients.len()),
            starts,
            places,
            values,
        ))
    }
}
