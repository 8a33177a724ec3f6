//! Rows to fit on, centred and scaled by their own statistics.

use faer::{Mat, MatRef};
use ndarray::{Array2, ShapeBuilder};
use sr3_ops::linalg::{self, Kernels};
use sr3_solve::Problem;

use super::Regression;
use super::moments::Moments;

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
    /// AᵀA for tall data and A for wide, column-major.
    matrix: Array2<f64>,
    /// b, for wide data.
    b: Option<Vec<f64>>,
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
            matrix: column_major(d, entries),
            b: None,
        }
    }

    /// Wide data, from the given `rows` of `x` and `y`.
    pub fn from_rows(x: MatRef<f64>, y: &[f64], rows: &[usize], settings: &Regression) -> Self {
        let (m, d) = (rows.len(), x.ncols());
        let mut entries = vec![0.0; m * d];
        let transposed = faer::MatMut::from_row_major_slice_mut(&mut entries, d, m);
        linalg::gather_columns(x.transpose(), rows, transposed);
        let mut b: Vec<f64> = rows.iter().map(|&i| y[i]).collect();
        let (target_centre, _) = normalize(&mut b, settings.intercept, false);

        let (mut centre, mut scale, mut atb, mut diagonal) =
            <(Vec<_>, Vec<_>, Vec<_>, Vec<_>)>::default();
        for column in entries.chunks_exact_mut(m) {
            let (shift, factor) = normalize(column, settings.intercept, settings.standardize);
            centre.push(shift);
            scale.push(factor);
            atb.push(f64::dot(column, &b));
            diagonal.push(linalg::norm_squared(column));
        }
        centre.push(target_centre);
        let (btb, freedom) = (linalg::norm_squared(&b), m - usize::from(settings.intercept));
        let matrix = column_major(m, entries);
        Self { rows: m, freedom, centre, scale, atb, btb, diagonal, matrix, b: Some(b) }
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
        match &self.b {
            Some(b) => Problem::new(&self.matrix, b),
            None => Problem::from_gram(self.matrix.view(), &self.atb, self.btb),
        }
    }

    fn column(&self, j: usize) -> &[f64] {
        let len = self.matrix.nrows();
        &self.matrix.as_slice_memory_order().expect("the matrix is contiguous")[j * len..][..len]
    }

    /// An entry of AᵀA.
    #[inline]
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        if self.b.is_some() {
            f64::dot(self.column(i), self.column(j))
        } else {
            self.matrix[(i, j)]
        }
    }

    /// The `chosen` columns of AᵀA.
    pub fn gram_columns(&self, chosen: &[usize]) -> Mat<f64> {
        let matrix = linalg::contiguous(self.matrix.view()).expect("the matrix is contiguous");
        let mut columns = Mat::zeros(matrix.ncols(), chosen.len());
        let fill = if self.b.is_some() { linalg::gram_columns } else { linalg::gather_columns };
        fill(matrix, chosen, columns.as_mut());
        columns
    }

    /// ‖Aw − b‖² for the w with these `terms`.
    pub fn residual_sum(&self, terms: &[(usize, f64)]) -> f64 {
        let mut image = vec![0.0; self.matrix.nrows()];
        linalg::accumulate(terms.iter().map(|&(j, w)| (w, self.column(j))), &mut image);
        match &self.b {
            Some(b) => image.iter().zip(b).map(|(fitted, b)| (fitted - b).powi(2)).sum(),
            None => terms
                .iter()
                .fold(self.btb, |sum, &(j, w)| sum + w * (image[j] - 2.0 * self.atb[j]))
                .max(0.0),
        }
    }
}

fn column_major(rows: usize, entries: Vec<f64>) -> Array2<f64> {
    Array2::from_shape_vec((rows, entries.len() / rows).f(), entries).expect("whole columns")
}

/// Centres and scales a column in place, and returns the centre and the factor.
fn normalize(column: &mut [f64], intercept: bool, standardize: bool) -> (f64, f64) {
    let (m, first) = (column.len() as f64, column[0]);
    let mut centre = 0.0;
    if intercept {
        centre = first + column.iter().map(|value| value - first).sum::<f64>() / m;
        column.iter_mut().for_each(|value| *value -= centre);
    }
    let factor = factor(linalg::norm_squared(column) / m, centre, standardize);
    column.iter_mut().for_each(|value| *value *= factor);
    (centre, factor)
}

/// What multiplies a column with this mean square about its centre. One that varies by no more
/// than the rounding of its values is constant, and is zeroed.
fn factor(mean_square: f64, centre: f64, standardize: bool) -> f64 {
    let spread = mean_square.sqrt();
    if spread <= 8.0 * f64::EPSILON * centre.abs() {
        0.0
    } else if !spread.is_finite() {
        f64::NAN
    } else if standardize {
        1.0 / spread
    } else {
        1.0
    }
}
