//! The kernels of each scalar type.
//!
//! They are trait methods rather than generic functions so that faer is compiled once, here,
//! and not again in every crate that solves a problem.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::{self, triangular, triangular::BlockStructure};
use faer::linalg::{evd, triangular_solve};
use faer::traits::ComplexField;
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};
use num_complex::Complex64;
use pulp::Arch;
use sprs::CsMat;

use super::interrupt::{MOST_WORK, pieces};
use super::simd::{Axpy, Dot, Dots, Gather, Picked};
use super::{SparseSolve, Unfactored, parallelism};

/// A matrix, and whether its entries are read conjugated.
type Factor<'a, T> = (MatRef<'a, T>, Conj);

/// Vectorised and threaded building blocks.
pub trait Kernels: ComplexField<Real = f64> + Copy {
    /// xᴴy.
    fn dot(x: &[Self], y: &[Self]) -> Self;

    /// y ← y + αx.
    fn axpy(alpha: Self, x: &[Self], y: &mut [Self]);

    /// Four [`axpy`](Self::axpy) in one pass over y.
    fn axpy4(terms: [(Self, &[Self]); 4], y: &mut [Self]);

    /// y ← the sum of the `picked` columns of `a`, each times its weight.
    fn gather(a: &Mat<Self>, picked: &[u32], weights: &[Self], y: &mut [Self]);

    /// Takes from each entry of y the product of uᴴ with the matching `picked` column of `a`.
    fn subtract_dots(a: &Mat<Self>, picked: &[u32], u: &[Self], y: &mut [Self]);

    /// `out` ← α·lhs·rhs, or that added to `out`.
    fn matmul(
        out: MatMut<Self>,
        accum: Accum,
        lhs: Factor<Self>,
        rhs: Factor<Self>,
        alpha: f64,
        par: Par,
    );

    /// Adds α·AAᴴ to the lower triangle of `out`.
    fn add_lower_square(out: MatMut<Self>, a: Factor<Self>, alpha: f64);

    /// Adds AAᴴ, good to seven digits, to the lower triangle of `out`; false if that is no faster.
    #[must_use]
    fn try_add_rounded_square(out: MatMut<Self>, a: MatRef<Self>, threads: usize) -> bool;

    /// Replaces a lower triangle by its Cholesky factor; false if it is not positive definite.
    #[must_use]
    fn cholesky(a: MatMut<Self>) -> bool;

    /// The thin factors Q and R of a matrix with at least as many rows as columns.
    fn qr(a: MatRef<Self>) -> (Mat<Self>, Mat<Self>);

    /// The ascending eigenvalues and the eigenvectors of a Hermitian matrix, given by its lower
    /// triangle. The values are NaN if it is not finite.
    fn eigen(a: MatRef<Self>) -> (Vec<f64>, Mat<Self>);

    /// Fills the lower triangle of `out` with that of (LLᴴ)⁻¹.
    fn invert_cholesky(out: MatMut<Self>, l: MatRef<Self>);

    /// Replaces the factor L by that of LLᴴ + vvᴴ, and overwrites the column v.
    fn update_cholesky(l: MatMut<Self>, v: MatMut<Self>);

    /// Factors a sparse matrix, given by the columns of its lower triangle, unless the factor would
    /// have more than `most` entries.
    fn sparse_cholesky(
        lower: &CsMat<Self>,
        most: usize,
    ) -> Result<Box<SparseSolve<Self>>, Unfactored>;

    /// `rhs` ← L⁻¹·rhs.
    fn solve_lower(l: MatRef<Self>, rhs: MatMut<Self>);

    /// `rhs` ← L⁻ᴴ·rhs.
    fn solve_lower_adjoint(l: MatRef<Self>, rhs: MatMut<Self>);
}

macro_rules! kernels {
    ($t:ty, $try_add_square:expr, $try_add_rounded:expr) => {
        impl Kernels for $t {
            fn dot(x: &[Self], y: &[Self]) -> Self {
                assert_eq!(x.len(), y.len());
                Arch::new().dispatch(Dot(x, y))
            }

            fn axpy(alpha: Self, x: &[Self], y: &mut [Self]) {
                assert_eq!(x.len(), y.len());
                Arch::new().dispatch(Axpy([(alpha, x)], y));
            }

            fn axpy4(terms: [(Self, &[Self]); 4], y: &mut [Self]) {
                assert!(terms.iter().all(|(_, x)| x.len() == y.len()));
                Arch::new().dispatch(Axpy(terms, y));
            }

            fn gather(a: &Mat<Self>, picked: &[u32], weights: &[Self], y: &mut [Self]) {
                let a = a.as_ref().try_as_col_major().expect("a matrix is stored by columns");
                Arch::new().dispatch(Gather(weights, Picked(a, picked), y));
            }

            fn subtract_dots(a: &Mat<Self>, picked: &[u32], u: &[Self], y: &mut [Self]) {
                let a = a.as_ref().try_as_col_major().expect("a matrix is stored by columns");
                Arch::new().dispatch(Dots(u, Picked(a, picked), y));
            }

            fn matmul(
                mut out: MatMut<Self>,
                accum: Accum,
                (lhs, conj_lhs): Factor<Self>,
                (rhs, conj_rhs): Factor<Self>,
                alpha: f64,
                par: Par,
            ) {
                let multiply = |out: MatMut<Self>, accum, lhs: MatRef<Self>, rhs: MatRef<Self>| {
                    let alpha = alpha.into();
                    matmul::matmul_with_conj(out, accum, lhs, conj_lhs, rhs, conj_rhs, alpha, par);
                };
                let (rows, columns) = out.shape();
                let longest = rows.max(columns).max(lhs.ncols());
                for piece in pieces(longest, rows * columns * lhs.ncols()) {
                    let (first, len) = (piece.start, piece.len());
                    let out = out.as_mut();
                    if longest == rows {
                        multiply(out.subrows_mut(first, len), accum, lhs.subrows(first, len), rhs);
                    } else if longest == columns {
                        multiply(out.subcols_mut(first, len), accum, lhs, rhs.subcols(first, len));
                    } else {
                        let accum = if first == 0 { accum } else { Accum::Add };
                        multiply(out, accum, lhs.subcols(first, len), rhs.subrows(first, len));
                    }
                }
            }

            fn add_lower_square(mut out: MatMut<Self>, (a, conj): Factor<Self>, alpha: f64) {
                let work = a.nrows() * a.ncols() * a.nrows() / 2;
                let par = parallelism(work);
                if $try_add_square(out.as_mut(), a, alpha, par.degree()) {
                    return;
                }
                for piece in pieces(a.ncols(), work) {
                    let a = a.subcols(piece.start, piece.len());
                    triangular::matmul_with_conj(
                        out.as_mut(),
                        BlockStructure::TriangularLower,
                        Accum::Add,
                        a,
                        BlockStructure::Rectangular,
                        conj,
                        a.transpose(),
                        BlockStructure::Rectangular,
                        conj.compose(Conj::Yes),
                        alpha.into(),
                        par,
                    );
                }
            }

            fn try_add_rounded_square(out: MatMut<Self>, a: MatRef<Self>, threads: usize) -> bool {
                $try_add_rounded(out, a, threads)
            }

            fn cholesky(a: MatMut<Self>) -> bool {
                let n = a.nrows();
                if n * n * n / 6 > MOST_WORK {
                    return cholesky_by_halves(a);
                }
                let par = parallelism(n * n * n / 6);
                let scratch =
                    llt::factor::cholesky_in_place_scratch::<Self>(n, par, Default::default());
                let mut buffer = MemBuffer::new(scratch);
                let stack = MemStack::new(&mut buffer);
                llt::factor::cholesky_in_place(
                    a,
                    Default::default(),
                    par,
                    stack,
                    Default::default(),
                )
                .is_ok()
            }

            fn qr(a: MatRef<Self>) -> (Mat<Self>, Mat<Self>) {
                let qr = a.qr();
                (qr.compute_thin_Q(), qr.thin_R().to_owned())
            }

            fn eigen(a: MatRef<Self>) -> (Vec<f64>, Mat<Self>) {
                let (n, params) = (a.nrows(), Default::default());
                let par = parallelism(n * n * n / 8);
                let (mut values, mut vectors) = (Diag::zeros(n), Mat::zeros(n, n));
                let wanted = evd::ComputeEigenvectors::Yes;
                let mut buffer =
                    MemBuffer::new(evd::self_adjoint_evd_scratch::<Self>(n, wanted, par, params));
                let (stack, out) = (MemStack::new(&mut buffer), Some(vectors.as_mut()));
                let found = evd::self_adjoint_evd(a, values.as_mut(), out, par, stack, params);
                let real = |value| found.map_or(f64::NAN, |()| Self::real_part_impl(value));
                (values.column_vector().iter().map(real).collect(), vectors)
            }

            fn invert_cholesky(out: MatMut<Self>, l: MatRef<Self>) {
                let work = l.nrows().pow(3) / 3;
                if work > MOST_WORK {
                    return invert_by_columns(out, l, work);
                }
                let par = parallelism(work);
                let mut buffer =
                    MemBuffer::new(llt::inverse::inverse_scratch::<Self>(l.nrows(), par));
                llt::inverse::inverse(out, l, par, MemStack::new(&mut buffer));
            }

            fn update_cholesky(l: MatMut<Self>, v: MatMut<Self>) {
                let mut weight = [Self::from(1.0)];
                let weight = faer::ColMut::from_slice_mut(&mut weight).as_diagonal_mut();
                // Adding vvᴴ cannot lose definiteness, so only NaN fails, and NaN stays in L.
                let _ = llt::update::rank_r_update_clobber(l, v, weight);
            }

            fn sparse_cholesky(
                lower: &CsMat<Self>,
                most: usize,
            ) -> Result<Box<SparseSolve<Self>>, Unfactored> {
                super::sparse::cholesky(lower, most)
            }

            fn solve_lower(l: MatRef<Self>, mut rhs: MatMut<Self>) {
                let work = l.nrows() * l.nrows() / 2 * rhs.ncols();
                for piece in pieces(rhs.ncols(), work) {
                    triangular_solve::solve_lower_triangular_in_place_with_conj(
                        l,
                        Conj::No,
                        rhs.as_mut().subcols_mut(piece.start, piece.len()),
                        parallelism(work),
                    );
                }
            }

            fn solve_lower_adjoint(l: MatRef<Self>, mut rhs: MatMut<Self>) {
                let work = l.nrows() * l.nrows() / 2 * rhs.ncols();
                for piece in pieces(rhs.ncols(), work) {
                    triangular_solve::solve_upper_triangular_in_place_with_conj(
                        l.transpose(),
                        Conj::Yes,
                        rhs.as_mut().subcols_mut(piece.start, piece.len()),
                        parallelism(work),
                    );
                }
            }
        }
    };
}

kernels!(f64, super::square::try_add, super::square::try_add_rounded);
kernels!(Complex64, |_, _, _, _| false, |_, _, _| false);

/// One step of the block factorisation, whose parts have checkpoints.
fn cholesky_by_halves<T: Kernels>(a: MatMut<T>) -> bool {
    let half = a.nrows() / 2;
    let (mut first, _, mut below, mut second) = a.split_at_mut(half, half);
    if !T::cholesky(first.as_mut()) {
        return false;
    }
    let mut beside = below.as_ref().adjoint().to_owned();
    T::solve_lower(first.as_ref(), beside.as_mut());
    below.copy_from(beside.adjoint());
    T::add_lower_square(second.as_mut(), (below.as_ref(), Conj::No), -1.0);
    T::cholesky(second)
}

/// A trailing block of (LLᴴ)⁻¹ needs only that block of L, so a few columns at a time take no more `work`.
fn invert_by_columns<T: Kernels>(mut out: MatMut<T>, l: MatRef<T>, work: usize) {
    // The first piece has the longest columns, and costs about three times the average.
    for piece in pieces(l.nrows(), 4 * work) {
        let (first, rest) = (piece.start, l.nrows() - piece.start);
        let trailing = l.submatrix(first, first, rest, rest);
        let mut columns = out.as_mut().submatrix_mut(first, first, rest, piece.len());
        columns.copy_from(Mat::<T>::identity(rest, piece.len()));
        T::solve_lower(trailing, columns.as_mut());
        T::solve_lower_adjoint(trailing, columns);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A Hermitian matrix that is safely positive definite.
    fn definite(n: usize) -> Mat<Complex64> {
        let a = Mat::from_fn(n, n, |i, j| Complex64::cis((i * i + 3 * i * j + 7 * j) as f64));
        &a * a.adjoint() + Mat::<Complex64>::identity(n, n) * faer::Scale(Complex64::from(n as f64))
    }

    #[test]
    fn a_factor_by_halves_and_an_inverse_by_columns_are_those_of_the_matrix() {
        let a = definite(801);
        let mut l = a.clone();
        assert!(cholesky_by_halves(l.as_mut()));
        let mut inverse = Mat::zeros(801, 801);
        invert_by_columns(inverse.as_mut(), l.as_ref(), MOST_WORK);
        crate::linalg::mirror_lower(inverse.as_mut());
        assert!((&a * &inverse - Mat::<Complex64>::identity(801, 801)).norm_max() < 1e-11);

        let mut indefinite = a;
        indefinite[(700, 700)] = Complex64::from(-1.0);
        assert!(!cholesky_by_halves(indefinite.as_mut()));
    }
}
