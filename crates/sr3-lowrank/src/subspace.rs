//! The leading singular vectors of a matrix that is low rank plus sparse, by subspace iteration.
//!
//! One pass for each step of the solver is enough: the matrix changes little between steps, so the
//! subspace and the iterates converge together.

use faer::Mat;
use sr3_solve::Scalar;
use sr3_solve::ops::linalg::{self, norm_squared};

use crate::data::Data;
use crate::factors::Side;
use crate::{Factors, block};

/// The matrix Z = Σ weight·W + S, of which only the Hermitian part counts if `is_hermitian`.
pub struct Target<'a, 'p, T: Scalar> {
    pub terms: &'a [(f64, &'a Factors<T>)],
    pub s: &'a [T],
    pub data: &'a Data<'p, T>,
    pub is_hermitian: bool,
}

impl<T: Scalar> Target<'_, '_, T> {
    /// B·Zᴴ, which has a column for each row, or B·Z.
    pub fn image(&self, block: &Mat<T>, side: Side) -> Mat<T> {
        let mut out = self.data.image(self.s, block, side);
        if self.is_hermitian {
            let other = if side == Side::Rows { Side::Columns } else { Side::Rows };
            let mirrored = self.data.image(self.s, block, other);
            faer::zip!(&mut out, &mirrored).for_each(|faer::unzip!(a, b)| *a = (*a + *b) * 0.5);
        }
        for &(weight, w) in self.terms.iter().filter(|(weight, w)| *weight != 0.0 && w.rank() > 0) {
            w.add_image(weight, block.as_ref(), side, out.as_mut());
        }
        out
    }

    /// Z within the range of its product with `start`, a guess at its leading right vectors.
    pub fn decompose(&self, start: &Mat<T>) -> Factors<T> {
        let basis = block::orthonormal(self.image(start, Side::Rows));
        let coordinates = self.image(&basis, Side::Columns);
        if !self.is_hermitian {
            return Factors::balance(basis.as_ref(), coordinates.as_ref());
        }
        let core = block::overlap(coordinates.as_ref(), basis.as_ref());
        let (values, rotation) = block::eigen(core.as_ref());
        let left = block::adjoint_times(rotation.as_ref(), basis.as_ref());
        Factors { right: left.clone(), values: block::without_rounding(values), left }
    }

    /// The values of Z within the range of the orthonormal `basis`.
    pub fn values_within(&self, basis: &Mat<T>) -> Vec<f64> {
        let coordinates = self.image(basis, Side::Columns);
        if self.is_hermitian {
            block::eigen(block::overlap(coordinates.as_ref(), basis.as_ref()).as_ref()).0
        } else {
            block::singular(coordinates.as_ref()).0
        }
    }
}

/// ‖A − B‖, without the cancellation of expanding the square.
pub fn distance<T: Scalar>(a: &Factors<T>, b: &Factors<T>) -> f64 {
    let squared = |a: &Mat<T>| (0..a.ncols()).map(|j| norm_squared(a.col_as_slice(j))).sum::<f64>();
    // The part within the range of A, and the part of B outside it.
    let mut within = block::scale_rows(a.right.clone(), &a.values);
    b.add_image(-1.0, a.left.as_ref(), Side::Columns, within.as_mut());
    let mut outside = block::scale_rows(b.left.clone(), &b.values);
    let mut shadow = block::overlap(outside.as_ref(), a.left.as_ref());
    linalg::scale(shadow.as_mut(), -1.0);
    block::add_product(outside.as_mut(), shadow.as_ref(), a.left.as_ref());
    (squared(&within) + squared(&outside)).sqrt()
}

/// The vectors to carry beyond those that the prox keeps: the next ones `found`, and fresh ones to
/// make up the number. A value that rises through the threshold is first seen among them.
pub fn guards<T: Scalar>(found: &Factors<T>, kept: &[f64], draw: usize) -> Mat<T> {
    let (rows, columns) = found.shape();
    let rank = kept.iter().filter(|&&value| value != 0.0).count();
    // Negative eigenvalues that the prox refuses still take up room.
    let crowd = kept.iter().rposition(|&value| value != 0.0).map_or(0, |last| last + 1);
    let lanes = 64 / size_of::<T>();
    let size = (crowd + 4 + crowd / 8).next_multiple_of(lanes).min(rows).min(columns);
    let is_spare = |&k: &usize| kept[k] == 0.0 && found.values[k] != 0.0;
    let spare: Vec<usize> = (0..found.rank()).filter(is_spare).take(size - rank).collect();
    let old = Mat::from_fn(spare.len(), columns, |k, j| found.right[(spare[k], j)]);
    block::stack(
        old.as_ref(),
        block::patternless(size - rank - spare.len(), columns, draw).as_ref(),
    )
}
