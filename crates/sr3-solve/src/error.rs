use crate::Scalar;

/// Why a problem cannot be solved. Not converging is a [`Status`](crate::Status), not an error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two sizes that must agree do not.
    #[error("{found} {what}, but {expected} {against}")]
    Shape {
        /// What was counted, such as "entries in b".
        what: &'static str,
        /// How many there are.
        found: usize,
        /// What they must match, such as "rows in A".
        against: &'static str,
        /// How many of those there are.
        expected: usize,
    },
    /// An operator has no rows or no columns.
    #[error("{name} is empty: it has {rows} rows and {columns} columns")]
    Empty {
        /// Which operator.
        name: &'static str,
        /// Its rows.
        rows: usize,
        /// Its columns.
        columns: usize,
    },
    /// An input holds NaN or an infinity.
    #[error("{name} is not finite at index {index:?} (counting from 0)")]
    NotFinite {
        /// Which input.
        name: &'static str,
        /// The entry's index, or its row and column.
        index: Vec<usize>,
    },
    /// The arithmetic left the range of `f64`.
    #[error("the products of the data are not finite; scale the data to a smaller range")]
    Overflow,
    /// A setting lies outside its range.
    #[error("{name} must be {range}, but is {value}")]
    Parameter {
        /// The setting.
        name: &'static str,
        /// The values it may take.
        range: &'static str,
        /// The value it was given.
        value: f64,
    },
    /// The matrix of the x-step cannot be factored.
    #[error(
        "H = AᵀA + κCᵀC is singular to working precision: A and C share a null vector, or κ = {kappa:e} is out of \
         scale with the data. Conjugate gradients give the solution of least norm"
    )]
    Singular {
        /// The κ that was tried.
        kappa: f64,
    },
    /// The problem would need more memory than the process can have. The message says how much.
    #[error("{0}")]
    Memory(String),
    /// The method does not apply to this problem.
    #[error("{0}")]
    Unsupported(&'static str),
    /// The penalty does not fit the problem.
    #[error(transparent)]
    Penalty(#[from] sr3_prox::Error),
}

pub(crate) fn check_range(
    name: &'static str,
    range: &'static str,
    value: f64,
    valid: bool,
) -> Result<(), Error> {
    if valid { Ok(()) } else { Err(Error::Parameter { name, range, value }) }
}

/// An error unless there are as many of `what` as of `against`.
pub(crate) fn check_size(
    found: usize,
    what: &'static str,
    expected: usize,
    against: &'static str,
) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Shape { what, found, against, expected }) }
}

pub(crate) fn check_finite<T: Scalar>(name: &'static str, vector: &[T]) -> Result<(), Error> {
    match vector.iter().position(|entry| !entry.is_finite()) {
        Some(index) => Err(Error::NotFinite { name, index: vec![index] }),
        None => Ok(()),
    }
}
