//! What every model file has in common: its version and its kind.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Error;

/// The latest version. A model is written in the first that can hold it.
const LATEST_VERSION: u64 = 2;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    #[default]
    Regression,
    Regressions,
    Completion,
    Equations,
}

impl Kind {
    fn description(self) -> &'static str {
        match self {
            Self::Regression => "a regression",
            Self::Regressions => "a model of several targets",
            Self::Completion => "a completion",
            Self::Equations => "a system of equations",
        }
    }
}

pub(crate) fn damaged(cause: impl ToString) -> Error {
    Error::DamagedModel(cause.to_string())
}

pub(crate) fn kind_of(text: &str) -> Result<Kind, Error> {
    #[derive(Deserialize)]
    #[serde(expecting = "a JSON object with a format_version")]
    struct Version {
        format_version: u64,
    }
    #[derive(Deserialize)]
    struct Header {
        #[serde(default)]
        kind: Kind,
    }

    // The version comes first, since a later format may differ in everything else.
    match serde_json::from_str::<Version>(text).map_err(damaged)?.format_version {
        0 => Err(damaged("format_version is 0")),
        1..=LATEST_VERSION => Ok(serde_json::from_str::<Header>(text).map_err(damaged)?.kind),
        found => Err(Error::NewerModel { found, supported: LATEST_VERSION }),
    }
}

pub(crate) fn read<File: DeserializeOwned>(text: &str, wanted: Kind) -> Result<File, Error> {
    match kind_of(text)? {
        kind if kind == wanted => serde_json::from_str(text).map_err(damaged),
        kind => Err(damaged(format!("it is {}, not {}", kind.description(), wanted.description()))),
    }
}

pub(crate) fn write(file: &impl Serialize) -> String {
    serde_json::to_string_pretty(file).expect("strings and numbers always serialise") + "\n"
}
