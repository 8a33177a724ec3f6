//! Making a training set from moments, from rows, or from another one.

use faer::MatMut;
use ndarray::{Array2, ShapeBuilder};
use rayon::prelude::*;
use sprs::CsMat;
use sr3_ops::Operator;
use sr3_ops::linalg::{self, Kernels};

use super::{Form, Response, Training, column};
use crate::regression::centred::{self, Centred};
use crate::regression::dataset::Features;
use crate::regression::moments::Moments;
use crate::regression::scaling::{Scaling, factor};
use crate::regression::{Dataset, Loss, Regression};

/// The dense columns that are copied and scaled while they are in cache.
const BLOCK: usize = 16;

/// Columns that are yet to be centred and scaled.
enum Raw<'a> {
    /// Their number, and what writes a few of them, one after another, given the index of the first.
    Dense(usize, &'a (dyn Fn(usize, &mut [f64]) + Sync)),
    Sparse(CsMat<f64>),
}

/// How many rows so many are worth, given their weight and whether each weight is a count.
fn worth(count: usize, mass: f64, are_counts: bool) -> usize {
    if are_counts { mass.min(1e15) as usize } else { count }
}

impl Training {
    /// Tall data, from its moments.
    pub fn from_moments(moments: &Moments, settings: &Regression) -> Self {
        let Moments { count, mass, are_counts, mean, scatter } = moments;
        let (m, d) = (*mass, mean.len() - 1);
        let centre = if settings.intercept { mean.clone() } else { vec![0.0; d + 1] };
        let offset: Vec<f64> =
            mean.iter().zip(&centre).map(|(mean, centre)| mean - centre).collect();
        let product = |i: usize, j: usize| scatter[(i, j)] + m * offset[i] * offset[j];
        let factor = |j| factor(product(j, j) / m, centre[j], settings.standardize && j < d);
        let mut scale: Vec<f64> = (0..=d).map(factor).collect();
        let scaled = |i: usize, j: usize| product(i, j) * scale[i] * scale[j];

        let mut entries = vec![0.0; d * d];
        for (j, column) in entries.chunks_exact_mut(d).enumerate() {
            let terms = scatter.col_as_slice(j).iter().zip(&offset).zip(&scale);
            for (entry, ((scatter, offset_i), scale_i)) in column.iter_mut().zip(terms).skip(j) {
                *entry = (scatter + m * offset_i * offset[j]) * scale_i * scale[j];
            }
        }
        linalg::mirror_lower(MatMut::from_column_major_slice_mut(&mut entries, d, d));
        let (atb, btb) = ((0..d).map(|j| scaled(d, j)).collect(), scaled(d, d));
        let diagonal = (0..d).map(|j| scaled(j, j)).collect();
        scale.pop();
        let rows = worth(*count, m, *are_counts);
        let (freedom, form) =
            (rows - usize::from(settings.intercept), Form::Gram(column_major(d, entries)));
        Self {
            rows,
            mass: m,
            freedom,
            centre,
            scale,
            atb,
            btb,
            diagonal,
            response: None,
            form,
            roots: Vec::new(),
        }
    }

    /// Columns that are neither centred nor scaled, from their `gram` matrix.
    pub fn from_products(gram: Array2<f64>, atb: Vec<f64>, btb: f64, rows: usize) -> Self {
        let d = atb.len();
        Self {
            rows,
            mass: rows as f64,
            freedom: rows,
            centre: vec![0.0; d + 1],
            scale: vec![1.0; d],
            atb,
            btb,
            diagonal: gram.diag().to_vec(),
            response: None,
            form: Form::Gram(column_major(d, gram.into_raw_vec_and_offset().0)),
            roots: Vec::new(),
        }
    }

    /// The same problem from rows that have those products.
    pub fn with_rows(self, a: &Array2<f64>, b: Vec<f64>) -> Self {
        Self {
            form: Form::Rows(column_major(a.nrows(), a.t().iter().copied().collect()), b),
            ..self
        }
    }

    /// The given `rows` of `data`, which ascend and have weight, kept as rows. `x` is its features.
    pub fn from_rows(data: &Dataset, x: Features, rows: &[usize], settings: &Regression) -> Self {
        let gather = |first: usize, block: &mut [f64]| {
            let (Features::Dense(x), len) = (x, block.len() / rows.len()) else { return };
            let out = MatMut::from_row_major_slice_mut(block, len, rows.len());
            linalg::gather_columns(x.subcols(first, len).transpose(), rows, out);
        };
        let raw = match x {
            Features::Dense(x) => Raw::Dense(x.ncols(), &gather),
            Features::Sparse(x) => Raw::Sparse(centred::select_rows(x, rows)),
        };
        let y: Vec<f64> = rows.iter().map(|&i| data.y[i]).collect();
        let weights: Vec<f64> =
            rows.iter().map(|&i| data.weights.map_or(1.0, |weights| weights[i])).collect();
        let mut training = Self::standardised(
            raw,
            &weights,
            y.clone(),
            (settings.intercept, settings.standardize),
        );
        let Regression { loss, intercept, .. } = *settings;
        training.response =
            (loss != Loss::Squared).then(|| Response::new(loss, intercept, y, weights));
        training
    }

    /// The same rows with only these `columns`, and with other weights and targets. The columns keep
    /// their scale.
    pub fn reweighted(
        &self,
        columns: &[usize],
        weights: &[f64],
        targets: &[f64],
        intercept: bool,
    ) -> Self {
        let inverses: Vec<f64> = self.roots.iter().map(|root| root.recip()).collect();
        let unweighted = |first: usize, block: &mut [f64]| {
            let (Form::Rows(a, _) | Form::Gram(a)) = &self.form else { return };
            for (out, &j) in block.chunks_exact_mut(weights.len()).zip(&columns[first..]) {
                let entries = column(a, j).iter().zip(&inverses);
                out.iter_mut()
                    .zip(entries)
                    .for_each(|(out, (entry, inverse))| *out = entry * inverse);
            }
        };
        let raw = match &self.form {
            Form::Sparse(a, _) => {
                let chosen = columns.iter().filter_map(|&j| a.columns.outer_view(j));
                let mut chosen =
                    chosen.fold(CsMat::empty(sprs::CSC, weights.len()), CsMat::append_outer_csvec);
                chosen.outer_iterator_mut().for_each(|mut column| {
                    column.iter_mut().for_each(|(i, value)| *value /= self.roots[i])
                });
                Raw::Sparse(chosen)
            }
            Form::Rows(..) | Form::Gram(_) => Raw::Dense(columns.len(), &unweighted),
        };
        Self::standardised(raw, weights, targets.to_vec(), (intercept, false))
    }

    fn standardised(
        raw: Raw,
        weights: &[f64],
        mut b: Vec<f64>,
        (intercept, standardize): (bool, bool),
    ) -> Self {
        let (m, mass) = (weights.len(), weights.iter().sum::<f64>());
        let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
        let target = Scaling::of_weighted(&b, weights, (mass, true), intercept, false);
        target.apply_weighted(&mut b, &roots);
        let scaling_of = |values: &[f64], weights: &[f64]| {
            Scaling::of_weighted(values, weights, (mass, values.len() == m), intercept, standardize)
        };
        let btb = linalg::norm_squared(&b);
        let (mut scalings, mut atb): (Vec<Scaling>, Vec<f64>) = Default::default();
        let form = match raw {
            Raw::Dense(count, fill) => {
                let mut entries = vec![0.0; count * m];
                let blocks = entries.par_chunks_mut(BLOCK * m).enumerate();
                let blocks = blocks.with_min_len((1 << 17) / (BLOCK * m));
                let standardise = |column: &mut [f64]| {
                    let scaling = scaling_of(column, weights);
                    scaling.apply_weighted(column, &roots);
                    (scaling, f64::dot(column, &b))
                };
                let found = blocks.flat_map_iter(|(k, block)| {
                    fill(k * BLOCK, block);
                    block.chunks_exact_mut(m).map(standardise)
                });
                (scalings, atb) = found.unzip();
                Form::Rows(column_major(m, entries), b)
            }
            Raw::Sparse(mut columns) => {
                let mut centre = Vec::new();
                let (mut own_weights, mut own_roots): (Vec<f64>, Vec<f64>) = Default::default();
                for j in 0..columns.cols() {
                    let range = columns.indptr().outer_inds_sz(j);
                    for (own, all) in [(&mut own_weights, weights), (&mut own_roots, &roots)] {
                        own.clear();
                        own.extend(columns.indices()[range.clone()].iter().map(|&i| all[i]));
                    }
                    let values = &mut columns.data_mut()[range];
                    let scaling = scaling_of(values, &own_weights);
                    // A full column is centred outright, so that a huge mean costs no accuracy.
                    let implicit = if values.len() == m { 0.0 } else { scaling.centre };
                    Scaling { centre: scaling.centre - implicit, ..scaling }
                        .apply_weighted(values, &own_roots);
                    centre.push(implicit * scaling.factor);
                    scalings.push(scaling);
                }
                atb.resize(columns.cols(), 0.0);
                let shift = centre.iter().map(|centre| mass.sqrt() * centre).collect();
                let diagonal = scalings.iter().map(|scaling| scaling.energy).collect();
                let a = Centred { columns, centre, shift, roots: roots.clone(), diagonal };
                a.apply_adjoint(&b, &mut atb);
                Form::Sparse(a, b)
            }
        };
        let centre = scalings.iter().chain([&target]).map(|scaling| scaling.centre).collect();
        let (scale, diagonal) =
            scalings.iter().map(|scaling| (scaling.factor, scaling.energy)).unzip();
        let rows = worth(m, mass, weights.iter().all(|weight| weight.fract() == 0.0));
        let freedom = rows - usize::from(intercept);
        Self { rows, mass, freedom, centre, scale, atb, btb, diagonal, response: None, form, roots }
    }

    /// The least-squares problem on only these `columns`.
    pub fn restricted(&self, columns: &[usize]) -> Self {
        let (len, pick) =
            (columns.len(), |all: &[f64]| columns.iter().map(|&j| all[j]).collect::<Vec<_>>());
        let mut entries = vec![0.0; len * len];
        for (i, j) in (0..len).flat_map(|j| (j..len).map(move |i| (i, j))) {
            entries[j * len + i] = self.entry(columns[i], columns[j]);
        }
        linalg::mirror_lower(MatMut::from_column_major_slice_mut(&mut entries, len, len));
        Self {
            centre: [pick(&self.centre), vec![self.centre[self.scale.len()]]].concat(),
            scale: pick(&self.scale),
            atb: pick(&self.atb),
            diagonal: pick(&self.diagonal),
            response: None,
            form: Form::Gram(column_major(len, entries)),
            roots: Vec::new(),
            ..*self
        }
    }
}

fn column_major(rows: usize, entries: Vec<f64>) -> Array2<f64> {
    Array2::from_shape_vec((rows, entries.len() / rows).f(), entries).expect("whole columns")
}
