use sprs::CsMat;

use crate::error::check_shape;
use crate::{Basis, Error, Operator, Scalar, Spectrum, linalg};

/// Samples some entries of a vector. The adjoint puts them back among zeros.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mask {
    pub(crate) len: usize,
    pub(crate) indices: Vec<usize>,
}

impl Mask {
    /// Takes these `indices` of `len` entries, in this order. An index may be repeated.
    pub fn new(len: usize, indices: impl IntoIterator<Item = usize>) -> Result<Self, Error> {
        let indices: Vec<usize> = indices.into_iter().collect();
        let last = indices.iter().max();
        check_shape(last < Some(&len), || {
            format!("the mask takes index {} of {len} entries", last.unwrap_or(&0))
        })?;
        Ok(Self { len, indices })
    }

    /// Takes the entries that are flagged.
    pub fn from_flags(observed: &[bool]) -> Self {
        Self {
            len: observed.len(),
            indices: (0..observed.len()).filter(|&j| observed[j]).collect(),
        }
    }

    /// How often each entry is taken.
    pub(crate) fn counts(&self) -> Vec<f64> {
        let mut counts = vec![0.0; self.len];
        self.indices.iter().for_each(|&j| counts[j] += 1.0);
        counts
    }
}

impl<T: Scalar> Operator<T> for Mask {
    fn nrows(&self) -> usize {
        self.indices.len()
    }

    fn ncols(&self) -> usize {
        self.len
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.indices.iter().enumerate().for_each(|(i, &j)| out[i] = x[j]);
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        out.fill(T::ZERO);
        self.indices.iter().enumerate().for_each(|(i, &j)| out[j] += y[i]);
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        Some(Spectrum::Diagonal(Basis::Standard, self.counts()))
    }

    fn to_sparse(&self) -> Option<CsMat<T>> {
        Some(linalg::sparse_from_rows((self.indices.len(), self.len), |i, add| {
            add(self.indices[i], 1.0.into())
        }))
    }
}
