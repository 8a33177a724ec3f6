//! Dense Gram matrices of operators, by whatever their structure makes cheapest.

use faer::Mat;
use sr3_ops::{Adjoint, Operator, Spectrum, Structure, linalg};

use crate::Scalar;
use crate::matrix::Matrix;

/// AᴴA.
pub(crate) fn gram<T: Scalar>(a: &dyn Operator<T>) -> Mat<T> {
    if let Structure::Dense(entries) = a.structure() {
        return linalg::gram(Matrix::new(entries).view());
    }
    let d = a.ncols();
    let mut gram = Mat::zeros(d, d);
    if let Some(Spectrum::Constant(value)) = a.gram_spectrum() {
        gram.diagonal_mut().fill(value.into());
    } else if let Some(sparse) = a.to_sparse() {
        for row in sparse.outer_iterator() {
            for (j, &right) in row.iter() {
                let column = gram.col_as_slice_mut(j);
                row.iter().for_each(|(i, &left)| column[i] += left.conj() * right);
            }
        }
    } else {
        let mut unit = vec![T::ZERO; d];
        let mut image = vec![T::ZERO; a.nrows()];
        for j in 0..d {
            unit[j] = 1.0.into();
            a.apply(&unit, &mut image);
            a.apply_adjoint(&image, gram.col_as_slice_mut(j));
            unit[j] = T::ZERO;
        }
    }
    gram
}

/// AAᴴ.
pub(crate) fn outer_gram<T: Scalar>(a: &dyn Operator<T>) -> Mat<T> {
    match a.structure() {
        Structure::Dense(entries) => linalg::outer_gram(Matrix::new(entries).view()),
        _ => gram(&Adjoint(a)),
    }
}

/// Every entry of A.
pub(crate) fn entries<T: Scalar>(a: &dyn Operator<T>) -> Mat<T> {
    Matrix::new(sr3_ops::to_dense(a).view()).view().to_owned()
}
