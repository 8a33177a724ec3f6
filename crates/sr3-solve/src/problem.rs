use std::sync::OnceLock;

use faer::{Mat, MatRef};
use ndarray::ArrayView2;
use sr3_ops::{Identity, Operator, Structure, linalg};

use crate::error::{check_finite, check_range, check_size};
use crate::matrix::Matrix;
use crate::{Error, Scalar, square};

/// The largest Gram matrix that is formed of data which is not stored densely.
pub const MOST_WHITENED: usize = 2048;

/// The data A, b and C of the objective, checked once.
///
/// Solvers borrow a problem and share its Gram matrix, so trying another κ or penalty does not
/// form that matrix again.
pub struct Problem<'a, T: Scalar = f64> {
    data: Data<'a, T>,
    c: Option<&'a dyn Operator<T>>,
    c_gain: f64,
    identity: Identity,
    atb: Vec<T>,
    btb: f64,
    /// The rows behind a Gram matrix, if they were given.
    row_count: Option<usize>,
    /// The smaller of AᴴA and AAᴴ.
    square: OnceLock<Mat<T>>,
}

enum Data<'a, T: Scalar> {
    Dense { a: Matrix<'a, T>, b: &'a [T] },
    Operator { a: &'a dyn Operator<T>, b: &'a [T] },
    Gram(Matrix<'a, T>),
}

impl<'a, T: Scalar> Problem<'a, T> {
    /// The problem of fitting `b` by `a`, with C = I. A dense matrix is copied only if it is
    /// neither row-major nor column-major.
    pub fn new(a: &'a dyn Operator<T>, b: &'a [T]) -> Result<Self, Error> {
        let (rows, columns) = check_not_empty("A", a)?;
        check_size(b.len(), "entries in b", rows, "rows in A")?;
        check_finite("b", b)?;
        let mut atb = vec![T::ZERO; columns];
        a.apply_adjoint(b, &mut atb);
        let btb = linalg::norm_squared(b);
        // Every entry of a dense A reaches Aᴴb, so a sound one needs no pass of its own.
        let (data, is_sound) = match a.structure() {
            Structure::Dense(a) => (Data::Dense { a: Matrix::new(a), b }, true),
            _ => (Data::Operator { a, b }, gain(a).is_finite()),
        };
        if !(is_sound && (btb + linalg::norm_squared(&atb)).is_finite()) {
            return Err(diagnose("A", a));
        }
        Ok(Self::from_parts(data, atb, btb))
    }

    /// The same problem from its sufficient statistics: AᴴA (both triangles), Aᴴb and ‖b‖².
    pub fn from_gram(gram: ArrayView2<'a, T>, atb: &[T], btb: f64) -> Result<Self, Error> {
        let (rows, columns) = check_not_empty("AᵀA", &gram)?;
        check_size(rows, "rows in AᵀA", columns, "columns")?;
        check_size(atb.len(), "entries in Aᵀb", columns, "columns in AᵀA")?;
        let gram = Matrix::new(gram);
        gram.check_finite("AᵀA")?;
        check_finite("Aᵀb", atb)?;
        check_range("‖b‖²", "finite and at least 0", btb, btb.is_finite() && btb >= 0.0)?;
        Ok(Self::from_parts(Data::Gram(gram), atb.to_vec(), btb))
    }

    /// As [`new`](Self::new), for finite data whose Aᴴb is known, which saves a pass or two.
    #[doc(hidden)]
    pub fn with_products(a: &'a dyn Operator<T>, b: &'a [T], atb: &[T]) -> Result<Self, Error> {
        check_not_empty("A", a)?;
        let btb = linalg::norm_squared(b);
        if !(btb + linalg::norm_squared(atb)).is_finite() {
            return Err(Error::Overflow);
        }
        let data = match a.structure() {
            Structure::Dense(a) => Data::Dense { a: Matrix::new(a), b },
            _ => Data::Operator { a, b },
        };
        Ok(Self::from_parts(data, atb.to_vec(), btb))
    }

    /// As [`from_gram`](Self::from_gram), for a true Gram matrix, which is finite if its diagonal is.
    #[doc(hidden)]
    pub fn from_products(gram: ArrayView2<'a, T>, atb: &[T], btb: f64) -> Result<Self, Error> {
        check_not_empty("AᵀA", &gram)?;
        match btb.is_finite() && gram.diag().iter().chain(atb).all(|entry| entry.is_finite()) {
            true => Ok(Self::from_parts(Data::Gram(Matrix::new(gram)), atb.to_vec(), btb.max(0.0))),
            false => Err(Error::Overflow),
        }
    }

    fn from_parts(data: Data<'a, T>, atb: Vec<T>, btb: f64) -> Self {
        Self {
            data,
            c: None,
            c_gain: 1.0,
            identity: Identity(atb.len()),
            atb,
            btb,
            row_count: None,
            square: OnceLock::new(),
        }
    }

    /// Puts the penalty on w ≈ Cx: the analysis form, or total variation if C takes differences.
    ///
    /// For the synthesis form keep C = I, and fit by the product of A with the adjoint of C.
    pub fn with_c(self, c: &'a dyn Operator<T>) -> Result<Self, Error> {
        let (_, columns) = check_not_empty("C", c)?;
        check_size(columns, "columns in C", self.unknowns(), "in A")?;
        let c_gain = gain(c);
        if !c_gain.is_finite() {
            return Err(diagnose("C", c));
        }
        Ok(Self {
            c: Some(c).filter(|c| !matches!(c.structure(), Structure::Identity)),
            c_gain,
            ..self
        })
    }

    /// Says how many rows the statistics of [`from_gram`](Self::from_gram) were summed over. Only
    /// the time of inverse scale space depends on it.
    #[must_use]
    pub fn with_row_count(self, rows: usize) -> Self {
        Self { row_count: Some(rows), ..self }
    }

    /// Forms the smaller Gram matrix of A now, if solvers will. Those that are then set up side by
    /// side on several threads share it, where otherwise each might form its own.
    #[must_use]
    #[doc(hidden)]
    pub fn with_gram_formed(self) -> Self {
        if self.can_whiten() {
            self.square();
        }
        self
    }

    /// The length of x.
    pub fn unknowns(&self) -> usize {
        self.atb.len()
    }

    pub(crate) fn c(&self) -> &dyn Operator<T> {
        self.c.unwrap_or(&self.identity)
    }

    /// ‖Cx‖/‖x‖ for a typical x.
    pub(crate) fn c_gain(&self) -> f64 {
        self.c_gain
    }

    /// Sets `out` to Cx, with zero for each entry that is only rounding error.
    pub(crate) fn apply_c_cleanly(&self, x: &[T], out: &mut [T]) {
        self.c().apply(x, out);
        let noise = 1e-14 * self.c_gain * (linalg::norm_squared(x) / x.len() as f64).sqrt();
        out.iter_mut().filter(|entry| entry.modulus() <= noise).for_each(|entry| *entry = T::ZERO);
    }

    pub(crate) fn c_is_identity(&self) -> bool {
        self.c.is_none()
    }

    pub(crate) fn atb(&self) -> &[T] {
        &self.atb
    }

    pub(crate) fn btb(&self) -> f64 {
        self.btb
    }

    /// A and b, unless only their statistics are known.
    pub(crate) fn rows(&self) -> Option<(&dyn Operator<T>, &[T])> {
        match &self.data {
            Data::Dense { a, b } => Some((a, b)),
            Data::Operator { a, b } => Some((*a, b)),
            Data::Gram(_) => None,
        }
    }

    /// A and b, if A has fewer rows than columns.
    pub(crate) fn wide(&self) -> Option<(&dyn Operator<T>, &[T])> {
        self.rows().filter(|(_, b)| b.len() < self.unknowns())
    }

    /// A, if it is dense.
    pub(crate) fn dense(&self) -> Option<MatRef<'_, T>> {
        if let Data::Dense { a, .. } = &self.data { Some(a.view()) } else { None }
    }

    /// Whether the data is as large as its smaller Gram matrix anyway.
    pub(crate) fn is_stored_densely(&self) -> bool {
        !matches!(self.data, Data::Operator { .. })
    }

    /// Whether the smaller Gram matrix is affordable.
    pub(crate) fn can_whiten(&self) -> bool {
        self.is_stored_densely() || self.smaller_side() <= MOST_WHITENED
    }

    pub(crate) fn row_count(&self) -> Option<usize> {
        self.rows().map(|(_, b)| b.len()).or(self.row_count)
    }

    /// The size of the smaller Gram matrix.
    pub(crate) fn smaller_side(&self) -> usize {
        self.wide().map_or(self.unknowns(), |(_, b)| b.len())
    }

    /// Roughly the multiply-adds of a product with a few vectors.
    pub(crate) fn work(&self) -> usize {
        8 * self.unknowns() * self.dense().or(self.known_gram()).map_or(8, |a| a.nrows())
    }

    /// AᴴA, if it was given or has been formed.
    pub(crate) fn known_gram(&self) -> Option<MatRef<'_, T>> {
        match &self.data {
            Data::Gram(gram) => Some(gram.view()),
            _ => self.square.get().filter(|_| self.wide().is_none()).map(Mat::as_ref),
        }
    }

    pub(crate) fn has_square(&self) -> bool {
        self.square.get().is_some()
    }

    /// AAᴴ for a wide A and AᴴA for any other, formed on first use.
    pub(crate) fn square(&self) -> MatRef<'_, T> {
        let a: &dyn Operator<T> = match &self.data {
            Data::Gram(gram) => return gram.view(),
            Data::Dense { a, .. } => a,
            Data::Operator { a, .. } => *a,
        };
        if let Some(square) = self.square.get() {
            return square.as_ref();
        }
        // Formed outside the lock: while it waits for its product, a thread may steal a task that
        // asks for the same matrix, and would then wait for itself.
        let formed = if self.wide().is_some() { square::outer_gram(a) } else { square::gram(a) };
        self.square.get_or_init(|| formed).as_ref()
    }

    /// `out` ← AᴴAx. `scratch` is resized as needed.
    pub(crate) fn apply_gram(&self, x: &[T], out: &mut [T], scratch: &mut Vec<T>) {
        if let Some(gram) = self.known_gram() {
            linalg::apply_sparse(gram, x, out);
        } else if let Some((a, b)) = self.rows() {
            scratch.resize(b.len(), T::ZERO);
            a.apply(x, scratch);
            a.apply_adjoint(scratch, out);
        }
    }

    /// ‖A‖², from below.
    pub(crate) fn norm_squared(&self) -> f64 {
        if let Some(spectrum) = self.rows().and_then(|(a, _)| a.gram_spectrum()) {
            return spectrum.range().1;
        }
        let mut scratch = Vec::new();
        linalg::largest_eigenvalue(self.unknowns(), |x, out| self.apply_gram(x, out, &mut scratch))
    }

    /// ½‖Ax − b‖², from the residual itself where the rows are known.
    pub(crate) fn misfit(&self, x: &[T], scratch: &mut Vec<T>) -> f64 {
        let Some((a, b)) = self.rows() else { return self.quick_misfit(x, scratch) };
        scratch.resize(b.len(), T::ZERO);
        a.apply(x, scratch);
        T::axpy(T::from(-1.0), b, scratch);
        0.5 * linalg::norm_squared(scratch)
    }

    /// ½‖Ax − b‖², through AᴴA if that is known, and so only up to the rounding of ‖b‖².
    pub(crate) fn quick_misfit(&self, x: &[T], scratch: &mut Vec<T>) -> f64 {
        let Some(gram) = self.known_gram() else { return self.misfit(x, scratch) };
        scratch.resize(x.len(), T::ZERO);
        linalg::apply_sparse(gram, x, scratch);
        (0.5 * (self.btb + T::dot(x, scratch).re()) - T::dot(x, &self.atb).re()).max(0.0)
    }
}

fn check_not_empty<T: Scalar>(
    name: &'static str,
    a: &dyn Operator<T>,
) -> Result<(usize, usize), Error> {
    match (a.nrows(), a.ncols()) {
        (rows @ 0, columns) | (rows, columns @ 0) => Err(Error::Empty { name, rows, columns }),
        shape => Ok(shape),
    }
}

/// ‖Ax‖/‖x‖ for an x with no pattern.
fn gain<T: Scalar>(a: &dyn Operator<T>) -> f64 {
    let x = linalg::probe(a.ncols());
    let mut image = vec![T::ZERO; a.nrows()];
    a.apply(&x, &mut image);
    (linalg::norm_squared(&image) / linalg::norm_squared(&x)).sqrt()
}

/// Finds out why a product came out infinite or NaN.
fn diagnose<T: Scalar>(name: &'static str, a: &dyn Operator<T>) -> Error {
    let fault = match a.structure() {
        Structure::Dense(a) => Matrix::new(a).check_finite(name).err(),
        Structure::Sparse(a) => {
            let place = a.iter().find(|(entry, _)| !entry.is_finite());
            place.map(|(_, (i, j))| Error::NotFinite { name, index: vec![i, j] })
        }
        _ => None,
    };
    fault.unwrap_or(Error::Overflow)
}
