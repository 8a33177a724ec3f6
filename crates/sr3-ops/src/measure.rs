//! What can be learnt of any operator from its products.

use ndarray::{Array2, ShapeBuilder};

use crate::{Operator, Scalar, Structure, linalg};

/// The largest singular value, ‖A‖. It is exact if the operator knows its spectrum, and otherwise
/// a Lanczos estimate from below, good to about four digits.
pub fn norm<T: Scalar>(a: &(impl Operator<T> + ?Sized)) -> f64 {
    if let Some(spectrum) = a.gram_spectrum() {
        return spectrum.range().1.sqrt();
    }
    let mut image = vec![T::ZERO; a.nrows()];
    let gram = |x: &[T], out: &mut [T]| {
        a.apply(x, &mut image);
        a.apply_adjoint(&image, out);
    };
    linalg::largest_eigenvalue(a.ncols(), gram).sqrt()
}

/// Every entry of an operator, from one product for each column or each row, whichever are fewer.
pub fn to_dense<T: Scalar>(a: &(impl Operator<T> + ?Sized)) -> Array2<T> {
    if let Structure::Dense(entries) = a.structure() {
        return entries.to_owned();
    }
    let m = a.nrows();
    let d = a.ncols();
    let by_columns = d <= m;
    let mut unit = vec![T::ZERO; m.min(d)];
    let mut entries = vec![T::ZERO; m * d];
    for (k, line) in entries.chunks_exact_mut(m.max(d).max(1)).enumerate() {
        unit[k] = 1.0.into();
        if by_columns {
            a.apply(&unit, line);
        } else {
            a.apply_adjoint(&unit, line);
            line.iter_mut().for_each(|entry| *entry = entry.conj());
        }
        unit[k] = T::ZERO;
    }
    Array2::from_shape_vec((m, d).set_f(by_columns), entries).expect("there are m × d entries")
}
