//! A factor LDLᵀ whose rows and columns come and go, at a cost of O(k²) each.
//!
//! The matrix is definite or quasi-definite, so every order of elimination is stable and the sign
//! of each pivot is known beforehand.

use sr3_solve::ops::linalg::Kernels;

#[derive(Default)]
pub(super) struct Ldl {
    /// Each column of L, below its unit diagonal.
    columns: Vec<Vec<f64>>,
    pivots: Vec<f64>,
}

/// The row of L and the pivot that a new last row would get.
pub(super) struct Border {
    row: Vec<f64>,
    pub pivot: f64,
}

impl Ldl {
    /// The border for a new `column` of the matrix, which ends in `corner`.
    pub fn border(&self, mut column: Vec<f64>, corner: f64) -> Border {
        self.solve_lower(&mut column);
        let mut pivot = corner;
        for (entry, d) in column.iter_mut().zip(&self.pivots) {
            // Dividing first keeps the product in range.
            let scaled = *entry / d;
            pivot -= std::mem::replace(entry, scaled) * scaled;
        }
        Border { row: column, pivot }
    }

    /// The combination of the old columns that comes closest to the new one.
    pub fn combination(&self, border: &Border) -> Vec<f64> {
        let mut weights = border.row.clone();
        self.solve_upper(&mut weights);
        weights
    }

    pub fn push(&mut self, Border { row, pivot }: Border) {
        self.columns.iter_mut().zip(row).for_each(|(column, entry)| column.push(entry));
        self.columns.push(Vec::new());
        self.pivots.push(pivot);
    }

    pub fn remove(&mut self, position: usize) {
        let mut v = self.columns.remove(position);
        let mut weight = self.pivots.remove(position);
        for (j, column) in self.columns[..position].iter_mut().enumerate() {
            column.remove(position - j - 1);
        }
        // What follows gains weight·vvᵀ. This form of the update (Fletcher and Powell) stays
        // accurate when a tiny pivot grows.
        let trailing = self.columns[position..].iter_mut().zip(&mut self.pivots[position..]);
        for (j, (column, pivot)) in trailing.enumerate() {
            let p = v[j];
            let grown = *pivot + weight * v[j] * v[j];
            let keep = *pivot / grown;
            let take = weight * p / grown;
            for (l, v) in column.iter_mut().zip(&mut v[j + 1..]) {
                (*l, *v) = (keep * *l + take * *v, *v - p * *l);
            }
            (*pivot, weight) = (grown, weight * keep);
        }
    }

    /// Solves LDLᵀx = `rhs` in place.
    pub fn solve(&self, rhs: &mut [f64]) {
        self.solve_lower(rhs);
        rhs.iter_mut().zip(&self.pivots).for_each(|(entry, pivot)| *entry /= pivot);
        self.solve_upper(rhs);
    }

    fn solve_lower(&self, x: &mut [f64]) {
        // Four columns share each pass over x.
        let (fours, rest) = self.columns.as_chunks::<4>();
        let mut x = x;
        for four in fours {
            let (head, tail) = x.split_at_mut(4);
            eliminate(four, head);
            f64::axpy4(std::array::from_fn(|j| (-head[j], &four[j][3 - j..])), tail);
            x = tail;
        }
        eliminate(rest, x);
    }

    fn solve_upper(&self, x: &mut [f64]) {
        for (j, column) in self.columns.iter().enumerate().rev() {
            x[j] -= f64::dot(column, &x[j + 1..]);
        }
    }
}

/// Forward substitution within the small triangle at the top of `columns`.
fn eliminate(columns: &[Vec<f64>], x: &mut [f64]) {
    for (j, column) in columns.iter().enumerate() {
        for i in j + 1..x.len() {
            x[i] -= column[i - j - 1] * x[j];
        }
    }
}
