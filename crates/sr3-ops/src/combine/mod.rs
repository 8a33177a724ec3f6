//! Operators made from other operators, or from closures. Each keeps what structure it can.

mod adjoint;
mod block_diagonal;
mod from_fn;
mod product;
mod scaled;
mod stack;
mod tight_frame;

pub use adjoint::Adjoint;
pub use block_diagonal::BlockDiagonal;
pub use from_fn::FromFn;
pub use product::Product;
pub use scaled::Scaled;
pub use stack::Stack;
pub use tight_frame::TightFrame;

use sprs::CsMat;

use crate::{Scalar, linalg};

/// Puts matrices one below another, each moved right by its offset.
fn stack_sparse<T: Scalar>(parts: &[(CsMat<T>, usize)], ncols: usize) -> CsMat<T> {
    let mut rows =
        parts.iter().flat_map(|(part, offset)| part.outer_iterator().map(move |row| (row, offset)));
    linalg::sparse_from_rows((parts.iter().map(|part| part.0.rows()).sum(), ncols), |_, add| {
        if let Some((row, offset)) = rows.next() {
            row.iter().for_each(|(j, &entry)| add(offset + j, entry));
        }
    })
}
