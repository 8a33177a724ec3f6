use std::fmt;
use std::str::FromStr;

use sr3_prox::{ElasticNet, Entry, L0, L1, L2, Penalty};

use crate::Error;

/// A penalty by the name that the command line and the model file use: `l1`, `l0`, `l2` or
/// `elastic-net:A`.
///
/// ```
/// let penalty: sr3::NamedPenalty = "elastic-net:0.9".parse()?;
/// assert_eq!(penalty.to_string(), "elastic-net:0.9");
/// # Ok::<(), sr3::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct NamedPenalty {
    name: String,
    kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    L1,
    L0,
    L2,
    ElasticNet(ElasticNet),
}

impl NamedPenalty {
    /// The penalty, for real or complex vectors.
    pub fn build<T: Entry>(&self) -> Box<dyn Penalty<T>> {
        match self.kind {
            Kind::L1 => Box::new(L1),
            Kind::L0 => Box::new(L0),
            Kind::L2 => Box::new(L2),
            Kind::ElasticNet(penalty) => Box::new(penalty),
        }
    }
}

impl Default for NamedPenalty {
    fn default() -> Self {
        Self { name: "l1".into(), kind: Kind::L1 }
    }
}

impl FromStr for NamedPenalty {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let refuse =
            |cause: &dyn fmt::Display| Error::Setting(format!("penalty '{text}': {cause}"));
        let name = text.trim().to_ascii_lowercase();
        let mut parts = name.split(':');
        let family = parts.next().unwrap_or_default();
        let numbers = parts
            .map(|part| part.parse().map_err(|_| refuse(&format!("'{part}' is not a number"))))
            .collect::<Result<Vec<f64>, _>>()?;
        let kind = match (family, &numbers[..]) {
            ("l1", []) => Ok(Kind::L1),
            ("l0", []) => Ok(Kind::L0),
            ("l2", []) => Ok(Kind::L2),
            ("elastic-net", &[a]) => ElasticNet::new(a).map(Kind::ElasticNet),
            _ => return Err(refuse(&"expected l1, l0, l2 or elastic-net:A")),
        };
        Ok(Self { kind: kind.map_err(|cause| refuse(&cause))?, name })
    }
}

impl fmt::Display for NamedPenalty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
