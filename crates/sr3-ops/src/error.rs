/// Why an operator cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two sizes that must agree do not, or a size is out of range.
    #[error("{0}")]
    Shape(String),
    /// A value is out of range.
    #[error("{0}")]
    Value(String),
}

pub(crate) fn check_shape(valid: bool, cause: impl FnOnce() -> String) -> Result<(), Error> {
    if valid { Ok(()) } else { Err(Error::Shape(cause())) }
}

pub(crate) fn check_finite<T: crate::Scalar>(name: &str, values: &[T]) -> Result<(), Error> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::Value(format!("entry {index} of {name} is not finite"))),
        None => Ok(()),
    }
}
