//! Rows to fit on, centred and scaled by their own statistics.

use faer::Mat;
use ndarray::{Array2, ShapeBuilder};
use sr3_ops::Operator;
use sr3_ops::linalg::{self, Kernels};
use sr3_solve::Problem;

use super::Regression;
use super::centred::{self, Centred};
use super::dataset::Features;
use super::moments::Moments;
use super::scaling::{Scaling, factor};

/// The share of bᵀb below which a sum of squared residuals is rounding error.
pub(super) const RESOLUTION: f64 = 1e-13;

/// The standardised least-squares problem ½‖Aw − b‖² of some rows.
pub(super) struct Training {
    pub rows: usize,
    /// The rows less the one that an intercept takes.
    pub freedom: usize,
    /// What is subtracted from each feature and, last, from the target.
    pub centre: Vec<f64>,
    /// What each centred feature is then multiplied by: 0 for a constant one.
    pub scale: Vec<f64>,
    pub atb: Vec<f64>,
    pub btb: f64,
    /// The diagonal of AᵀA.
    pub diagonal: Vec<f64>,
    form: Form,
}

/// Dense matrices are column-major.
enum Form {
    /// AᵀA, for tall data.
    Gram(Array2<f64>),
    /// A and b, for wide data.
    Rows(Array2<f64>, Vec<f64>),
    Sparse(Centred, Vec<f64>),
}

impl Training {
    /// Tall data, from its moments.
    pub fn from_moments(moments: &Moments, settings: &Regression) -> Self {
        let Moments { count, mean, scatter } = moments;
        let (m, d) = (*count as f64, mean.len() - 1);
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
        linalg::mirror_lower(faer::MatMut::from_column_major_slice_mut(&mut entries, d, d));
        let (atb, btb) = ((0..d).map(|j| scaled(d, j)).collect(), scaled(d, d));
        let diagonal = (0..d).map(|j| scaled(j, j)).collect();
        scale.pop();
        let (rows, freedom) = (*count, count - usize::from(settings.intercept));
        Self {
            rows,
            freedom,
            centre,
            scale,
            atb,
            btb,
            diagonal,
            form: Form::Gram(column_major(d, entries)),
        }
    }

    /// The given `rows` of `x` and `y`, which ascend, kept as rows.
    pub fn from_rows(x: Features, y: &[f64], rows: &[usize], settings: &Regression) -> Self {
        let mut b: Vec<f64> = rows.iter().map(|&i| y[i]).collect();
        let target = Scaling::of(&b, rows.len(), settings.intercept, false);
        target.apply(&mut b);
        let (m, btb) = (rows.len(), linalg::norm_squared(&b));
        let (mut centre, mut scale, mut diagonal, mut atb) =
            <(Vec<_>, Vec<_>, Vec<_>, Vec<_>)>::default();
        let mut scaled = |values: &[f64]| {
            let column = Scaling::of(values, m, settings.intercept, settings.standardize);
            centre.push(column.centre);
            scale.push(column.factor);
            diagonal.push(column.energy);
            column
        };
        let form = match x {
            Features::Dense(x) => {
                let mut entries = vec![0.0; m * x.ncols()];
                let transposed = faer::MatMut::from_row_major_slice_mut(&mut entries, x.ncols(), m);
                linalg::gather_columns(x.transpose(), rows, transposed);
                for column in entries.chunks_exact_mut(m) {
                    scaled(column).apply(column);
                    atb.push(f64::dot(column, &b));
                }
                Form::Rows(column_major(m, entries), b)
            }
            Features::Sparse(x) => {
                let mut columns = centred::select_rows(x, rows);
                let mut centres = Vec::new();
                for j in 0..x.cols() {
                    let range = columns.indptr().outer_inds_sz(j);
                    let values = &mut columns.data_mut()[range];
                    let scaling = scaled(values);
                    // A full column is centred outright, so that a huge mean costs no accuracy.
                    let implicit = if values.len() == m { 0.0 } else { scaling.centre };
                    Scaling { centre: scaling.centre - implicit, ..scaling }.apply(values);
                    centres.push(implicit * scaling.factor);
                }
                let a = Centred { columns, centre: centres, diagonal: diagonal.clone() };
                atb.resize(x.cols(), 0.0);
                a.apply_adjoint(&b, &mut atb);
                Form::Sparse(a, b)
            }
        };
        centre.push(target.centre);
        Self {
            rows: m,
            freedom: m - usize::from(settings.intercept),
            centre,
            scale,
            atb,
            btb,
            diagonal,
            form,
        }
    }

    /// Whether every sum over the data came out finite.
    pub fn is_finite(&self) -> bool {
        self.btb.is_finite() && self.diagonal.iter().all(|value| value.is_finite())
    }

    /// The mean of ‖aⱼ‖² over the columns that are not constant: m, if they are standardised.
    pub fn column_energy(&self) -> f64 {
        let varying = self.diagonal.iter().filter(|&&energy| energy > 0.0).count();
        if varying == 0 {
            self.rows as f64
        } else {
            self.diagonal.iter().sum::<f64>() / varying as f64
        }
    }

    pub fn problem(&self) -> Result<Problem<'_>, sr3_solve::Error> {
        match &self.form {
            Form::Gram(gram) => {
                Ok(Problem::from_gram(gram.view(), &self.atb, self.btb)?.with_row_count(self.rows))
            }
            Form::Rows(a, b) => Problem::new(a, b),
            Form::Sparse(a, b) => Problem::new(a, b),
        }
    }

    /// An entry of AᵀA.
    #[inline]
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        match &self.form {
            Form::Gram(gram) => gram[(i, j)],
            Form::Rows(a, _) => f64::dot(column(a, i), column(a, j)),
            Form::Sparse(a, _) => a.entry(i, j),
        }
    }

    /// The `chosen` columns of AᵀA.
    pub fn gram_columns(&self, chosen: &[usize]) -> Mat<f64> {
        let view = |matrix| linalg::contiguous(matrix).expect("the matrix is contiguous");
        let mut columns = Mat::zeros(self.atb.len(), chosen.len());
        match &self.form {
            Form::Gram(gram) => linalg::gather_columns(view(gram.view()), chosen, columns.as_mut()),
            Form::Rows(a, _) => linalg::gram_columns(view(a.view()), chosen, columns.as_mut()),
            Form::Sparse(a, _) => {
                for (k, &j) in chosen.iter().enumerate() {
                    let mut image = vec![0.0; self.rows];
                    a.add_product(&[(j, 1.0)], &mut image);
                    a.apply_adjoint(&image, columns.col_as_slice_mut(k));
                }
            }
        }
        columns
    }

    /// ‖Aw − b‖² for the w with these `terms`.
    pub fn residual_sum(&self, terms: &[(usize, f64)]) -> f64 {
        let add = |matrix, image: &mut [f64]| {
            linalg::accumulate(terms.iter().map(|&(j, w)| (w, column(matrix, j))), image)
        };
        let mut image = match &self.form {
            Form::Gram(_) => self.atb.iter().map(|atb| -2.0 * atb).collect::<Vec<_>>(),
            Form::Rows(_, b) | Form::Sparse(_, b) => b.iter().map(|b| -b).collect(),
        };
        match &self.form {
            Form::Gram(gram) => {
                add(gram, &mut image);
                return terms.iter().fold(self.btb, |sum, &(j, w)| sum + w * image[j]).max(0.0);
            }
            Form::Rows(a, _) => add(a, &mut image),
            Form::Sparse(a, _) => a.add_product(terms, &mut image),
        }
        linalg::norm_squared(&image)
    }
}

fn column(matrix: &Array2<f64>, j: usize) -> &[f64] {
    let len = matrix.nrows();
    &matrix.as_slice_memory_order().expect("the matrix is contiguous")[j * len..][..len]
}

fn column_major(rows: usize, entries: Vec<f64>) -> Array2<f64> {
    Array2::from_shape_vec((rows, entries.len() / rows).f(), entries).expect("whole columns")
}
