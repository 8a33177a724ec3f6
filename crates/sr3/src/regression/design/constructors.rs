//! The constructors of a design: from moments, from rows, or from another design.

use std::sync::Arc;

use faer::{Conj, Mat, MatMut, MatRef};
use ndarray::Array2;
use rayon::prelude::*;
use sprs::CsMat;
use sr3_ops::linalg::{self, Kernels};

use super::centred::{self, Centred};
use super::data::{Matrix, Rows};
use super::dependence::Whitening;
use super::matrix::{Design, Storage, column_major, view};
use super::moments::Moments;
use super::scaling::{Scaling, Standardisation, WeightedColumn};

impl Design {
    /// Tall data, from the moments of its `parts`, which are merged and scaled in one pass. Its Gram matrix
    /// may be `known` from another target.
    pub(super) fn from_moments(
        parts: &[&Moments],
        how: Standardisation,
        known: Option<Arc<Array2<f64>>>,
    ) -> Self {
        // Entry d of each vector is the target's.
        let d = parts[0].mean.len() - 1;
        let parts = Vec::from_iter(parts.iter().copied().filter(|part| part.count > 0));
        let weight_sum: f64 = parts.iter().map(|part| part.weight_sum).sum();
        let mut centre = if how.centres {
            Moments::pooled_mean(parts.iter().copied(), d + 1)
        } else {
            vec![0.0; d + 1]
        };
        let offset = |part: &&Moments| {
            Vec::from_iter(part.mean.iter().zip(&centre).map(|(mean, centre)| mean - centre))
        };
        let offsets: Vec<Vec<f64>> = parts.iter().map(offset).collect();
        let pairs = || parts.iter().zip(&offsets);
        let product = |i: usize, j: usize| -> f64 {
            pairs()
                .map(|(part, offset)| {
                    part.scatter[(i, j)] + part.weight_sum * offset[i] * offset[j]
                })
                .sum()
        };
        let factor = |j| {
            let how = if j < d { how } else { how.unscaled() };
            how.factor(product(j, j) / weight_sum, centre[j])
        };
        let mut scale: Vec<f64> = (0..=d).map(factor).collect();
        let scaled = |i: usize, j: usize| product(i, j) * scale[i] * scale[j];

        let gram = known.unwrap_or_else(|| {
            let mut entries = vec![0.0; d * d];
            for (j, column) in entries.chunks_exact_mut(d).enumerate() {
                let terms = pairs().flat_map(|(part, offset)| {
                    [
                        (1.0, &part.scatter.col_as_slice(j)[j..d]),
                        (part.weight_sum * offset[j], &offset[j..d]),
                    ]
                });
                linalg::accumulate(terms, &mut column[j..]);
                let own = scale[j];
                column[j..]
                    .iter_mut()
                    .zip(&scale[j..])
                    .for_each(|(entry, scale)| *entry = *entry * scale * own);
            }
            gram_from_lower(d, entries)
        });
        let atb = (0..d).map(|j| scaled(d, j)).collect();
        let btb = scaled(d, d);
        let squared_norms = gram.diag().to_vec();
        let count = parts.iter().map(|part| part.count).sum();
        let are_counts = parts.iter().all(|part| part.are_counts);
        let target_centre = centre[d];
        centre.truncate(d);
        scale.truncate(d);
        let sample_size = sample_size(count, weight_sum, are_counts && how.counts);
        Self {
            sample_size,
            weight_sum,
            degrees_of_freedom: sample_size - usize::from(how.centres),
            centre,
            scale,
            target_centre,
            atb,
            btb,
            squared_norms,
            storage: Storage::Gram(gram),
            roots: Vec::new(),
        }
    }

    /// Rows with these `raw` and `whitened` moments. The centres are the raw ones, so that the intercept
    /// leaves residuals of mean zero.
    pub(super) fn whitened(
        mut raw: Moments,
        whitened: &Moments,
        whitening: Whitening,
        how: Standardisation,
    ) -> Self {
        raw.scatter.fill(0.0);
        raw.add_scatter(1.0, whitened, how.centres);
        if !how.centres {
            raw.mean.fill(0.0);
        }
        let own = Self::from_moments(&[&raw], how, None);
        let effective = (whitening.effective_share * own.sample_size as f64).round() as usize;
        let lost = own.sample_size.saturating_sub(effective.max(2));
        Self {
            sample_size: own.sample_size - lost,
            degrees_of_freedom: own.degrees_of_freedom - lost,
            ..own
        }
    }

    /// Any system as it is, neither centred nor scaled, from its products and its number of `rows`.
    pub fn from_products(gram: Array2<f64>, atb: Vec<f64>, btb: f64, rows: usize) -> Self {
        let d = atb.len();
        Self {
            sample_size: rows,
            weight_sum: rows as f64,
            degrees_of_freedom: rows,
            centre: vec![0.0; d],
            scale: vec![1.0; d],
            target_centre: 0.0,
            atb,
            btb,
            squared_norms: gram.diag().to_vec(),
            storage: Storage::Gram(column_major(d, gram.into_raw_vec_and_offset().0).into()),
            roots: Vec::new(),
        }
    }

    /// Any system as it is, from its rows.
    pub fn from_system(a: MatRef<f64>, b: Vec<f64>) -> Self {
        let how = Standardisation { centres: false, scales: false, counts: true };
        let weights = vec![1.0; b.len()];
        Standardiser::new(b, &weights, how).dense(a.ncols(), |first, block| {
            let count = block.len() / a.nrows();
            MatMut::from_column_major_slice_mut(block, a.nrows(), count)
                .copy_from(a.subcols(first, count));
        })
    }

    /// The same system, stored as rows that have those products.
    pub fn with_rows(self, a: &Array2<f64>, b: Vec<f64>) -> Self {
        let roots = vec![1.0; b.len()];
        let a = column_major(a.nrows(), a.t().iter().copied().collect());
        Self { storage: Storage::Dense { a, b }, roots, ..self }
    }

    /// The given `rows` of `data`, which ascend and have weight.
    pub(super) fn from_rows(data: &Rows, rows: &[usize], how: Standardisation) -> Self {
        let weights: Vec<f64> = rows.iter().map(|&i| data.weight(i)).collect();
        let y = rows.iter().map(|&i| data.y[i]).collect();
        let standardiser = Standardiser::new(y, &weights, how);
        match data.x {
            Matrix::Dense(x) => standardiser.dense(x.ncols(), |first, block| {
                let count = block.len() / rows.len();
                let out = MatMut::from_row_major_slice_mut(block, count, rows.len());
                linalg::gather_columns(x.subcols(first, count).transpose(), rows, out);
            }),
            Matrix::Sparse(x) => standardiser.sparse(centred::select_rows(x, rows)),
        }
    }

    /// Columns with these `scalings` in rows of these `weights`, whose products are held elsewhere.
    pub(super) fn describing(scalings: &[Scaling], weights: &[f64], how: Standardisation) -> Self {
        let are_counts = how.counts && weights.iter().all(|weight| weight.fract() == 0.0);
        let weight_sum = weights.iter().sum();
        let sample_size = sample_size(weights.len(), weight_sum, are_counts);
        Self {
            sample_size,
            weight_sum,
            degrees_of_freedom: sample_size - usize::from(how.centres),
            centre: scalings.iter().map(|scaling| scaling.centre).collect(),
            scale: scalings.iter().map(|scaling| scaling.factor).collect(),
            target_centre: 0.0,
            atb: Vec::new(),
            btb: 0.0,
            squared_norms: scalings.iter().map(|scaling| scaling.squared_norm).collect(),
            storage: Storage::Gram(Arc::default()),
            roots: Vec::new(),
        }
    }

    /// The system of only these `columns`, as its Gram matrix.
    pub fn restricted(&self, columns: &[usize]) -> Self {
        let len = columns.len();
        let pick = |all: &[f64]| columns.iter().map(|&j| all[j]).collect();
        let mut entries = vec![0.0; len * len];
        match &self.storage {
            Storage::Gram(gram) => {
                for (l, (column, &j)) in
                    entries.chunks_exact_mut(len.max(1)).zip(columns).enumerate()
                {
                    column
                        .iter_mut()
                        .zip(columns)
                        .skip(l)
                        .for_each(|(entry, &i)| *entry = gram[(i, j)]);
                }
            }
            Storage::Dense { a, .. } => {
                let mut picked = Mat::zeros(a.nrows(), len);
                linalg::gather_columns(view(a), columns, picked.as_mut());
                let gram = MatMut::from_column_major_slice_mut(&mut entries, len, len);
                f64::add_lower_square(gram, (picked.transpose(), Conj::No), 1.0);
            }
            Storage::Sparse { a, .. } => a.gram_among(columns, &mut entries),
        }
        Self {
            centre: pick(&self.centre),
            scale: pick(&self.scale),
            atb: pick(&self.atb),
            squared_norms: pick(&self.squared_norms),
            storage: Storage::Gram(gram_from_lower(len, entries)),
            roots: Vec::new(),
            ..*self
        }
    }
}

/// Weighted rows whose target is ready, and whose columns are still to come.
pub(super) struct Standardiser<'w> {
    how: Standardisation,
    weights: &'w [f64],
    weight_sum: f64,
    roots: Vec<f64>,
    b: Vec<f64>,
    target_centre: f64,
}

impl<'w> Standardiser<'w> {
    pub fn new(mut b: Vec<f64>, weights: &'w [f64], how: Standardisation) -> Self {
        let weight_sum = weights.iter().sum();
        let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
        let target = WeightedColumn { values: &b, weights, weight_sum, is_full: true };
        let scaling = Scaling::of_weighted(target, how.unscaled());
        scaling.apply(&mut b, &roots);
        Self { how, weights, weight_sum, roots, b, target_centre: scaling.centre }
    }

    fn scaling(&self, values: &[f64], weights: &[f64]) -> Scaling {
        let is_full = values.len() == self.b.len();
        let column = WeightedColumn { values, weights, weight_sum: self.weight_sum, is_full };
        Scaling::of_weighted(column, self.how)
    }

    /// With so many dense columns. `fill` writes a few of them, given the index of the first.
    pub fn dense(self, count: usize, fill: impl Fn(usize, &mut [f64]) + Sync) -> Design {
        /// The columns that are copied and scaled while they are in cache.
        const BLOCK: usize = 16;
        /// The fewest entries that are worth a thread.
        const GRAIN: usize = 1 << 17;
        let m = self.b.len();
        let mut entries = vec![0.0; count * m];
        let standardise = |column: &mut [f64]| {
            let scaling = self.scaling(column, self.weights);
            scaling.apply(column, &self.roots);
            (scaling, f64::dot(column, &self.b))
        };
        let (scalings, atb): (Vec<Scaling>, _) = (entries.par_chunks_mut(BLOCK * m).enumerate())
            .with_min_len(GRAIN / (BLOCK * m))
            .flat_map_iter(|(k, block)| {
                fill(k * BLOCK, block);
                block.chunks_exact_mut(m).map(standardise)
            })
            .unzip();
        self.finish(&scalings, atb, |b| Storage::Dense { a: column_major(m, entries), b })
    }

    pub fn sparse(self, mut columns: CsMat<f64>) -> Design {
        let mut scalings = Vec::new();
        let mut centre = Vec::new();
        let mut weights = Vec::new();
        let mut roots = Vec::new();
        let mut atb = Vec::with_capacity(columns.cols());
        let along_roots = f64::dot(&self.b, &self.roots);
        for j in 0..columns.cols() {
            linalg::checkpoint();
            let range = columns.indptr().outer_inds_sz(j);
            for (stored, all) in [(&mut weights, self.weights), (&mut roots, &self.roots)] {
                stored.clear();
                stored.extend(columns.indices()[range.clone()].iter().map(|&i| all[i]));
            }
            let values = &mut columns.data_mut()[range.clone()];
            let scaling = self.scaling(values, &weights);
            // A full column is centred outright, so that a huge mean costs no accuracy.
            let implicit = if values.len() == self.b.len() { 0.0 } else { scaling.centre };
            Scaling { centre: scaling.centre - implicit, ..scaling }.apply(values, &roots);
            centre.push(implicit * scaling.factor);
            let product = linalg::sparse_dot(
                &columns.indices()[range.clone()],
                &columns.data()[range],
                |i, a| a * self.b[i],
            );
            atb.push(product - centre[j] * along_roots);
            scalings.push(scaling);
        }
        let length = self.weight_sum.sqrt();
        let shift = centre.into_iter().map(|centre| length * centre).collect();
        let diagonal = scalings.iter().map(|scaling| scaling.squared_norm).collect();
        let a = Centred { columns, length, shift, roots: self.roots.clone(), diagonal };
        self.finish(&scalings, atb, |b| Storage::Sparse { a, b })
    }

    fn finish(
        self,
        scalings: &[Scaling],
        atb: Vec<f64>,
        storage: impl FnOnce(Vec<f64>) -> Storage,
    ) -> Design {
        Design {
            target_centre: self.target_centre,
            atb,
            btb: linalg::norm_squared(&self.b),
            storage: storage(self.b),
            roots: self.roots,
            ..Design::describing(scalings, self.weights, self.how)
        }
    }
}

fn sample_size(rows: usize, weight_sum: f64, are_counts: bool) -> usize {
    /// Beyond this a float no longer counts in ones.
    const LARGEST: f64 = 1e15;
    if are_counts { weight_sum.min(LARGEST) as usize } else { rows }
}

fn gram_from_lower(side: usize, mut entries: Vec<f64>) -> Arc<Array2<f64>> {
    linalg::mirror_lower(MatMut::from_column_major_slice_mut(&mut entries, side, side));
    column_major(side, entries).into()
}
