/// Why a penalty cannot be built or applied.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter lies outside its range.
    #[error("{name} must be {range}, but is {value}")]
    Parameter {
        /// What the parameter is.
        name: &'static str,
        /// The values it may take.
        range: &'static str,
        /// The value it was given.
        value: f64,
    },
}

/// Passes `value` through if `valid`, and otherwise names its range.
pub(crate) fn require(
    name: &'static str,
    range: &'static str,
    value: f64,
    valid: bool,
) -> Result<f64, Error> {
    if valid { Ok(value) } else { Err(Error::Parameter { name, range, value }) }
}
