//! The file of a system of equations.

use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use super::dynamics::Dynamics;
use crate::Error;
use crate::discover::constants::HIGHEST_DEGREE;
use crate::discover::terms::{Term, Variables};
use crate::features::{Product, check_unique};
use crate::file_format::{self, Kind, damaged};

/// The first version that has this kind.
const VERSION: u64 = 2;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format_version: u64,
    kind: Kind,
    states: Vec<String>,
    inputs: Vec<String>,
    time: String,
    step: f64,
    terms: Vec<String>,
    /// A term without powers is the formula that its name spells.
    powers: Vec<Option<Vec<usize>>>,
    coefficients: Vec<Vec<f64>>,
    standard_errors: Vec<Vec<f64>>,
}

impl Dynamics {
    /// The model file: JSON that every later release reads back exactly.
    pub fn to_json(&self) -> String {
        let rows =
            |matrix: ArrayView2<f64>| matrix.rows().into_iter().map(|row| row.to_vec()).collect();
        file_format::write(&File {
            format_version: VERSION,
            kind: Kind::Equations,
            states: self.states().to_vec(),
            inputs: self.inputs().to_vec(),
            time: self.time().into(),
            step: self.step,
            terms: self.terms(),
            powers: self.powers(),
            coefficients: rows(self.coefficients()),
            standard_errors: rows(self.standard_errors()),
        })
    }

    /// Reads a model file.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        let file: File = file_format::read(text, Kind::Equations)?;
        let states = file.states.len();
        let count = file.terms.len();
        if file.format_version < VERSION || states == 0 || file.step <= 0.0 {
            return Err(damaged(format!(
                "equations need version {VERSION}, a state and a positive step"
            )));
        }
        if file.powers.len() != count {
            return Err(damaged(format!("{count} terms, but {} powers", file.powers.len())));
        }
        let variables =
            Variables { names: [file.states, file.inputs, vec![file.time]].concat(), states };
        check_unique(&variables.names).map_err(damaged)?;
        let term = |(name, powers): (&String, &Option<Vec<usize>>)| {
            let Some(powers) = powers else {
                return Term::parse(name, &variables).map_err(damaged);
            };
            let fits =
                powers.len() == variables.time() && powers.iter().all(|&it| it <= HIGHEST_DEGREE);
            let term = fits.then(|| Term::Product(Product::with_powers(powers)));
            term.filter(|term| term.name(&variables) == *name).ok_or_else(|| {
                damaged(format!("the term '{name}' does not have the powers {powers:?}"))
            })
        };
        let by_term = |name: &str, rows: &[Vec<f64>]| {
            if rows.len() != states || rows.iter().any(|row| row.len() != count) {
                return Err(damaged(format!("{name} must have {states} lists of {count} numbers")));
            }
            Ok((0..count).flat_map(|term| rows.iter().map(move |row| row[term])).collect())
        };
        Ok(Self {
            terms: file.terms.iter().zip(&file.powers).map(term).collect::<Result<_, _>>()?,
            coefficients: by_term("coefficients", &file.coefficients)?,
            standard_errors: by_term("standard_errors", &file.standard_errors)?,
            variables,
            step: file.step,
        })
    }
}
