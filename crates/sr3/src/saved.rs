//! A model file of any kind.

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::complete::Imputer;
use crate::discover::Dynamics;
use crate::file_format::{Kind, damaged, kind_of, read, write};
use crate::regression::{Model, ModelFile};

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
    /// A system of differential equations.
    Equations(Dynamics),
}

impl Saved {
    /// Reads a model file.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        match kind_of(text)? {
            Kind::Regression => Model::from_json(text).map(Self::Regression),
            Kind::Completion => Imputer::from_json(text).map(Self::Completion),
            Kind::Equations => Dynamics::from_json(text).map(Self::Equations),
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

    /// The target and its classes, if it is a model of each class against the rest, as Python saves them.
    #[doc(hidden)]
    pub fn classes_against_rest(&self) -> Option<(&str, Vec<String>)> {
        let Self::Regressions(models) = self else { return None };
        let parts = models.iter().map(|model| {
            let [no, yes] = model.classes()?;
            let target = model.target().strip_suffix(yes.as_str())?.strip_suffix('=')?;
            (no.strip_prefix("not ") == Some(yes)).then(|| (target, yes.clone()))
        });
        let (targets, classes): (Vec<&str>, _) = parts.collect::<Option<_>>()?;
        targets.iter().all(|&target| target == targets[0]).then_some((targets.first()?, classes))
    }

    /// The model file: JSON that every later release reads back exactly.
    pub fn to_json(&self) -> String {
        match self {
            Self::Regression(model) => model.to_json(),
            Self::Completion(imputer) => imputer.to_json(),
            Self::Equations(dynamics) => dynamics.to_json(),
            Self::Regressions(models) => {
                let targets: Vec<_> = models.iter().cloned().map(ModelFile::from).collect();
                let format_version =
                    targets.iter().map(|file| file.format_version).max().unwrap_or(1);
                write(&Several { format_version, kind: Kind::Regressions, targets })
            }
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Several {
    format_version: u64,
    kind: Kind,
    targets: Vec<ModelFile>,
}
