//! Features that can be read a row at a time.

use faer::MatRef;
use sprs::CsMat;

use super::data::{Matrix, Rows};
use super::moments::Moments;
use crate::progress::Observer;

pub enum ByRows<'a> {
    Dense(MatRef<'a, f64>),
    Sparse(CsMat<f64>),
}

impl<'a> ByRows<'a> {
    pub fn new(x: Matrix<'a>) -> Self {
        match x {
            Matrix::Dense(x) => Self::Dense(x),
            Matrix::Sparse(x) => Self::Sparse(x.to_csr()),
        }
    }

    /// Appends a row, with its zeros, to `out`.
    pub fn append_row(&self, row: usize, out: &mut Vec<f64>) {
        match self {
            Self::Dense(x) => out.extend(x.row(row).iter()),
            Self::Sparse(x) => {
                let start = out.len();
                out.resize(start + x.cols(), 0.0);
                x.outer_view(row)
                    .iter()
                    .flat_map(|row| row.iter())
                    .for_each(|(j, &value)| out[start + j] = value);
            }
        }
    }

    /// Those of some `rows` of `data`, whose features these are.
    pub fn moments(&self, data: &Rows, rows: &[usize], observer: Observer) -> Moments {
        match self {
            Self::Dense(x) => Moments::of_rows(*x, data.y, data.weights, rows, observer),
            Self::Sparse(x) => Moments::of_sparse_rows(x, data.y, data.weights, rows),
        }
    }
}
