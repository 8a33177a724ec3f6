use sr3_solve::ops::{Basis, Operator, Scalar, Spectrum};

/// Turns a seismic slice of n sources by n receivers into n midpoints by 2n − 1 offsets.
///
/// The slice has low rank in those coordinates, and a missing source becomes a diagonal, which
/// other entries can fill in. Both matrices are flattened row by row. Half the entries of the
/// result are padding, and the adjoint is a left inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MidpointOffset(pub usize);

impl MidpointOffset {
    /// The numbers of midpoints and of offsets.
    pub fn shape(self) -> (usize, usize) {
        (self.0, (2 * self.0).saturating_sub(1))
    }

    /// The row and the column to which an entry goes.
    pub fn place(self, source: usize, receiver: usize) -> (usize, usize) {
        (source.midpoint(receiver), self.0 - 1 + receiver - source)
    }

    fn index(self, entry: usize) -> usize {
        let (row, column) = self.place(entry / self.0, entry % self.0);
        row * self.shape().1 + column
    }
}

impl<T: Scalar> Operator<T> for MidpointOffset {
    fn nrows(&self) -> usize {
        self.0 * self.shape().1
    }

    fn ncols(&self) -> usize {
        self.0 * self.0
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        out.fill(T::ZERO);
        x.iter().enumerate().for_each(|(entry, &value)| out[self.index(entry)] = value);
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        out.iter_mut().enumerate().for_each(|(entry, value)| *value = y[self.index(entry)]);
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        Some(Spectrum::Diagonal(Basis::Standard, vec![1.0; self.0 * self.0]))
    }
}
