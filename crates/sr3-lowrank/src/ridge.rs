//! Each row as a ridge regression on the right singular vectors.
//!
//! With V fixed, a penalty Σ r(σₖ) lies below ½Σ hₖ‖Wvₖ‖² plus a constant, for hₖ = r′(σₖ)/σₖ, and
//! touches it at W. So refitting every row descends, at a pace that does not depend on how few
//! entries a row has, as a gradient step's does. At a solution it changes nothing, which makes it
//! also the way to fill in a new row.

use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};
use sr3_solve::Scalar;
use sr3_solve::ops::linalg::{column, column_mut, solve_cholesky};
use sr3_solve::ops::ndarray::{Array2, ArrayView2};

use crate::factors::{Side, vectors};
use crate::{Entries, Error, Factors, block};

/// A ridge below this would be lost in rounding.
pub(crate) const LEAST_RIDGE: f64 = 1e-11;

/// Room for one regression at a time.
struct Regression<T> {
    design: Vec<T>,
    targets: Vec<T>,
    gram: Vec<T>,
}

impl<T> Default for Regression<T> {
    fn default() -> Self {
        Self { design: Vec::new(), targets: Vec::new(), gram: Vec::new() }
    }
}

impl<T: Scalar> Regression<T> {
    /// Adds to `centre` the a that minimises ‖a‖² + Σ |target − xᴴ(centre + a)|², where each of the
    /// `observations` names its x among the columns of `basis`.
    fn solve(
        &mut self,
        basis: &Mat<T>,
        observations: impl Iterator<Item = (usize, T)> + Clone,
        centre: &mut [T],
    ) {
        let is_centred = centre.iter().all(|&entry| entry == T::ZERO);
        self.design.clear();
        self.targets.clear();
        // One entry of each x is read first, in a loop that can wait for many cache misses at once.
        let touch = |(place, _): (usize, T)| {
            basis.col_as_slice(place).iter().step_by(8).fold(0.0, |sum, x| sum + x.re())
        };
        if basis.nrows() * basis.ncols() > 1 << 17 {
            std::hint::black_box(observations.clone().map(touch).sum::<f64>());
        }
        for (place, target) in observations {
            let x = basis.col_as_slice(place);
            self.design.extend_from_slice(x);
            self.targets.push(if is_centred { target } else { target - T::dot(x, centre) });
        }
        let rank = centre.len();
        let count = self.targets.len();
        let x = MatRef::from_column_major_slice(&self.design, rank, count);
        let plain = (x, Conj::No);
        let adjoint = (x.transpose(), Conj::Yes);
        let add = |out: MatMut<T>, lhs, rhs| T::matmul(out, Accum::Add, lhs, rhs, 1.0, Par::Seq);

        // (XXᴴ + I)⁻¹X = X(XᴴX + I)⁻¹, so the smaller system will do.
        let size = rank.min(count);
        self.gram.clear();
        self.gram.resize(size * size + size, T::ZERO);
        let (gram, right_side) = self.gram.split_at_mut(size * size);
        let mut gram = MatMut::from_column_major_slice_mut(gram, size, size);
        (0..size).for_each(|k| gram[(k, k)] = 1.0.into());
        let (lhs, rhs) = if count < rank { (adjoint, plain) } else { (plain, adjoint) };
        // Only for a large matrix is one triangle faster to form than both.
        if size < 40 {
            add(gram.as_mut(), lhs, rhs);
        } else {
            T::add_lower_square(gram.as_mut(), lhs, 1.0);
        }
        if count < rank {
            right_side.copy_from_slice(&self.targets);
        } else {
            add(column_mut(right_side), plain, (column(&self.targets), Conj::No));
        }
        if size == 0 || !T::cholesky(gram.as_mut()) {
            return;
        }
        solve_cholesky(gram.as_ref(), column_mut(right_side));
        if count < rank {
            T::matmul(
                column_mut(centre),
                Accum::Add,
                plain,
                (column(right_side), Conj::No),
                1.0,
                Par::Seq,
            );
        } else {
            T::axpy(1.0.into(), right_side, centre);
        }
    }
}

/// Roughly the multiply-adds of refitting one `side` at this rank.
pub(crate) fn work<T: Scalar>(entries: &Entries<T>, side: Side, rank: usize) -> usize {
    let of_line = |count: usize| {
        let size = count.min(rank);
        count * rank * size + size.pow(3) + 4000 * size.min(1)
    };
    entries.counts(side).map(of_line).sum()
}

/// Refits the rows of `w`, which is the adjoint of the matrix if `side` is its columns.
pub(crate) fn refit<T: Scalar>(
    entries: &Entries<T>,
    side: Side,
    w: Factors<T>,
    ridges: &[f64],
) -> Factors<T> {
    // A value that is not penalised is held near where it is instead, since a row with few entries
    // would leave it undetermined.
    let damping = 0.02 * entries.density();
    let is_free = |ridge: f64| ridge < LEAST_RIDGE;
    let scales: Vec<f64> = ridges
        .iter()
        .map(|&ridge| if is_free(ridge) { damping } else { ridge }.sqrt().recip())
        .collect();
    let centre = |k: usize| if is_free(ridges[k]) { w.values[k] / scales[k] } else { 0.0 };
    let centres: Vec<f64> = (0..w.rank()).map(centre).collect();

    let basis = block::scale_rows(w.right.clone(), &scales);
    let mut coordinates = block::scale_rows(w.left, &centres);
    let work = 4 * work(entries, side, scales.len());
    block::each_column(&mut coordinates, work, |line, centre, regression: &mut Regression<T>| {
        regression.solve(&basis, entries.line(side, line), centre);
    });
    let coordinates = block::scale_rows(coordinates, &scales);
    let w = Factors::balance(w.right.as_ref(), coordinates.as_ref()).adjoint();
    if w.values.contains(&0.0) { w.with_values(&w.values) } else { w }
}

/// What a completed matrix says about rows that it has not seen.
#[derive(Clone, Debug, PartialEq)]
pub struct RowBasis<T: Scalar = f64> {
    /// Vᴴ.
    pub(crate) right: Mat<T>,
    pub(crate) ridges: Vec<f64>,
}

impl<T: Scalar> RowBasis<T> {
    /// The basis with the columns of `v` as its vectors, and a positive ridge for each.
    pub fn new(v: ArrayView2<T>, ridges: Vec<f64>) -> Result<Self, Error> {
        if ridges.len() != v.ncols() || !ridges.iter().all(|&ridge| ridge > 0.0) {
            return Err(Error::Shape(format!(
                "{} vectors need as many positive ridges",
                v.ncols()
            )));
        }
        Ok(Self { right: Mat::from_fn(v.ncols(), v.nrows(), |k, j| v[(j, k)].conj()), ridges })
    }

    /// The vectors, as columns.
    pub fn v(&self) -> Array2<T> {
        vectors(&self.right)
    }

    /// The ridge penalty on the coefficient of each vector.
    pub fn ridges(&self) -> &[f64] {
        &self.ridges
    }

    /// The rows of W for these `rows` of data, in which NaN is a missing entry.
    pub fn fit(&self, rows: ArrayView2<T>) -> Result<Array2<T>, Error> {
        let (rank, columns) = self.right.shape();
        if rows.ncols() != columns {
            return Err(Error::Shape(format!(
                "{} columns, but the model has {columns}",
                rows.ncols()
            )));
        }
        let scales: Vec<f64> = self.ridges.iter().map(|ridge| ridge.sqrt().recip()).collect();
        let right = block::scale_rows(self.right.clone(), &scales);
        let mut left = Mat::zeros(rank, rows.nrows());
        block::each_column(
            &mut left,
            rows.len() * rank * rank,
            |i, out, regression: &mut Regression<T>| {
                let row = rows.row(i).into_iter().map(|value| value.conj()).enumerate();
                regression.solve(&right, row.filter(|(_, value)| value.is_finite()), out);
            },
        );
        Ok(Factors { left, values: vec![1.0; rank], right }.to_dense())
    }
}
