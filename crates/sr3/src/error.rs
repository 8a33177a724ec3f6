/// Why a job cannot be done.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data is empty, mismatched or not finite. The message names the place.
    #[error("{0}")]
    Data(String),
    /// A setting is out of range, or conflicts with another or with the data.
    #[error("{0}")]
    Setting(String),
    /// An observed entry lies outside the range of a completion.
    #[error(
        "row {row}, column {column} (counting from 0) is {value}, outside the range from {low} to {high}"
    )]
    OutOfRange {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
        /// The entry.
        value: f64,
        /// The lower end of the range.
        low: f64,
        /// The upper end.
        high: f64,
    },
    /// A model file is damaged, or is not one.
    #[error("not a valid sr3 model: {0}")]
    DamagedModel(String),
    /// A model file comes from a later release.
    #[error(
        "the model has format version {found}, but this sr3 reads up to {supported}; upgrade sr3"
    )]
    NewerModel {
        /// The file's version.
        found: u64,
        /// The latest version that this release reads.
        supported: u64,
    },
    /// The job would need more memory than the process can have. The message says how much.
    #[error("{0}")]
    Memory(String),
    /// The observer asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// An operator cannot be built from what was given.
    #[error(transparent)]
    Operator(#[from] sr3_ops::Error),
    /// The solver refused the problem.
    #[error(transparent)]
    Solve(#[from] sr3_solve::Error),
}

impl From<sr3_lowrank::Error> for Error {
    fn from(error: sr3_lowrank::Error) -> Self {
        match error {
            sr3_lowrank::Error::Solve(error) => Self::Solve(error),
            _ => Self::Data(error.to_string()),
        }
    }
}

/// Checks a λ, or something that sets it and has this `name`.
pub(crate) fn check_lambda(name: &str, value: f64) -> Result<(), Error> {
    if (0.0..f64::INFINITY).contains(&value) {
        return Ok(());
    }
    Err(Error::Setting(format!("{name} must be finite and at least 0, but is {value}")))
}

/// Refuses `work`, which is described in a few words, unless there is room for so many `floats`.
pub(crate) fn check_memory(floats: f64, work: impl FnOnce() -> String) -> Result<(), Error> {
    let room = sr3_memory::Size::of_floats(floats).check();
    room.map_err(|shortfall| Error::Memory(format!("{} {shortfall}", work())))
}

/// Ends a job whose solver was cancelled.
pub(crate) fn unless_cancelled(status: sr3_solve::Status) -> Result<(), Error> {
    if status == sr3_solve::Status::Cancelled { Err(Error::Cancelled) } else { Ok(()) }
}
