//! AᵀA for a real A in single precision, which halves both the traffic and the arithmetic. It is
//! good to about seven digits, so whoever uses it corrects the answer against A itself.

use faer::{Mat, MatMut, MatRef};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::{mirror_lower, over_rows, parallelism};
use crate::Scalar;

/// The rows that one step of a product takes together.
const ROWS: usize = 4;
/// Every vector width divides this, so a row that is padded to a multiple has no tail.
const LANES: usize = 16;

/// AᵀA with both triangles filled, unless it would take as long as the exact one.
pub fn rounded_gram<T: Scalar>(a: MatRef<T>) -> Option<Mat<T>> {
    let (m, d) = a.shape();
    let mut gram = Mat::zeros(d, d);
    let threads = parallelism(m * d * d / 4).degree();
    T::try_add_rounded_square(gram.as_mut(), a.transpose(), threads).then(|| {
        mirror_lower(gram.as_mut());
        gram
    })
}

/// Copies each row of `a` to the head of a column of `out`.
fn round_rows<T: Scalar>(a: MatRef<T>, mut out: MatMut<f32>) {
    // From column-major storage, a block of columns is read while its lines stay in cache.
    let block = if a.col_stride() == 1 { a.ncols().max(1) } else { LANES };
    for first in (0..a.ncols()).step_by(block) {
        let from = a.subcols(first, block.min(a.ncols() - first)).transpose();
        let to = out.as_mut().submatrix_mut(first, 0, from.nrows(), from.ncols());
        faer::zip!(to, from).for_each(|faer::unzip!(to, from)| *to = from.re() as f32);
    }
}

/// A copy of A that gives AᵀAx in one pass.
pub struct RoundedRows {
    /// The rows of each thread, as columns that are padded with zeros.
    parts: Vec<Mat<f32>>,
}

impl RoundedRows {
    pub fn new<T: Scalar>(a: MatRef<T>) -> Self {
        let (m, d) = a.shape();
        let parts = over_rows(m, parallelism(4 * m * d), |rows| {
            let mut part = Mat::zeros(d.next_multiple_of(LANES), rows.len().next_multiple_of(ROWS));
            round_rows(a.subrows(rows.start, rows.len()), part.as_mut());
            part
        });
        Self { parts }
    }

    /// `out` ← AᵀAx.
    pub fn apply_gram<T: Scalar>(&self, x: &[T], out: &mut [T]) {
        let size = super::norm_squared(x).sqrt();
        let mut unit: Vec<f32> = x.iter().map(|x| (x.re() / size) as f32).collect();
        unit.resize(x.len().next_multiple_of(LANES), 0.0);
        let images: Vec<_> = self.parts.par_iter().map(|rows| pass(rows, &unit)).collect();
        for (j, out) in out.iter_mut().enumerate() {
            *out = (size * images.iter().map(|image| f64::from(image[j])).sum::<f64>()).into();
        }
    }
}

/// Σ row·(rowᵀx).
fn pass(rows: &Mat<f32>, x: &[f32]) -> Vec<f32> {
    Arch::new().dispatch(Pass { rows, x })
}

struct Pass<'a> {
    rows: &'a Mat<f32>,
    x: &'a [f32],
}

impl WithSimd for Pass<'_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let mut image = vec![0.0; self.x.len()];
        let x = S::as_simd_f32s(self.x).0;
        let out = &mut S::as_mut_simd_f32s(&mut image).0[..x.len()];
        // Each group of rows is added from the first cache while the next one is on its way in.
        let mut behind = [x; ROWS];
        let mut weights = [simd.splat_f32s(0.0); ROWS];
        for first in (0..=self.rows.ncols()).step_by(ROWS) {
            let mut ahead = behind;
            let mut dots = [simd.splat_f32s(0.0); ROWS];
            for (row, j) in ahead.iter_mut().zip(first..self.rows.ncols()) {
                *row = S::as_simd_f32s(self.rows.col_as_slice(j)).0;
            }
            assert!(ahead.iter().chain(&behind).all(|row| row.len() == x.len()));
            for i in 0..x.len() {
                let mut sum = out[i];
                for k in 0..ROWS {
                    dots[k] = simd.mul_add_e_f32s(ahead[k][i], x[i], dots[k]);
                    sum = simd.mul_add_e_f32s(behind[k][i], weights[k], sum);
                }
                out[i] = sum;
            }
            for (weight, dot) in weights.iter_mut().zip(dots) {
                *weight = simd.splat_f32s(simd.reduce_sum_f32s(dot));
            }
            behind = ahead;
        }
        image
    }
}
