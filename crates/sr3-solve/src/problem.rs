use std::sync::OnceLock;

use faer::{Mat, MatRef};
use ndarray::ArrayView2;
use sr3_ops::{Operator, Structure, linalg};

use crate::error::{check_finite, check_range, check_size};
use crate::matrix::Matrix;
use crate::{Error, Scalar};

/// The data of ½‖Ax − b‖², checked once.
///
/// Solvers borrow a problem and share its Gram matrix, so trying another κ or penalty does not
/// form that matrix again.
pub struct Problem<'a, T: Scalar = f64> {
    data: Data<'a, T>,
    atb: Vec<T>,
    btb: f64,
    /// The smaller of AᴴA and AAᴴ.
    square: OnceLock<Mat<T>>,
}

enum Data<'a, T: Scalar> {
    Dense { a: Matrix<'a, T>, b: &'a [T] },
    Operator { a: &'a dyn Operator<T>, b: &'a [T] },
    Gram(Matrix<'a, T>),
}

/// The form in which a solver finds A.
#[derive(Clone, Copy)]
pub(crate) enum Form<'p, T> {
    /// A itself, with at least as many rows as columns.
    Tall(MatRef<'p, T>),
    /// A itself, with fewer rows than columns, and b.
    Wide(MatRef<'p, T>, &'p [T]),
    /// AᴴA alone.
    Gram(MatRef<'p, T>),
    /// Only the products of A.
    Operator,
}

impl<'a, T: Scalar> Problem<'a, T> {
    /// The problem of fitting `b` by `a`. A dense matrix is copied only if it is neither
    /// row-major nor column-major.
    pub fn new(a: &'a dyn Operator<T>, b: &'a [T]) -> Result<Self, Error> {
        let (rows, columns) = (a.nrows(), a.ncols());
        if rows == 0 || columns == 0 {
            return Err(Error::Empty { rows, columns });
        }
        check_size((b.len(), "entries in b"), (rows, "rows in A"))?;
        check_finite("b", b)?;
        let mut atb = vec![T::ZERO; columns];
        a.apply_adjoint(b, &mut atb);
        let btb = linalg::norm_squared(b);
        let data = match a.structure() {
            Structure::Dense(a) => Data::Dense { a: Matrix::new(a), b },
            _ => Data::Operator { a, b },
        };
        // Every entry of A reaches Aᴴb, so a sound A needs no pass of its own.
        if !(btb + linalg::norm_squared(&atb)).is_finite() {
            if let Data::Dense { a, .. } = &data {
                a.check_finite("A")?;
            }
            return Err(Error::Overflow);
        }
        Ok(Self { data, atb, btb, square: OnceLock::new() })
    }

    /// The same problem from its sufficient statistics: AᴴA (both triangles), Aᴴb and ‖b‖².
    pub fn from_gram(gram: ArrayView2<'a, T>, atb: &[T], btb: f64) -> Result<Self, Error> {
        let (rows, columns) = gram.dim();
        if columns == 0 {
            return Err(Error::Empty { rows, columns });
        }
        check_size((rows, "rows in AᵀA"), (columns, "columns"))?;
        check_size((atb.len(), "entries in Aᵀb"), (columns, "columns in AᵀA"))?;
        let gram = Matrix::new(gram);
        gram.check_finite("AᵀA")?;
        check_finite("Aᵀb", atb)?;
        check_range("‖b‖²", "finite and at least 0", btb, btb.is_finite() && btb >= 0.0)?;
        let data = Data::Gram(gram);
        Ok(Self { data, atb: atb.to_vec(), btb, square: OnceLock::new() })
    }

    /// Forms the Gram matrix of a dense A now. Solvers that are then set up side by side on
    /// several threads share it, where otherwise each might form its own.
    #[must_use]
    pub fn with_gram_formed(self) -> Self {
        self.square();
        self
    }

    /// The length of x.
    pub fn unknowns(&self) -> usize {
        self.atb.len()
    }

    /// Roughly the multiply-adds of a product with a few vectors.
    pub(crate) fn work(&self) -> usize {
        match self.form() {
            Form::Tall(a) | Form::Wide(a, _) | Form::Gram(a) => 8 * a.nrows() * a.ncols(),
            Form::Operator => 0,
        }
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

    pub(crate) fn form(&self) -> Form<'_, T> {
        match &self.data {
            Data::Dense { a, b } if b.len() < self.unknowns() => Form::Wide(a.view(), b),
            Data::Dense { a, .. } => {
                self.square.get().map_or(Form::Tall(a.view()), |gram| Form::Gram(gram.as_ref()))
            }
            Data::Gram(gram) => Form::Gram(gram.view()),
            Data::Operator { .. } => Form::Operator,
        }
    }

    /// AAᴴ for a wide matrix and AᴴA for any other, formed on first use.
    pub(crate) fn square(&self) -> Option<MatRef<'_, T>> {
        // Not `get_or_init`: while it waits for its product, a thread may steal a task that
        // asks for the same matrix, and would then wait for itself.
        let formed = match self.form() {
            Form::Gram(gram) => return Some(gram),
            Form::Tall(a) => Some(linalg::gram(a)),
            Form::Wide(a, _) if self.square.get().is_none() => Some(linalg::outer_gram(a)),
            Form::Wide(..) | Form::Operator => None,
        };
        if let Some(formed) = formed {
            let _ = self.square.set(formed);
        }
        self.square.get().map(Mat::as_ref)
    }

    /// `out` ← AᴴAx. `scratch` is resized as needed.
    pub(crate) fn apply_gram(&self, x: &[T], out: &mut [T], scratch: &mut Vec<T>) {
        if let Form::Gram(gram) = self.form() {
            linalg::apply_sparse(gram, x, out);
        } else if let Some((a, b)) = self.rows() {
            scratch.resize(b.len(), T::ZERO);
            a.apply(x, scratch);
            a.apply_adjoint(scratch, out);
        }
    }

    /// ½‖Ax − b‖², from the residual itself where the rows are known.
    pub(crate) fn misfit(&self, x: &[T]) -> f64 {
        if let Some((a, b)) = self.rows() {
            let mut residual = vec![T::ZERO; b.len()];
            a.apply(x, &mut residual);
            T::axpy(T::from(-1.0), b, &mut residual);
            return 0.5 * linalg::norm_squared(&residual);
        }
        let mut gx = vec![T::ZERO; x.len()];
        self.apply_gram(x, &mut gx, &mut Vec::new());
        (0.5 * (self.btb + T::dot(x, &gx).re()) - T::dot(x, &self.atb).re()).max(0.0)
    }
}
