/// Why a matrix cannot be completed. Not converging is a status, not an error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is not one entry to go by.
    #[error("nothing is observed: every entry is missing")]
    NothingObserved,
    /// An entry is infinite.
    #[error("row {row}, column {column} (counting from 0) is not finite")]
    NotFinite {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// An entry is given twice, with two values.
    #[error("row {row}, column {column} (counting from 0) is given twice, with different values")]
    Conflict {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// The sizes do not fit each other, or the task.
    #[error("{0}")]
    Shape(String),
    /// A setting is out of range, or the arithmetic is.
    #[error(transparent)]
    Solve(#[from] sr3_solve::Error),
}
