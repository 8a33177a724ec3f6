//! Anderson extrapolation of coordinate descent (Bertrand and Massias, 2021).

use faer::MatMut;
use sr3_ops::linalg::{self, Kernels};

use crate::Scalar;

/// The number of moves that one extrapolation combines.
const DEPTH: usize = 5;

/// The last few iterates.
pub struct Anderson<T> {
    iterates: [Vec<T>; DEPTH + 1],
    count: usize,
    moves: [Vec<T>; DEPTH],
    extrapolated: Vec<T>,
}

impl<T> Default for Anderson<T> {
    fn default() -> Self {
        let (iterates, moves, extrapolated) = Default::default();
        Self { iterates, count: 0, moves, extrapolated }
    }
}

impl<T: Scalar> Anderson<T> {
    /// Starts anew, since the iteration has changed.
    pub fn forget(&mut self) {
        self.count = 0;
    }

    /// Records an iterate. Every few, proposes the affine combination of them whose combined
    /// move is shortest.
    pub fn propose(&mut self, w: &[T]) -> Option<&[T]> {
        w.clone_into(&mut self.iterates[self.count]);
        self.count = (self.count + 1) % (DEPTH + 1);
        if self.count > 0 {
            return None;
        }
        for (move_, pair) in self.moves.iter_mut().zip(self.iterates.windows(2)) {
            move_.clone_from(&pair[1]);
            T::axpy(T::from(-1.0), &pair[0], move_);
        }
        let mut entries = [0.0; DEPTH * DEPTH];
        let mut gram = MatMut::from_column_major_slice_mut(&mut entries, DEPTH, DEPTH);
        for j in 0..DEPTH {
            for i in j..DEPTH {
                gram[(i, j)] = T::dot(&self.moves[i], &self.moves[j]).re();
            }
            gram[(j, j)] *= 1.0 + 1e-12;
        }
        if !f64::cholesky(gram.as_mut()) {
            return None;
        }
        let mut weights = [1.0; DEPTH];
        linalg::solve_cholesky(gram.as_ref(), linalg::column_mut(&mut weights));
        let total: f64 = weights.iter().sum();

        self.extrapolated.clear();
        self.extrapolated.resize(w.len(), T::ZERO);
        let terms = weights.iter().zip(&self.iterates[1..]);
        let terms = terms.map(|(weight, iterate)| (T::from(weight / total), &iterate[..]));
        linalg::accumulate(terms, &mut self.extrapolated);
        // What has left the support stays out.
        for (entry, _) in self.extrapolated.iter_mut().zip(w).filter(|&(_, &w)| w == T::ZERO) {
            *entry = T::ZERO;
        }
        Some(&self.extrapolated)
    }
}
