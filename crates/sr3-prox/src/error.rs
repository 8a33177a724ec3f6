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
    /// The penalty was built for vectors of another length.
    #[error("the penalty applies to {expected} entries, but w has {found}")]
    Length {
        /// The lengths that it takes.
        expected: String,
        /// The length that it was given.
        found: usize,
    },
    /// The parts do not make a penalty.
    #[error("{0}")]
    Invalid(&'static str),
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

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    require(name, "finite and above 0", value, value.is_finite() && value > 0.0)
}

pub(crate) fn non_negative(name: &'static str, value: f64) -> Result<f64, Error> {
    require(name, "finite and at least 0", value, value.is_finite() && value >= 0.0)
}

pub(crate) fn weights(weights: impl Into<Vec<f64>>) -> Result<Vec<f64>, Error> {
    weights.into().into_iter().map(|weight| non_negative("a weight", weight)).collect()
}

pub(crate) fn exact_len(expected: usize, found: usize) -> Result<(), Error> {
    if found == expected {
        Ok(())
    } else {
        Err(Error::Length { expected: expected.to_string(), found })
    }
}
