//! What every model file has in common: its version and its kind.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::complete::Imputer;
use crate::{Error, Model, model};

pub(crate) const FORMAT_VERSION: u64 = 1;

/// The content of a model file of any kind.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Saved {
    /// A model of one target.
    Regression(Model),
    /// A model for each of several targets.
    Regressions(Vec<Model>),
    /// A model that fills in rows.
    Completion(Imputer),
}

impl Saved {
    /// Reads a model file.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        match kind_of(text)? {
            Kind::Regression => Model::from_json(text).map(Self::Regression),
            Kind::Completion => Imputer::from_json(text).map(Self::Completion),
            Kind::Regressions => {
                let models = read::<Several>(text, Kind::Regressions)?
                    .targets
                    .into_iter()
                    .map(Model::try_from);
                let models = models.collect::<Result<Vec<_>, _>>()?;
                if models.is_empty() {
                    Err(damaged("it has no targets"))
                } else {
                    Ok(Self::Regressions(models))
                }
            }
        }
    }

    /// The model file: JSON that every later release reads back exactly.
    pub fn to_json(&self) -> String {
        match self {
            Self::Regression(model) => model.to_json(),
            Self::Completion(imputer) => imputer.to_json(),
            Self::Regressions(models) => {
                let targets = models.iter().cloned().map(model::File::from).collect();
                write(&Several { format_version: FORMAT_VERSION, kind: Kind::Regressions, targets })
            }
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Several {
    format_version: u64,
    kind: Kind,
    targets: Vec<model::File>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    #[default]
    Regression,
    Regressions,
    Completion,
}

impl Kind {
    fn description(self) -> &'static str {
        match self {
            Self::Regression => "a regression",
            Self::Regressions => "a model of several targets",
            Self::Completion => "a completion",
        }
    }
}

pub(crate) fn damaged(cause: impl ToString) -> Error {
    Error::DamagedModel(cause.to_string())
}

fn kind_of(text: &str) -> Result<Kind, Error> {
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
        FORMAT_VERSION => Ok(serde_json::from_str::<Header>(text).map_err(damaged)?.kind),
        found => Err(Error::NewerModel { found, supported: FORMAT_VERSION }),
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
