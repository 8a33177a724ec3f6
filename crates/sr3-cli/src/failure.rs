//! Errors as the user meets them: one line and an exit status.

use std::io::Write;
use std::process::ExitCode;

use crate::text::printable;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// A file is bad, or cannot be read or written.
    #[error("{0}")]
    Input(String),
    /// The arguments are bad.
    #[error("{0}")]
    Usage(String),
}

impl Failure {
    pub fn report(&self) -> ExitCode {
        // With standard error closed there is nobody left to tell.
        let _ = writeln!(std::io::stderr(), "error: {}", printable(&self.to_string()));
        ExitCode::from(if matches!(self, Self::Input(_)) { 1 } else { 2 })
    }

    /// Names the files that an error in the data belongs to.
    pub fn within(self, files: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(cause) => Self::Input(format!("{files}: {cause}")),
            usage => usage,
        }
    }
}

impl From<clap::Error> for Failure {
    fn from(error: clap::Error) -> Self {
        let message = error.to_string();
        let is_advice =
            |line: &&str| line.starts_with("Usage:") || line.starts_with("For more information");
        let lines = message.lines().take_while(|line| !is_advice(line)).map(str::trim);
        let line = lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ");
        Self::Usage(line.trim_start_matches("error: ").replace(" tip:", "; tip:"))
    }
}

impl From<sr3_io::Error> for Failure {
    fn from(error: sr3_io::Error) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<sr3::solve::Error> for Failure {
    fn from(error: sr3::solve::Error) -> Self {
        use sr3::solve::Error::{Parameter, Penalty, Unsupported};
        match error {
            Parameter { .. } | Unsupported(_) | Penalty(_) => Self::Usage(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}

impl From<sr3::Error> for Failure {
    fn from(error: sr3::Error) -> Self {
        match error {
            sr3::Error::Solve(error) => error.into(),
            sr3::Error::Setting(_) => Self::Usage(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}
